format_version: 1
title: "Spectrum of GFDM and OFDM, 64 of 128 subcarriers"
kind: spectrum
blocks: 2000
scheme: plain
guard: 32
curves:
  OFDM: {subsymbols: 1, pulse: dirichlet}
  GFDM, α = 0.1: {rolloff: 0.1}
  GFDM, α = 0.5: {rolloff: 0.5}
  OFDM, 16-sample window: {subsymbols: 1, pulse: dirichlet, cs: 16, window: 16, colour: 0, line: dashed}
  GFDM, α = 0.5, 16-sample window: {rolloff: 0.5, cs: 16, window: 16, colour: 2, line: dashed}
