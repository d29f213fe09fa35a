format_version: 1
title: "FIM Figs. 11(a) and 16(a) with 16-QAM in binary order, 4×4"
tx: 4
refine: false
snr: -6:2:40
curves:
  SFIM 16-QAM, Gray: {scheme: sfim, modulation: 16qam}
  SFIM 16-QAM, binary:
    scheme: sfim
    modulation: [-3+3j, -3+1j, -3-1j, -3-3j, -1+3j, -1+1j, -1-1j, -1-3j,
                 1+3j, 1+1j, 1-1j, 1-3j, 3+3j, 3+1j, 3-1j, 3-3j]
  SFDMIM 4-QAM: {scheme: sfdmim, modulation: 4qam}
  SM BPSK: {scheme: sm, modulation: bpsk}
claims:
  - {of: SM BPSK, over: "SFIM 16-QAM, binary", paper: 2}
  - {of: SFDMIM 4-QAM, over: "SFIM 16-QAM, binary", paper: 0.2}
