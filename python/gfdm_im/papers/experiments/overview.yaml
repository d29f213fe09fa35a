format_version: 1
title: "4×4 QSM, 4-QAM, 128 subcarriers × 5 subsymbols, EPA fading"
scheme: qsm
tx: 4
snr: -4:4:60
floor: 3e-5
precision: 0.08
curves:
  ZF-SDD: {detector: zf-sdd, colour: 7}
  MMSE-JDD: {detector: mmse-jdd, colour: 4}
  ML-SIC: {snr: -4:2:40, colour: 0}
  ML-SIC, rate 1/2, hard: {code: conv-1/2, decoding: hard, snr: -4:1:30, colour: 2, line: dashed}
  ML-SIC, rate 1/2, soft: {code: conv-1/2, snr: -4:1:30, colour: 1}
