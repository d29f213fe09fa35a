# A 2x2 link for `gfdm-im tx`, `rx` and `channel`. Keys are the flags' names; flags override them.
version: 1
scheme: qsm
tx: 2
rx: 2
modulation: 4qam
code: conv-1/2
frequency: 2.45G
sample-rate: 1M

transmitter:
  gain: 20
  antenna: TX/RX

receiver:
  gain: 20
  antenna: RX2

simulator:
  channel: epa-taps
  snr: 25
  cfo: 3.3
  ppm: 20
