format_version: 1
title: "FIM Fig. 17 with a bit interleaver"
modulation: 4qam
tx: 4
pulse: rc_fd
channel: epa-taps
refine: false
rolloff: 0.1
snr: -6:2:40
curves:
  SFIM: {scheme: sfim, colour: 0, line: dashed}
  SFIM coded: {scheme: sfim, colour: 0, line: solid, code: conv-1/3, decoding: hard, snr: -8:1:30}
  QSFIM: {scheme: qsfim, colour: 1, line: dashed}
  QSFIM coded: {scheme: qsfim, colour: 1, line: solid, code: conv-1/3, decoding: hard, snr: -8:1:30}
  SM: {scheme: sm, colour: 2, line: dashed}
  SM coded: {scheme: sm, colour: 2, line: solid, code: conv-1/3, decoding: hard, snr: -8:1:30}
  SFDMIM: {scheme: sfdmim, colour: 3, line: dashed}
  SFDMIM coded: {scheme: sfdmim, colour: 3, line: solid, code: conv-1/3, decoding: hard, snr: -8:1:30}
  QSFDMIM: {scheme: qsfdmim, colour: 4, line: dashed}
  QSFDMIM coded: {scheme: qsfdmim, colour: 4, line: solid, code: conv-1/3, decoding: hard, snr: -8:1:30}
  QSM: {scheme: qsm, colour: 5, line: dashed}
  QSM coded: {scheme: qsm, colour: 5, line: solid, code: conv-1/3, decoding: hard, snr: -8:1:30}
claims:
  - {of: SFIM coded, over: SFIM, paper: [5.4, 8.1]}
  - {of: QSFIM coded, over: QSFIM, paper: [5.4, 8.1]}
  - {of: SM coded, over: SM, paper: [5.4, 8.1]}
  - {of: SFDMIM coded, over: SFDMIM, paper: [5.4, 8.1]}
  - {of: QSFDMIM coded, over: QSFDMIM, paper: [5.4, 8.1]}
  - {of: QSM coded, over: QSM, paper: [5.4, 8.1]}
