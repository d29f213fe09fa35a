# "RC" may also be the raised cosine's impulse response, cut off at the block's ends.
format_version: 1
title: "FIM Fig. 6(b) with a pulse whose subcarriers interfere"
scheme: sm
tx: 4
refine: false
snr: -6:2:40
precision: 0.025
curves:
  ML-SIC, rc: {pulse: rc}
  OFDM ML: {detector: ml, subsymbols: 1, pulse: dirichlet, line: dashed}
claims:
  - {of: OFDM ML, over: "ML-SIC, rc", paper: slightly better}
