# The paper's "exponent of 0.1" may mean a power of 10^(-0.1 n), which is exp(-0.23 n).
format_version: 1
title: "IM Fig. 3 with a steeper delay profile"
scheme: im
group_active: 3
pulse: rrc
channel: exponential
channel_decay: 0.23
detector: mmse-jdd
snr: 0:4:60
target: 1e-5
precision: 0.1
curves:
  GFDM-IM: {}
  OFDM-IM: {subsymbols: 1, pulse: dirichlet}
claims:
  - {of: GFDM-IM, over: OFDM-IM, paper: 3}
