format_version: 1
title: "2×2 SFIM on EPA's true delays at two sample rates, 4-QAM"
scheme: sfim
tx: 2
refine: false
channel: epa
snr: -4:4:60
precision: 0.1
curves:
  ZF-SDD, 1.92 MS/s: {sample_rate: 1.92M, detector: zf-sdd, colour: 0, line: dashed}
  ZF-SDD, 30.72 MS/s: {sample_rate: 30.72M, detector: zf-sdd, colour: 0}
  MMSE-JDD, 1.92 MS/s: {sample_rate: 1.92M, detector: mmse-jdd, colour: 1, line: dashed}
  MMSE-JDD, 30.72 MS/s: {sample_rate: 30.72M, detector: mmse-jdd, colour: 1}
  ML-SIC, 1.92 MS/s: {sample_rate: 1.92M, snr: -4:2:30, colour: 2, line: dashed}
  ML-SIC, 30.72 MS/s: {sample_rate: 30.72M, snr: -4:2:30, colour: 2}
claims:
  - {of: "ML-SIC, 1.92 MS/s", over: "ZF-SDD, 1.92 MS/s", paper: 25.7}
  - {of: "ML-SIC, 1.92 MS/s", over: "MMSE-JDD, 1.92 MS/s", paper: 13.4}
  - {of: "ML-SIC, 30.72 MS/s", over: "ZF-SDD, 30.72 MS/s", paper: 25.7}
  - {of: "ML-SIC, 30.72 MS/s", over: "MMSE-JDD, 30.72 MS/s", paper: 13.4}
