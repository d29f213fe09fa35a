# A dense simulation affords few channel draws. ZF's errors come from the rare worst of them.
format_version: 1
title: "ZF-SDD from 100 channel draws, 2×2 SFDMIM, 4-QAM"
scheme: sfdmim
tx: 2
refine: false
detector: zf-sdd
snr: -4:4:60
curves:
  Full run: {colour: 5}
  100 draws, seed 1: {seed: 1, max_blocks: 100, colour: 0, line: dashed}
  100 draws, seed 2: {seed: 2, max_blocks: 100, colour: 1, line: dashed}
  100 draws, seed 3: {seed: 3, max_blocks: 100, colour: 2, line: dashed}
  100 draws, seed 4: {seed: 4, max_blocks: 100, colour: 3, line: dashed}
claims:
  - {of: Full run, over: "100 draws, seed 1"}
  - {of: Full run, over: "100 draws, seed 2"}
  - {of: Full run, over: "100 draws, seed 3"}
  - {of: Full run, over: "100 draws, seed 4"}
