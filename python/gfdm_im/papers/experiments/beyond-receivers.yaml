format_version: 1
title: "Fewer receive than transmit antennas: SM from 4 antennas, 4-QAM"
scheme: sm
tx: 4
snr: -6:2:40
curves:
  4 receive, ML-SIC: {rx: 4}
  3 receive, ML-SIC: {rx: 3}
  2 receive, ML-SIC: {rx: 2}
  4 receive, MMSE-JDD: {detector: mmse-jdd, refine: false, snr: -4:4:60, colour: 7, line: dashed}
claims:
  - {of: "3 receive, ML-SIC", over: "4 receive, MMSE-JDD"}
  - {of: "2 receive, ML-SIC", over: "4 receive, MMSE-JDD"}
