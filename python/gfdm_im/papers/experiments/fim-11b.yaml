format_version: 1
title: "FIM Fig. 11(b): SFIM and QSFIM at the same rate, 4×4, ML-SIC"
tx: 4
pulse: rc_fd
channel: epa-taps
refine: false
snr: -6:2:40
curves:
  SFIM 8-QAM, α = 0.1: {scheme: sfim, modulation: 8qam, rolloff: 0.1, colour: 0}
  SFIM 8-QAM, α = 0.5: {scheme: sfim, modulation: 8qam, rolloff: 0.5, colour: 0, line: dashed}
  QSFIM 4-QAM, α = 0.1: {scheme: qsfim, modulation: 4qam, rolloff: 0.1, colour: 1}
  QSFIM 4-QAM, α = 0.5: {scheme: qsfim, modulation: 4qam, rolloff: 0.5, colour: 1, line: dashed}
claims:
  - {of: "QSFIM 4-QAM, α = 0.1", over: "SFIM 8-QAM, α = 0.1", paper: 3.9}
  - {of: "SFIM 8-QAM, α = 0.1", over: "SFIM 8-QAM, α = 0.5", paper: slightly better}
  - {of: "QSFIM 4-QAM, α = 0.1", over: "QSFIM 4-QAM, α = 0.5", paper: slightly better}
