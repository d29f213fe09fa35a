id: gfdm_im_two_way_link
label: Two-Way Link
category: '[GFDM-IM]/Packets'
flags: [python]

parameters:
-   id: tx
    label: Transmit antennas
    dtype: int
    default: 2
    options: [1, 2, 4, 8]
-   id: rx
    label: Receive antennas
    dtype: int
    default: 2
-   id: sample_rate
    label: Sample rate
    dtype: real
    default: 1e6
-   id: link
    label: Link name
    dtype: string
    default: gfdm
-   id: amplitude
    label: Amplitude
    dtype: real
    default: 0.2
-   id: continuous
    label: Timing
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Bursts, Continuous]
-   id: length_tag
    label: Length tag
    dtype: string
    default: packet_len
    hide: ${ 'all' if continuous == 'True' else 'part' }
-   id: lead
    label: Lead (s)
    dtype: real
    default: 0.01
    hide: part
-   id: queue
    label: Queue (s)
    dtype: real
    default: 0.05
    hide: part
-   id: waveform
    label: Waveform
    dtype: raw
    default: None
    hide: part
-   id: detector
    label: Detector
    dtype: string
    default: ml-sic
    options: [ml-sic, mmse-jdd, zf-sdd]
    hide: part

inputs:
-   {domain: stream, dtype: complex, multiplicity: '${ rx }'}
-   {domain: message, id: send, optional: true}

outputs:
-   {domain: stream, dtype: complex, multiplicity: '${ tx }'}
-   {domain: message, id: pdus, optional: true}
-   {domain: message, id: status, optional: true}

asserts:
- ${ tx in (1, 2, 4, 8) and 1 <= rx <= 64 }
- ${ sample_rate >= 1 and lead >= 0 and 0 <= queue <= 60 and 0 < amplitude <= 1 }

templates:
    imports: from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: |-
        gfdm_im_blocks.TwoWayLink(
            ${waveform}, ${tx}, ${rx}, ${sample_rate}, ${link}, amplitude=${amplitude},
            queue=${queue}, detector=${detector}, continuous=${continuous},
            length_tag=${length_tag}, lead=${lead})
    callbacks:
    - set_amplitude(${amplitude})

documentation: |-
    One end of a link that delivers PDUs once each and in order, with acknowledgements, retries and a mode that follows the channel. It neither encrypts nor authenticates.

    PDUs at the send port come out of the pdus port of the other end, which is another such block or gfdm-im tunnel with the same link name and waveform. Join both ports to a TUNTAP PDU or a Socket PDU. PDUs beyond Queue seconds of traffic are dropped, and counted in the status.

    The stream inputs come from the receiving radio, and the outputs go to the transmitting one, on another frequency. Timing, Length tag and Lead are as in the Packet Transmitter. The block keeps real time by itself, and needs no Throttle.

    Fixed at the start: Transmit antennas, Receive antennas, Sample rate, Link name, Timing, Length tag, Lead (s), Queue (s), Waveform, Detector. The other settings follow a variable, such as a slider.

file_format: 1
