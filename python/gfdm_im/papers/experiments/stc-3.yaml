# The defaults of this kind are the paper's Tables 1 and 2. It does not say at which rate it reads
# its gains.
format_version: 1
title: "STC Fig. 3: least-squares channel estimation, 3 dB pilot boost"
kind: multiuser
esn0: 0:3:36
target: 1e-2
floor: 1e-3
precision: 0.04
max_blocks: 12000
curves:
  Estimated, 1 antenna: {csi: ls, counter: one_antenna, colour: 0}
  Estimated, 2 antennas: {csi: ls, counter: two_antennas, colour: 1}
  Perfect, 1 antenna: {csi: perfect, counter: one_antenna, colour: 0, line: dashed}
  Perfect, 2 antennas: {csi: perfect, counter: two_antennas, colour: 1, line: dashed}
claims:
  - {of: "Perfect, 1 antenna", over: "Estimated, 1 antenna", paper: 1.8}
  - {of: "Perfect, 2 antennas", over: "Estimated, 2 antennas", paper: 1.8}
