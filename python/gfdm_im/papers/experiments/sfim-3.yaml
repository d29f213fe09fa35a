# The paper's SFIM is dual-mode: sfdmim here.
format_version: 1
title: "SFIM Fig. 3: 4×4 at the same rate"
tx: 4
detector: mmse-jdd
pulse: rrc
rolloff: 0.1
channel: exponential
channel_length: 10
channel_decay: 0.1
snr: -4:4:60
curves:
  SM BPSK ZF-SDD: {scheme: sm, modulation: bpsk, detector: zf-sdd}
  SM BPSK MMSE-JDD: {scheme: sm, modulation: bpsk}
  SFDMIM 4-QAM MMSE-JDD: {scheme: sfdmim, modulation: 4qam-ring}
  OFDM SFDMIM 4-QAM MMSE-JDD: {scheme: sfdmim, modulation: 4qam-ring, subsymbols: 1, pulse: dirichlet, line: dashed}
claims:
  - {of: SFDMIM 4-QAM MMSE-JDD, over: SM BPSK ZF-SDD, paper: 14,
     note: "[Ring constellation](#ring-constellation)"}
  - {of: SM BPSK MMSE-JDD, over: SM BPSK ZF-SDD, paper: 8, note: "[Few draws](#few-draws)"}
  - {of: SFDMIM 4-QAM MMSE-JDD, over: SM BPSK MMSE-JDD, paper: 6,
     note: "[Ring constellation](#ring-constellation)"}
  - {of: SFDMIM 4-QAM MMSE-JDD, over: OFDM SFDMIM 4-QAM MMSE-JDD, paper: similar}
