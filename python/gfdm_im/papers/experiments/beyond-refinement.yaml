format_version: 1
title: "ML-SIC's second pass, 2×2, 4-QAM"
tx: 2
snr: -6:2:40
curves:
  SM, RC 0.5: {scheme: sm, pulse: rc_fd, rolloff: 0.5, refine: false, colour: 0, line: dashed}
  SM, RC 0.5, refined: {scheme: sm, pulse: rc_fd, rolloff: 0.5, colour: 0}
  QSM, RRC 0.9: {scheme: qsm, pulse: rrc_fd, rolloff: 0.9, refine: false, colour: 1, line: dashed}
  QSM, RRC 0.9, refined: {scheme: qsm, pulse: rrc_fd, rolloff: 0.9, colour: 1}
claims:
  - {of: "SM, RC 0.5, refined", over: "SM, RC 0.5"}
  - {of: "QSM, RRC 0.9, refined", over: "QSM, RRC 0.9"}
