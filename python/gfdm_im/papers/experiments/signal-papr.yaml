format_version: 1
title: "Peak-to-average power ratio of a block, 4-QAM"
kind: papr
blocks: 100000
scheme: plain
curves:
  OFDM, 128 subcarriers: {subsymbols: 1, pulse: dirichlet, line: dashed}
  OFDM, 640 subcarriers: {subsymbols: 1, pulse: dirichlet, subcarriers: 640, line: dashed}
  GFDM, α = 0.1: {rolloff: 0.1}
  GFDM, α = 0.5: {rolloff: 0.5}
  GFDM, 4×4 SFIM: {scheme: sfim, tx: 4}
  GFDM, K = 8, M = 81: {subcarriers: 8, subsymbols: 81}
