format_version: 1
title: "FIM Fig. 16(a): SFIM and SFDMIM, 4×4, ML-SIC"
tx: 4
pulse: rc_fd
channel: epa-taps
refine: false
rolloff: 0.1
snr: -6:2:40
curves:
  SFIM 4-QAM: {scheme: sfim, modulation: 4qam}
  SFIM 16-QAM: {scheme: sfim, modulation: 16qam}
  SFDMIM 4-QAM: {scheme: sfdmim, modulation: 4qam}
claims:
  - {of: SFDMIM 4-QAM, over: SFIM 16-QAM, paper: 0.2, note: "[Dual mode](#dual-mode)"}
  - {of: SFIM 4-QAM, over: SFDMIM 4-QAM, paper: slightly better, note: "[Dual mode](#dual-mode)"}
