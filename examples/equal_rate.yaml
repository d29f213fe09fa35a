# gfdm-im reproduce equal_rate.yaml
# Every scheme sends 4 bits on each position, from up to 4 antennas. The OFDM block is as long as
# GFDM's, so that the prefix costs both the same.
title: 4 receive antennas, EPA taps, antenna correlation 0.5
rx: 4
channel: epa-taps
correlation: 0.5
snr: 0:2:30
target: 1e-4
precision: 0.1
curves:
  SM, 4 antennas, 4-QAM: {scheme: sm, tx: 4, modulation: 4qam}
  GSM, 2 of 4 antennas, BPSK: {scheme: gsm, tx: 4, tx_active: 2, modulation: bpsk}
  QSM, 2 antennas, 4-QAM: {scheme: qsm, tx: 2, modulation: 4qam}
  SFIM, 4 antennas, 3 of 4 positions, 16-QAM: {scheme: sfim, tx: 4, group_active: 3, modulation: 16qam}
  Multiplexing, 2 streams, 4-QAM: {scheme: smx, tx: 2, modulation: 4qam, line: dashed}
  Multiplexing, 4 streams, BPSK: {scheme: smx, tx: 4, modulation: bpsk, line: dashed}
panels:
  GFDM, 128 × 5, ML-SIC: {subcarriers: 128, subsymbols: 5, detector: ml-sic}
  OFDM, 640 subcarriers, ML: {subcarriers: 640, subsymbols: 1, pulse: dirichlet, detector: ml}
