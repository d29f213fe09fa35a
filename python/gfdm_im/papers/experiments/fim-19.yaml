format_version: 1
title: "FIM Fig. 19"
kind: constellation
scheme: sfdmim
curves:
  dual mode with 8 + 8 points: {modulation: 8qam}
