# With 2 of 4 subcarriers active, leaving out the factor of 2 on their energy costs 3.01 dB.
format_version: 1
title: "SFIM if the linear detectors' curves lack the gain in energy, 4-QAM"
scheme: sfim
refine: false
snr: -4:4:60
shift_db: 3.01
curves:
  2×2 ZF-SDD + 3 dB: {tx: 2, detector: zf-sdd, colour: 0, line: dashed}
  4×4 ZF-SDD + 3 dB: {tx: 4, detector: zf-sdd, colour: 0}
  2×2 MMSE-JDD + 3 dB: {tx: 2, detector: mmse-jdd, colour: 1, line: dashed}
  4×4 MMSE-JDD + 3 dB: {tx: 4, detector: mmse-jdd, colour: 1}
  2×2 ML-SIC: {tx: 2, snr: -6:2:40, shift_db: 0, colour: 2, line: dashed}
  4×4 ML-SIC: {tx: 4, snr: -6:2:40, shift_db: 0, colour: 2}
claims:
  - {of: 2×2 ML-SIC, over: 2×2 ZF-SDD + 3 dB, paper: 25.7}
  - {of: 2×2 ML-SIC, over: 2×2 MMSE-JDD + 3 dB, paper: 13.4}
  - {of: 4×4 ML-SIC, over: 4×4 ZF-SDD + 3 dB, paper: 32.8}
  - {of: 4×4 ML-SIC, over: 4×4 MMSE-JDD + 3 dB, paper: 15.8}
