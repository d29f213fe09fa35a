# The paper's SFIM is dual-mode: sfdmim here. The caption swaps the antenna counts; these are the
# text's, which give equal rates.
format_version: 1
title: "SFIM Fig. 4(a): 4×4 SFDMIM and 2×2 SM at the same rate, BPSK"
pulse: rrc
rolloff: 0.1
channel: exponential
channel_length: 10
channel_decay: 0.1
snr: -4:4:60
curves:
  2×2 SM ZF-SDD: {scheme: sm, tx: 2, modulation: bpsk, detector: zf-sdd}
  4×4 SFDMIM MMSE-JDD: {scheme: sfdmim, tx: 4, modulation: bpsk, detector: mmse-jdd}
claims:
  - {of: 4×4 SFDMIM MMSE-JDD, over: 2×2 SM ZF-SDD, paper: 22,
     note: "[SM decisions](#sm-decisions)"}
