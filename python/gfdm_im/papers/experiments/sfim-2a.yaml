# The paper's SFIM is dual-mode: sfdmim here.
format_version: 1
title: "SFIM Fig. 2(a): 2×2, BPSK"
tx: 2
pulse: rrc
rolloff: 0.1
channel: exponential
channel_length: 10
channel_decay: 0.1
snr: -4:4:60
curves:
  SM ZF-SDD, α = 0.1: {scheme: sm, modulation: bpsk, detector: zf-sdd, rolloff: 0.1, colour: 0}
  SM ZF-SDD, α = 0.5: {scheme: sm, modulation: bpsk, detector: zf-sdd, rolloff: 0.5, colour: 0, line: dashed}
  SFDMIM MMSE-JDD, α = 0.1: {scheme: sfdmim, modulation: bpsk, detector: mmse-jdd, rolloff: 0.1, colour: 1}
  SFDMIM MMSE-JDD, α = 0.5: {scheme: sfdmim, modulation: bpsk, detector: mmse-jdd, rolloff: 0.5, colour: 1, line: dashed}
claims:
  - {of: "SFDMIM MMSE-JDD, α = 0.1", over: "SM ZF-SDD, α = 0.1", paper: 15,
     note: "[SM decisions](#sm-decisions)"}
  - {of: "SFDMIM MMSE-JDD, α = 0.1", over: "SFDMIM MMSE-JDD, α = 0.5", paper: slightly better}
