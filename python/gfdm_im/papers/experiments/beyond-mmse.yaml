format_version: 1
title: "The printed and the true MMSE, BPSK"
modulation: bpsk
pulse: rrc
channel: exponential
snr: -4:4:60
curves:
  4×4 SFDMIM, as printed: {scheme: sfdmim, tx: 4, detector: mmse-jdd}
  4×4 SFDMIM, true MMSE: {scheme: sfdmim, tx: 4, detector: mmse-jdd-true}
claims:
  - {of: "4×4 SFDMIM, true MMSE", over: "4×4 SFDMIM, as printed"}
