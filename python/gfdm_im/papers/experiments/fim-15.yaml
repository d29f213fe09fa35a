format_version: 1
title: "FIM Fig. 15"
kind: constellation
scheme: sfdmim
curves:
  dual mode with 4 + 4 points: {modulation: 4qam}
