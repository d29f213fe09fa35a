# Two detectors, as a user might compare them.
format_version: 1
title: Détecteurs, 2×2
scheme: qsm
modulation: 4qam
subcarriers: 16
rolloff: 0.5
channel: eva
sample_rate: 1920000
snr: -4:4:40
target: 0.01
max_blocks: 200
curves:
  ZF: {detector: zf-sdd}
  ML:
    detector: ml-sic
    refine: false
claims:
  - {of: ML, over: ZF, paper: better}
