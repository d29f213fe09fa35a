# Filling subcarriers first, as the mapper does, is the time-frequency interleaving of the paper.
# Its sample interval is 1 / (N x subcarrier spacing), and the spacing is taken to be 15 kHz.
format_version: 1
title: "LLR Fig. 5: EVA channel, coded, K = 256, M = 7"
scheme: plain
subcarriers: 256
subsymbols: 7
pulse: dirichlet
cp: 80
channel: eva
sample_rate: 26.88M
code: conv-1/2
bit_interleaver: false
ebn0: 0:2:36
target: 1e-3
precision: 0.08
curves:
  MMSE QPSK: {modulation: 4qam, detector: subcarrier-mmse, colour: 0}
  Approximate ML QPSK: {modulation: 4qam, detector: subcarrier-approx-ml, colour: 0, line: dashed}
  MMSE 16-QAM: {modulation: 16qam, detector: subcarrier-mmse, colour: 1}
  Approximate ML 16-QAM: {modulation: 16qam, detector: subcarrier-approx-ml, colour: 1, line: dashed}
claims:
  - {of: MMSE QPSK, over: Approximate ML QPSK, paper: better}
  - {of: MMSE 16-QAM, over: Approximate ML 16-QAM, paper: better}
