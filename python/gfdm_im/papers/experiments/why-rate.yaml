format_version: 1
title: "STC Fig. 4, read at other rates"
kind: multiuser
esn0: 0:3:36
target: 1e-2
floor: 1e-3
precision: 0.04
max_blocks: 12000
curves:
  Random priority, 1 antenna: {scheduler: random, counter: one_antenna, colour: 0}
  Random priority, 2 antennas: {scheduler: random, counter: two_antennas, colour: 1}
  Fixed, 1 antenna: {scheduler: fixed, counter: one_antenna, colour: 0, line: dashed}
  Fixed, 2 antennas: {scheduler: fixed, counter: two_antennas, colour: 1, line: dashed}
claims:
  - {of: "Random priority, 1 antenna", over: "Fixed, 1 antenna", paper: 6, at: 5e-2}
  - {of: "Random priority, 1 antenna", over: "Fixed, 1 antenna", paper: 6, at: 3e-2}
  - {of: "Random priority, 2 antennas", over: "Fixed, 2 antennas", paper: 4, at: 5e-2}
  - {of: "Random priority, 2 antennas", over: "Fixed, 2 antennas", paper: 4, at: 3e-2}
