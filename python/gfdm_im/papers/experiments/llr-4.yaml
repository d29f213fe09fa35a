# Filling subcarriers first, as the mapper does, is the time-frequency interleaving of the paper.
# Its text names neither the receiver nor the larger sizes.
format_version: 1
title: "LLR Fig. 4: block sizes, coded QPSK, MMSE"
scheme: plain
modulation: 4qam
subcarriers: 32
subsymbols: 5
pulse: dirichlet
cp: 8
channel: exponential
channel_length: 9
channel_decay: 0
bit_interleaver: false
detector: subcarrier-mmse
code: conv-1/2
ebn0: 0:1:30
target: 5e-3
floor: 1e-4
curves:
  K = 32, M = 5: {subcarriers: 32, subsymbols: 5}
  K = 64, M = 5: {subcarriers: 64, subsymbols: 5}
  K = 128, M = 5: {subcarriers: 128, subsymbols: 5}
  K = 32, M = 3: {subcarriers: 32, subsymbols: 3, line: dashed}
  K = 32, M = 9: {subcarriers: 32, subsymbols: 9, line: dashed}
claims:
  - {of: "K = 32, M = 5", over: "K = 128, M = 5", paper: 2, note: "[Block size](#block-size)"}
  - {of: "K = 32, M = 9", over: "K = 32, M = 5", paper: slightly better, at: 1e-3}
