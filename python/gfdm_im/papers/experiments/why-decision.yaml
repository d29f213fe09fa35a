# The SFIM paper's Table I counts NT + NQ multiplications for SM's decision: the strongest antenna
# first, then its symbol. A joint decision among 16-PSK words picks the antenna in that way too.
format_version: 1
title: "SM's antenna bits from a joint decision (BPSK) and from the strongest antenna (16-PSK)"
scheme: sm
counter: antenna
channel: exponential
snr: 16:4:60
precision: 0.07
curves:
  2×2 ZF-SDD, joint: {tx: 2, detector: zf-sdd, modulation: bpsk, colour: 0}
  2×2 ZF-SDD, strongest: {tx: 2, detector: zf-sdd, modulation: 16psk, colour: 0, line: dashed}
  4×4 ZF-SDD, joint: {tx: 4, detector: zf-sdd, modulation: bpsk, colour: 1}
  4×4 ZF-SDD, strongest: {tx: 4, detector: zf-sdd, modulation: 16psk, colour: 1, line: dashed}
  4×4 MMSE-JDD, joint: {tx: 4, detector: mmse-jdd, modulation: bpsk, colour: 2}
  4×4 MMSE-JDD, strongest: {tx: 4, detector: mmse-jdd, modulation: 16psk, colour: 2, line: dashed}
claims:
  - {of: "2×2 ZF-SDD, joint", over: "2×2 ZF-SDD, strongest"}
  - {of: "4×4 ZF-SDD, joint", over: "4×4 ZF-SDD, strongest"}
  - {of: "4×4 MMSE-JDD, joint", over: "4×4 MMSE-JDD, strongest"}
