# With iteration, SFIM fails rarely and a hundred bits at a time, so that curve needs many errors.
format_version: 1
title: "Soft and hard decoding at rate 1/3, 4×4, 4-QAM, ML-SIC"
tx: 4
pulse: rc_fd
channel: epa-taps
refine: false
code: conv-1/3
snr: -8:1:30
curves:
  SFIM hard: {scheme: sfim, decoding: hard, colour: 0, line: dashed}
  SFIM soft: {scheme: sfim, decoding: soft, colour: 0}
  SFIM, 4 iterations: {scheme: sfim, iterations: 4, min_errors: 3000, precision: 0.2,
    snr: -8:0.5:30, colour: 0, line: dotted}
  QSM hard: {scheme: qsm, decoding: hard, colour: 1, line: dashed}
  QSM soft: {scheme: qsm, decoding: soft, colour: 1}
  QSM, 4 iterations: {scheme: qsm, iterations: 4, precision: 0.1, colour: 1, line: dotted}
claims:
  - {of: SFIM soft, over: SFIM hard}
  - {of: QSM soft, over: QSM hard}
  - {of: "SFIM, 4 iterations", over: SFIM hard}
  - {of: "QSM, 4 iterations", over: QSM hard}
