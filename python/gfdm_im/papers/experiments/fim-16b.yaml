format_version: 1
title: "FIM Fig. 16(b): QSFIM and QSFDMIM, 4×4, ML-SIC"
tx: 4
pulse: rc_fd
channel: epa-taps
refine: false
rolloff: 0.1
snr: -6:2:40
curves:
  QSFIM 4-QAM: {scheme: qsfim, modulation: 4qam}
  QSFIM 16-QAM: {scheme: qsfim, modulation: 16qam}
  QSFDMIM 4-QAM: {scheme: qsfdmim, modulation: 4qam}
claims:
  - {of: QSFDMIM 4-QAM, over: QSFIM 16-QAM, paper: 0.2, note: "[Dual mode](#dual-mode)"}
  - {of: QSFIM 4-QAM, over: QSFDMIM 4-QAM, paper: slightly better, note: "[Dual mode](#dual-mode)"}
