# The paper plots MMSE. It describes the matched filter and zero forcing, and calls MMSE the best.
format_version: 1
title: "IM Fig. 2: one antenna, BPSK, 2 of 4 subcarriers active"
modulation: bpsk
group_size: 4
group_active: 2
pulse: rrc
rolloff: 0.1
channel: exponential
channel_length: 10
channel_decay: 0.1
detector: mmse-jdd
snr: 0:4:60
target: 1e-5
precision: 0.07
curves:
  GFDM, α = 0.1: {scheme: plain, rolloff: 0.1, colour: 0}
  GFDM, α = 0.9: {scheme: plain, rolloff: 0.9, colour: 0, line: dashed}
  GFDM-IM, α = 0.1: {scheme: im, rolloff: 0.1, colour: 1}
  GFDM-IM, α = 0.9: {scheme: im, rolloff: 0.9, colour: 1, line: dashed}
  OFDM-IM: {scheme: im, subsymbols: 1, pulse: dirichlet, colour: 2}
  GFDM-IM, α = 0.1, MF: {scheme: im, detector: zf-mf, max_blocks: 50000, precision: 0.1, colour: 3}
  GFDM-IM, α = 0.9, MF: {scheme: im, detector: zf-mf, max_blocks: 50000, precision: 0.1, colour: 3,
                         rolloff: 0.9, line: dashed}
  GFDM-IM, α = 0.1, ZF: {scheme: im, detector: zf-sdd, max_blocks: 50000, precision: 0.1, colour: 4}
claims:
  - {of: "GFDM-IM, α = 0.1", over: "GFDM, α = 0.1", paper: 5}
  - {of: "GFDM-IM, α = 0.1", over: OFDM-IM, paper: 5,
     note: "[OFDM-IM baseline](#ofdm-im-baseline)"}
  - {of: "GFDM-IM, α = 0.1", over: "GFDM-IM, α = 0.9", paper: slightly better}
  - {of: "GFDM, α = 0.1", over: "GFDM-IM, α = 0.1", paper: slightly better, at: 3e-2,
     note: "for the paper's SNRs below 15 dB"}
  - {of: "GFDM-IM, α = 0.1", over: "GFDM-IM, α = 0.1, MF", paper: better, at: 1e-3}
  - {of: "GFDM-IM, α = 0.1", over: "GFDM-IM, α = 0.1, ZF", paper: better, at: 1e-3}
