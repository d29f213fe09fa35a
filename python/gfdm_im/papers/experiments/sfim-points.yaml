format_version: 1
title: "SFIM's dual-mode constellations"
kind: constellation
scheme: sfdmim
curves:
  BPSK: {modulation: bpsk}
  4-QAM: {modulation: 4qam-ring}
