# The claims are the coding gains, that coded links get worse as their rate rises, and Table 18's:
# SFIM needs the least power. The paper mentions no bit interleaver.
format_version: 1
title: "FIM Fig. 17: rate-1/3 code with hard decoding, 4×4, 4-QAM, ML-SIC"
modulation: 4qam
tx: 4
pulse: rc_fd
channel: epa-taps
refine: false
rolloff: 0.1
bit_interleaver: false
snr: -6:2:40
curves:
  SFIM: {scheme: sfim, colour: 0, line: dashed}
  SFIM coded: {scheme: sfim, colour: 0, line: solid, code: conv-1/3, decoding: hard, snr: -8:1:30,
    precision: 0.1}
  QSFIM: {scheme: qsfim, colour: 1, line: dashed}
  QSFIM coded: {scheme: qsfim, colour: 1, line: solid, code: conv-1/3, decoding: hard, snr: -8:1:30,
    precision: 0.1}
  SM: {scheme: sm, colour: 2, line: dashed}
  SM coded: {scheme: sm, colour: 2, line: solid, code: conv-1/3, decoding: hard, snr: -8:1:30,
    precision: 0.1}
  SFDMIM: {scheme: sfdmim, colour: 3, line: dashed}
  SFDMIM coded: {scheme: sfdmim, colour: 3, line: solid, code: conv-1/3, decoding: hard, snr: -8:1:30,
    precision: 0.1}
  QSFDMIM: {scheme: qsfdmim, colour: 4, line: dashed}
  QSFDMIM coded: {scheme: qsfdmim, colour: 4, line: solid, code: conv-1/3, decoding: hard, snr: -8:1:30,
    precision: 0.1}
  QSM: {scheme: qsm, colour: 5, line: dashed}
  QSM coded: {scheme: qsm, colour: 5, line: solid, code: conv-1/3, decoding: hard, snr: -8:1:30,
    precision: 0.1}
claims:
  - {of: SFIM coded, over: SFIM, paper: [5.4, 8.1]}
  - {of: QSFIM coded, over: QSFIM, paper: [5.4, 8.1], note: "[Coding gains](#coding-gains)"}
  - {of: SM coded, over: SM, paper: [5.4, 8.1]}
  - {of: SFDMIM coded, over: SFDMIM, paper: [5.4, 8.1], note: "[Coding gains](#coding-gains)"}
  - {of: QSFDMIM coded, over: QSFDMIM, paper: [5.4, 8.1]}
  - {of: QSM coded, over: QSM, paper: [5.4, 8.1]}
  - {of: SFIM coded, over: QSFIM coded, paper: better}
  - {of: QSFIM coded, over: SFDMIM coded, paper: better}
  - {of: SFDMIM coded, over: QSFDMIM coded, paper: better}
  - {of: QSFDMIM coded, over: SM coded, paper: better}
  - {of: SM coded, over: QSM coded, paper: better}
  - {of: SFIM, over: QSFIM, paper: better}
  - {of: SFIM, over: SM, paper: better}
  - {of: SFIM, over: SFDMIM, paper: better}
  - {of: SFIM, over: QSFDMIM, paper: better}
  - {of: SFIM, over: QSM, paper: better}
