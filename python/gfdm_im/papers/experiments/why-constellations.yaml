# The SFIM paper prints its points without a scale. Their mean energies are 1 for BPSK, 2 (3.01 dB)
# for 4-QAM and 4.73 (6.75 dB) for its dual-mode pair.
format_version: 1
title: "SFIM Figs. 2(b), 3 and 4(b) with the constellations at their printed size"
pulse: rrc
channel: exponential
snr: -4:4:60
curves:
  2×2 SM 4-QAM ZF-SDD: {scheme: sm, tx: 2, detector: zf-sdd, shift_db: -3.01, line: dashed}
  2×2 SFDMIM: {scheme: sfdmim, tx: 2, modulation: 4qam-ring, detector: mmse-jdd, shift_db: -6.75,
               line: dashed}
  4×4 SM BPSK ZF-SDD: {scheme: sm, tx: 4, modulation: bpsk, detector: zf-sdd}
  4×4 SM BPSK MMSE-JDD: {scheme: sm, tx: 4, modulation: bpsk, detector: mmse-jdd}
  4×4 SFDMIM: {scheme: sfdmim, tx: 4, modulation: 4qam-ring, detector: mmse-jdd, shift_db: -6.75}
  4×4 SFDMIM, regulariser too: {scheme: sfdmim, tx: 4, modulation: 4qam-ring, detector: mmse-jdd,
                                shift_db: -6.75, noise_error_db: 6.75}
claims:
  - {of: 2×2 SFDMIM, over: 2×2 SM 4-QAM ZF-SDD, paper: 7}
  - {of: 4×4 SFDMIM, over: 4×4 SM BPSK ZF-SDD, paper: 14}
  - {of: 4×4 SFDMIM, over: 4×4 SM BPSK MMSE-JDD, paper: 6}
  - {of: 4×4 SFDMIM, over: 2×2 SM 4-QAM ZF-SDD, paper: 12}
  - {of: "4×4 SFDMIM, regulariser too", over: 4×4 SM BPSK MMSE-JDD, paper: 6}
