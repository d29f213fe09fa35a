# FIM (9) takes its symbols as they are, so with 2 of 4 subcarriers active they have half of our
# energy. At the same SNR, the noise variance that (31) regularises with is then half of ours.
format_version: 1
title: "FIM Figs. 9 and 10 with active subcarriers of unit energy"
refine: false
snr: -6:2:40
curves:
  2×2 SFIM ML-SIC: {scheme: sfim, tx: 2, colour: 0}
  4×4 SFIM ML-SIC: {scheme: sfim, tx: 4, colour: 1}
  2×2 QSFIM ML-SIC: {scheme: qsfim, tx: 2, colour: 2}
  4×4 QSFIM ML-SIC: {scheme: qsfim, tx: 4, colour: 3}
  2×2 SFIM MMSE-JDD: {scheme: sfim, tx: 2, colour: 0, line: dashed,
                      detector: mmse-jdd, noise_error_db: -3.01, snr: -4:4:60}
  4×4 SFIM MMSE-JDD: {scheme: sfim, tx: 4, colour: 1, line: dashed,
                      detector: mmse-jdd, noise_error_db: -3.01, snr: -4:4:60}
  2×2 QSFIM MMSE-JDD: {scheme: qsfim, tx: 2, colour: 2, line: dashed,
                       detector: mmse-jdd, noise_error_db: -3.01, snr: -4:4:60}
  4×4 QSFIM MMSE-JDD: {scheme: qsfim, tx: 4, colour: 3, line: dashed,
                       detector: mmse-jdd, noise_error_db: -3.01, snr: -4:4:60}
claims:
  - {of: 2×2 SFIM ML-SIC, over: 2×2 SFIM MMSE-JDD, paper: 13.4}
  - {of: 4×4 SFIM ML-SIC, over: 4×4 SFIM MMSE-JDD, paper: 15.8}
  - {of: 2×2 QSFIM ML-SIC, over: 2×2 QSFIM MMSE-JDD, paper: 13.4}
  - {of: 4×4 QSFIM ML-SIC, over: 4×4 QSFIM MMSE-JDD, paper: 15.8}
