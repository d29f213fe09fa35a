# The paper gives the gains as about the same as for SFIM, so those are the values here.
format_version: 1
title: "FIM Fig. 10(a): detectors for 2×2 QSFIM, 4-QAM"
scheme: qsfim
tx: 2
modulation: 4qam
pulse: rc_fd
channel: epa-taps
refine: false
rolloff: 0.1
snr: -6:2:40
curves:
  ZF-SDD: {detector: zf-sdd, snr: -4:4:60}
  MMSE-JDD: {detector: mmse-jdd, snr: -4:4:60}
  ML-SIC: {detector: ml-sic}
  OFDM ML: {detector: ml, subsymbols: 1, pulse: dirichlet, line: dashed}
  SFIM ML-SIC: {scheme: sfim, colour: 7, line: dotted}
claims:
  - {of: ML-SIC, over: ZF-SDD, paper: 25.7, note: "[Few draws](#few-draws)"}
  - {of: ML-SIC, over: MMSE-JDD, paper: 13.4,
     note: "[SFIM energy](#sfim-energy)"}
  - {of: OFDM ML, over: ML-SIC, paper: slightly better}
  - {of: SFIM ML-SIC, over: ML-SIC, paper: slightly better}
