# IM does not say how its OFDM-IM is detected.
format_version: 1
title: "IM Figs. 2 and 3: the OFDM-IM baseline under MMSE and under ML"
scheme: im
subsymbols: 1
pulse: dirichlet
channel: exponential
snr: 0:4:60
target: 1e-5
precision: 0.07
curves:
  BPSK, MMSE: {modulation: bpsk, detector: mmse-jdd, colour: 0, line: dashed}
  BPSK, ML: {modulation: bpsk, detector: ml, colour: 0}
  4-QAM, MMSE: {group_active: 3, detector: mmse-jdd, colour: 1, line: dashed}
  4-QAM, ML: {group_active: 3, detector: ml, colour: 1}
claims:
  - {of: "BPSK, ML", over: "BPSK, MMSE"}
  - {of: "4-QAM, ML", over: "4-QAM, MMSE"}
