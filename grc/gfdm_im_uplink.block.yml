id: gfdm_im_uplink
label: GFDM-IM Uplink
category: '[GFDM-IM]/Multi-user'
flags: [show_id, python]

parameters:
-   id: antennas
    label: Users' antennas
    dtype: int_vector
    default: '[1, 1, 1, 2, 2, 2, 2, 2]'
-   id: rx
    label: Receive antennas
    dtype: int
    default: 1
-   id: subchannels
    label: Subchannels
    dtype: raw
    default: None
    hide: part
-   id: spacing
    label: Spacing
    dtype: raw
    default: None
    hide: part
-   id: allocation
    label: Allocation
    dtype: raw
    default: None
    hide: part
-   id: pilot_boost_db
    label: Pilot boost (dB)
    dtype: real
    default: 3.0
-   id: pairs
    label: Pairs in a frame
    dtype: int
    default: 1
-   id: scheme
    label: Scheme
    category: Scheme
    dtype: string
    default: plain
    options: [plain, im, dmim, mmim]
    option_labels: [Plain, IM, DMIM, MMIM]
-   id: modulation
    label: Modulation
    category: Scheme
    dtype: raw
    default: "'16qam'"
    options: ["'bpsk'", "'4qam'", "'8qam'", "'16qam'", "'32qam'", "'64qam'", "'256qam'", "'8psk'", "'16psk'"]
    option_labels: [BPSK, 4-QAM, 8-QAM, 16-QAM, 32-QAM, 64-QAM, 256-QAM, 8-PSK, 16-PSK]
-   id: group_size
    label: Group size
    category: Scheme
    dtype: int
    default: 4
    hide: ${ 'all' if scheme == 'plain' else 'none' }
-   id: group_active
    label: Active in a group
    category: Scheme
    dtype: int
    default: 2
    hide: ${ 'all' if scheme in ('plain', 'mmim') else 'none' }
-   id: subcarriers
    label: Subcarriers
    category: Waveform
    dtype: int
    default: 128
-   id: subsymbols
    label: Subsymbols
    category: Waveform
    dtype: int
    default: 7
-   id: pulse
    label: Pulse
    category: Waveform
    dtype: raw
    default: "'rc_fd'"
    options: ["'rc_fd'", "'rrc_fd'", "'dirichlet'"]
    option_labels: [RC (DFT grid), RRC (DFT grid), Dirichlet]
-   id: rolloff
    label: Roll-off
    category: Waveform
    dtype: real
    default: 0.25
-   id: cp
    label: Cyclic prefix
    category: Waveform
    dtype: int
    default: 9
    hide: part
-   id: cs
    label: Cyclic suffix
    category: Waveform
    dtype: int
    default: 3
    hide: part
-   id: window
    label: Edge window
    category: Waveform
    dtype: int
    default: 0
    hide: part
-   id: guard
    label: Guard subcarriers
    category: Waveform
    dtype: int
    default: 0
    hide: part

value: ${ gfdm_im.Uplink(gfdm_im.Waveform(subcarriers, subsymbols, pulse, rolloff, cp, cs, window, guard=guard), gfdm_im.Scheme(scheme, 1, modulation, group_size, group_active), antennas, rx, subchannels, spacing, allocation, pilot_boost_db, pairs) }

templates:
    imports: from gnuradio import gfdm_im
    var_make: |-
        self.${id} = ${id} = gfdm_im.Uplink(
            gfdm_im.Waveform(${subcarriers}, ${subsymbols}, ${pulse}, ${rolloff}, ${cp}, ${cs}, ${window}, guard=${guard}),
            gfdm_im.Scheme(${scheme}, 1, ${modulation}, ${group_size}, ${group_active}),
            ${antennas}, ${rx}, ${subchannels}, ${spacing}, ${allocation}, ${pilot_boost_db}, ${pairs})

documentation: |-
    The configuration of a multi-user uplink. Give this variable's id to the multi-user blocks, and uplink.link to the Modulator and the TR-STC Encoder.

    Users' antennas lists 1 or 2 for each user. With None, there is one subchannel for each user, user u has subchannel u, and the spacing between them is one subcarrier, or none for an orthogonal pulse. Guard subcarriers stay empty at each band edge.

    In expressions, use uplink.users, uplink.bits_per_frame and uplink.frame_samples.

    All settings are fixed at the start.

file_format: 1
