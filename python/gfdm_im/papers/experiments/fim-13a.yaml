format_version: 1
title: "FIM Fig. 13(a): detectors for 2×2 SFDMIM, 4-QAM"
scheme: sfdmim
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
claims:
  - {of: ML-SIC, over: ZF-SDD, paper: 21.2,
     note: "[Few draws](#few-draws)"}
  - {of: ML-SIC, over: MMSE-JDD, paper: 15.9}
  - {of: OFDM ML, over: ML-SIC, paper: slightly better}
