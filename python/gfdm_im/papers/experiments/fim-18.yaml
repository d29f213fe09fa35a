# The text does not list the links. These have four bits a position and the constellations that it
# names.
format_version: 1
title: "FIM Fig. 18: coded links at 3.81 bit/s/Hz before coding, ML-SIC"
pulse: rc_fd
channel: epa-taps
refine: false
rolloff: 0.1
code: conv-1/3
decoding: hard
bit_interleaver: false
precision: 0.1
snr: -8:1:30
curves:
  4×4 SM 4-QAM: {scheme: sm, tx: 4, modulation: 4qam}
  4×4 SFDMIM 8-QAM: {scheme: sfdmim, tx: 4, modulation: 8qam}
  2×2 QSM 4-QAM: {scheme: qsm, tx: 2, modulation: 4qam, line: dashed}
  2×2 SM 8-QAM: {scheme: sm, tx: 2, modulation: 8qam, line: dashed}
  2×2 QSFDMIM 8-QAM: {scheme: qsfdmim, tx: 2, modulation: 8qam, line: dashed}
claims:
  - {of: 4×4 SFDMIM 8-QAM, over: 2×2 QSM 4-QAM, paper: better}
  - {of: 4×4 SM 4-QAM, over: 4×4 SFDMIM 8-QAM, paper: better}
  - {of: 2×2 QSM 4-QAM, over: 2×2 SM 8-QAM, paper: better}
  - {of: 2×2 QSM 4-QAM, over: 2×2 QSFDMIM 8-QAM, paper: better,
     note: "[Coding gains](#coding-gains)"}
