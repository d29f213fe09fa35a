format_version: 1
title: "SFIM Fig. 4(a) with the true MMSE, BPSK"
modulation: bpsk
pulse: rrc
channel: exponential
snr: -4:4:60
curves:
  2×2 SM ZF-SDD: {scheme: sm, tx: 2, detector: zf-sdd}
  4×4 SFDMIM, as printed: {scheme: sfdmim, tx: 4, detector: mmse-jdd}
  4×4 SFDMIM, true MMSE: {scheme: sfdmim, tx: 4, detector: mmse-jdd-true}
claims:
  - {of: "4×4 SFDMIM, true MMSE", over: 2×2 SM ZF-SDD, paper: 22}
