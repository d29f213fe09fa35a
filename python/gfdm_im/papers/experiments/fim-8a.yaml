format_version: 1
title: "FIM Fig. 8(a): SM and QSM at the same rate, 2×2, ML-SIC"
tx: 2
pulse: rc_fd
channel: epa-taps
refine: false
snr: -6:2:40
curves:
  SM 8-QAM, α = 0.1: {scheme: sm, modulation: 8qam, rolloff: 0.1, colour: 0}
  SM 8-QAM, α = 0.5: {scheme: sm, modulation: 8qam, rolloff: 0.5, colour: 0, line: dashed}
  QSM 4-QAM, α = 0.1: {scheme: qsm, modulation: 4qam, rolloff: 0.1, colour: 1}
  QSM 4-QAM, α = 0.5: {scheme: qsm, modulation: 4qam, rolloff: 0.5, colour: 1, line: dashed}
claims:
  - {of: "QSM 4-QAM, α = 0.1", over: "SM 8-QAM, α = 0.1", paper: 1.8}
  - {of: "SM 8-QAM, α = 0.1", over: "SM 8-QAM, α = 0.5", paper: slightly better}
  - {of: "QSM 4-QAM, α = 0.1", over: "QSM 4-QAM, α = 0.5", paper: slightly better}
