# The SFIM paper prints its dual-mode pair with a mean energy of 4.73, or 6.75 dB. At the same SNR,
# the noise variance that its (13) regularises with is then that much larger than ours.
format_version: 1
title: "SFIM Figs. 2(b), 3 and 4(b) with the constellation at its printed size"
pulse: rrc
channel: exponential
snr: -4:4:60
precision: 0.07
curves:
  2×2 SM 4-QAM ZF-SDD: {scheme: sm, tx: 2, detector: zf-sdd, line: dashed}
  2×2 SFDMIM: {scheme: sfdmim, tx: 2, modulation: 4qam-ring, detector: mmse-jdd,
               noise_error_db: 6.75, line: dashed}
  4×4 SM BPSK ZF-SDD: {scheme: sm, tx: 4, modulation: bpsk, detector: zf-sdd}
  4×4 SM BPSK MMSE-JDD: {scheme: sm, tx: 4, modulation: bpsk, detector: mmse-jdd}
  4×4 SFDMIM: {scheme: sfdmim, tx: 4, modulation: 4qam-ring, detector: mmse-jdd,
               noise_error_db: 6.75}
claims:
  - {of: 2×2 SFDMIM, over: 2×2 SM 4-QAM ZF-SDD, paper: 7}
  - {of: 4×4 SFDMIM, over: 4×4 SM BPSK ZF-SDD, paper: 14}
  - {of: 4×4 SFDMIM, over: 4×4 SM BPSK MMSE-JDD, paper: 6}
  - {of: 4×4 SFDMIM, over: 2×2 SM 4-QAM ZF-SDD, paper: 12}
