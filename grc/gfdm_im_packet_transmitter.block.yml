id: gfdm_im_packet_transmitter
label: Packet Transmitter
category: '[GFDM-IM]/Packets'
flags: [python]

parameters:
-   id: tx
    label: Antennas
    dtype: int
    default: 2
    options: [1, 2, 4, 8]
-   id: scheme
    label: Scheme
    dtype: enum
    default: sm
    options: [plain, im, dmim, ssk, sm, qsm, sfim, sfdmim, qsfim, qsfdmim]
    option_labels: [Plain, IM, DMIM, SSK, SM, QSM, SFIM, SFDMIM, QSFIM, QSFDMIM]
-   id: stc
    label: TR-STC
    dtype: bool
    default: 'False'
    hide: ${ 'none' if scheme in ('plain', 'im', 'dmim') else 'all' }
-   id: modulation
    label: Modulation
    dtype: enum
    default: 4qam
    options: [bpsk, 4qam, 8qam, 16qam, 64qam, 4qam-ring]
    option_labels: [BPSK, 4-QAM, 8-QAM, 16-QAM, 64-QAM, 4-QAM ring (dual mode)]
    hide: ${ 'all' if scheme == 'ssk' else 'none' }
-   id: code
    label: Code
    dtype: enum
    default: conv-1/2
    options: [none, conv-1/3, conv-1/2, conv-2/3, conv-3/4]
    option_labels: [None, Rate 1/3, Rate 1/2, Rate 2/3, Rate 3/4]
-   id: group_size
    label: Group size
    dtype: int
    default: 4
    hide: ${ 'part' if 'im' in scheme else 'all' }
-   id: group_active
    label: Active in a group
    dtype: int
    default: 2
    hide: ${ 'part' if 'im' in scheme else 'all' }
-   id: waveform
    label: Waveform
    dtype: raw
    default: None
    hide: part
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
-   id: sample_rate
    label: Sample rate
    dtype: real
    default: 1.92e6
    hide: ${ 'all' if continuous == 'True' else 'part' }
-   id: lead
    label: Lead (s)
    dtype: real
    default: 0.05
    hide: ${ 'all' if continuous == 'True' else 'part' }
-   id: padding
    label: Padding
    dtype: int
    default: 64
    hide: part

inputs:
-   {domain: message, id: pdus}
-   {domain: message, id: mode, optional: true}

outputs:
-   {domain: stream, dtype: complex, multiplicity: '${ tx }'}
-   {domain: message, id: sent, optional: true}

asserts:
- ${ tx in (1, 2, 4, 8) }
- ${ sample_rate >= 1 and lead >= 0 and padding >= 0 }
- ${ gfdm_im.Transmitter(waveform, tx, gfdm_im.Mode(scheme, modulation, code, stc and scheme in ('plain', 'im', 'dmim'), group_size, group_active), amplitude) is not None }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: |-
        gfdm_im_blocks.PacketTransmitter(
            ${waveform}, ${tx},
            gfdm_im.Mode('${scheme}', '${modulation}', '${code}', ${stc if scheme in ('plain', 'im', 'dmim') else False}, ${group_size}, ${group_active}),
            ${amplitude}, continuous=${continuous}, sample_rate=${sample_rate},
            length_tag=${length_tag}, lead=${lead}, padding=${padding})

documentation: |-
    Sends each PDU of up to 4096 bytes as one frame, on one stream for each antenna.

    Bursts: each frame has a length tag and a tx_time. Give the USRP Sink the same tag name and sample rate, and set its Sync to PC Clock. A frame is due Lead seconds from now, or when the one before it ends; a tx_time in the PDU's metadata overrides that. A Lead of 0 leaves tx_time out.

    Continuous: zeros fill the time between frames, and there are no tags. It needs a radio or a Throttle to set the pace.

    The mode port takes a symbol such as "qsm 16qam conv-3/4", as the Packet Receiver recommends them. The sent port repeats each PDU with its sequence number, for the Packet Meter.

    Waveform is None for the default, or for example link.waveform; the receiver needs the same. Amplitude is the RMS over all antennas, where 1 is full scale. Padding is the number of zeros after each frame.

file_format: 1
