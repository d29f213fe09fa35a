format_version: 1
title: "FIM Fig. 8(b): SM and QSM at the same rate, 4×4, ML-SIC"
tx: 4
pulse: rc_fd
channel: epa-taps
refine: false
snr: -6:2:40
curves:
  SM 16-QAM, α = 0.1: {scheme: sm, modulation: 16qam, rolloff: 0.1, colour: 0}
  SM 16-QAM, α = 0.5: {scheme: sm, modulation: 16qam, rolloff: 0.5, colour: 0, line: dashed}
  QSM 4-QAM, α = 0.1: {scheme: qsm, modulation: 4qam, rolloff: 0.1, colour: 1}
  QSM 4-QAM, α = 0.5: {scheme: qsm, modulation: 4qam, rolloff: 0.5, colour: 1, line: dashed}
claims:
  - {of: "QSM 4-QAM, α = 0.1", over: "SM 16-QAM, α = 0.1", paper: 2.8}
  - {of: "SM 16-QAM, α = 0.1", over: "SM 16-QAM, α = 0.5", paper: slightly better}
  - {of: "QSM 4-QAM, α = 0.1", over: "QSM 4-QAM, α = 0.5", paper: slightly better}
