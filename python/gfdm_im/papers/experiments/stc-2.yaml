# The defaults of this kind are the paper's Tables 1 and 2. It does not say at which rate it reads
# its gains.
format_version: 1
title: "STC Fig. 2: TR-STC-GFDMA and STC-OFDM, 16-QAM"
kind: multiuser
esn0: 0:3:36
target: 1e-2
floor: 1e-3
precision: 0.04
max_blocks: 12000
curves:
  GFDMA, 1 antenna: {approximation: true, counter: one_antenna, colour: 0}
  GFDMA, 2 antennas: {approximation: true, counter: two_antennas, colour: 1}
  OFDM, 1 antenna: {ofdm: true, counter: one_antenna, colour: 0, line: dashed}
  OFDM, 2 antennas: {ofdm: true, counter: two_antennas, colour: 1, line: dashed}
claims:
  - {of: "GFDMA, 2 antennas", over: "OFDM, 2 antennas", paper: 0.25}
  - {of: "GFDMA, 2 antennas", over: "GFDMA, 1 antenna", paper: better}
