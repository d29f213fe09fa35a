format_version: 1
title: "LLR Fig. 4 with a bit interleaver, coded QPSK, MMSE"
scheme: plain
pulse: dirichlet
cp: 8
channel: exponential
channel_length: 9
channel_decay: 0
detector: subcarrier-mmse
code: conv-1/2
ebn0: 0:1:30
target: 5e-3
floor: 1e-3
curves:
  K = 32, M = 5: {subcarriers: 32}
  K = 128, M = 5: {subcarriers: 128}
claims:
  - {of: "K = 32, M = 5", over: "K = 128, M = 5"}
