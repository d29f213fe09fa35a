format_version: 1
title: "FIM Fig. 11(a): SM and SFIM, 4×4, ML-SIC"
tx: 4
pulse: rc_fd
channel: epa-taps
refine: false
rolloff: 0.1
snr: -6:2:40
curves:
  SM BPSK: {scheme: sm, modulation: bpsk}
  SFIM BPSK: {scheme: sfim, modulation: bpsk}
  SFIM 16-QAM: {scheme: sfim, modulation: 16qam}
claims:
  - {of: SFIM BPSK, over: SM BPSK, paper: 6.4}
  - {of: SM BPSK, over: SFIM 16-QAM, paper: 2,
     note: "[Dual mode](#dual-mode)"}
