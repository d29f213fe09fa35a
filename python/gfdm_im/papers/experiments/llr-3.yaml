# Filling subcarriers first, as the mapper does, is the time-frequency interleaving of the paper.
format_version: 1
title: "LLR Fig. 3: per-subcarrier receivers, QPSK, K = 32, M = 5"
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
exact_llrs: true
ebn0: 0:2:30
target: 1e-3
precision: 0.07
curves:
  MMSE: {detector: subcarrier-mmse, colour: 0, line: dashed}
  MMSE coded: {detector: subcarrier-mmse, colour: 0, code: conv-1/2}
  ML: {detector: subcarrier-ml, colour: 1, line: dashed}
  ML coded: {detector: subcarrier-ml, colour: 1, code: conv-1/2}
  Approximate ML: {detector: subcarrier-approx-ml, colour: 2, line: dashed}
  Approximate ML coded: {detector: subcarrier-approx-ml, colour: 2, code: conv-1/2}
claims:
  - {of: ML, over: MMSE, paper: similar, note: "[ML and MMSE](#ml-and-mmse)"}
  - {of: ML coded, over: MMSE coded, paper: better, note: "[ML and MMSE](#ml-and-mmse)"}
  - {of: MMSE coded, over: Approximate ML coded, paper: better}
  - {of: ML coded, over: ML, paper: better}
