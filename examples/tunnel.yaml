# Both ends of a two-way link between B210s. The second end adds --reverse.
version: 1
source: uhd:type=b200
sink: uhd:type=b200
sample-rate: 1M
tx: 2
tx-frequency: 2.42G
rx-frequency: 2.46G
tx-antenna: TX/RX
rx-antenna: RX2
tx-gain: 40
rx-gain: 30
link: bench
