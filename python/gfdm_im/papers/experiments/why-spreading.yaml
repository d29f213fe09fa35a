format_version: 1
title: "LLR Fig. 4 with and without a bit interleaver, M = 5"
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
  K = 32: {subcarriers: 32, bit_interleaver: false, floor: 1e-4, colour: 0}
  K = 64: {subcarriers: 64, bit_interleaver: false, floor: 1e-4, colour: 1}
  K = 32, interleaved: {subcarriers: 32, colour: 0, line: dashed}
  K = 128, interleaved: {subcarriers: 128, colour: 2, line: dashed}
claims:
  - {of: K = 32, over: K = 64, paper: 2}
  - {of: "K = 32, interleaved", over: "K = 128, interleaved"}
