format_version: 1
title: "FIM Fig. 12: the layers of 4×4 SFIM, 4-QAM, ML-SIC"
scheme: sfim
modulation: 4qam
tx: 4
pulse: rc_fd
channel: epa-taps
refine: false
rolloff: 0.1
snr: -4:1:20
min_blocks: 3000
curves:
  All bits: {counter: bit}
  Antenna bits: {counter: antenna}
  Index bits: {counter: index}
  Symbol bits: {counter: symbol}
claims:
  - {of: Antenna bits, over: All bits, paper: 2}
