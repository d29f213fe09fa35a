id: gfdm_im_link
label: GFDM-IM Link
category: '[GFDM-IM]'
flags: [show_id, python]

parameters:
-   id: scheme
    label: Scheme
    dtype: string
    default: sm
    options: [plain, im, dmim, ssk, sm, qsm, sfim, sfdmim, qsfim, qsfdmim, smx, gsm, mmim]
    option_labels: [Plain, IM, DMIM, SSK, SM, QSM, SFIM, SFDMIM, QSFIM, QSFDMIM, Spatial multiplexing, GSM, MMIM]
-   id: tx
    label: Transmit antennas
    dtype: int
    default: 2
    options: [1, 2, 4, 8]
-   id: tx_active
    label: Active antennas
    dtype: int
    default: 2
    hide: ${ 'none' if scheme == 'gsm' else 'all' }
-   id: rx
    label: Receive antennas
    dtype: int
    default: 2
-   id: modulation
    label: Modulation
    dtype: raw
    default: "'4qam'"
    options: ["'bpsk'", "'4qam'", "'8qam'", "'16qam'", "'32qam'", "'64qam'", "'256qam'", "'8psk'", "'16psk'", "'4qam-ring'"]
    option_labels: [BPSK, 4-QAM, 8-QAM, 16-QAM, 32-QAM, 64-QAM, 256-QAM, 8-PSK, 16-PSK, 4-QAM ring (dual mode)]
    hide: ${ 'all' if scheme == 'ssk' else 'none' }
-   id: group_size
    label: Group size
    dtype: int
    default: 4
    hide: ${ 'none' if 'im' in scheme else 'all' }
-   id: group_active
    label: Active in a group
    dtype: int
    default: 2
    hide: ${ 'none' if 'im' in scheme and scheme != 'mmim' else 'all' }
-   id: patterns
    label: Index patterns
    dtype: raw
    default: "'auto'"
    options: ["'auto'", "'table'", "'combinatorial'"]
    option_labels: [Automatic, The papers' table, Combinatorial]
    hide: ${ 'part' if 'im' in scheme and scheme != 'mmim' else 'all' }
-   id: subcarriers
    label: Subcarriers
    category: Waveform
    dtype: int
    default: 128
-   id: subsymbols
    label: Subsymbols
    category: Waveform
    dtype: int
    default: 5
-   id: pulse
    label: Pulse
    category: Waveform
    dtype: raw
    default: "'rc_fd'"
    options: ["'rc_fd'", "'rrc_fd'", "'rc'", "'rrc'", "'dirichlet'"]
    option_labels: [RC (DFT grid), RRC (DFT grid), RC (sampled), RRC (sampled), Dirichlet]
-   id: rolloff
    label: Roll-off
    category: Waveform
    dtype: real
    default: 0.1
-   id: cp
    label: Cyclic prefix
    category: Waveform
    dtype: int
    default: 32
    hide: part
-   id: cs
    label: Cyclic suffix
    category: Waveform
    dtype: int
    default: 0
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
-   id: null_dc
    label: Empty DC subcarrier
    category: Waveform
    dtype: bool
    default: 'False'
    hide: part
-   id: active
    label: Active subcarriers
    category: Waveform
    dtype: raw
    default: None
    hide: part

value: ${ gfdm_im.LinkConfig(gfdm_im.Waveform(subcarriers, subsymbols, pulse, rolloff, cp, cs, window, active, guard, null_dc), gfdm_im.Scheme(scheme, tx, modulation, group_size, group_active, patterns, tx_active if scheme == 'gsm' else None), rx) }

templates:
    imports: from gnuradio import gfdm_im
    var_make: |-
        self.${id} = ${id} = gfdm_im.LinkConfig(
            gfdm_im.Waveform(${subcarriers}, ${subsymbols}, ${pulse}, ${rolloff}, ${cp}, ${cs}, ${window}, ${active}, ${guard}, ${null_dc}),
            gfdm_im.Scheme(${scheme}, ${tx}, ${modulation}, ${group_size}, ${group_active}, ${patterns}, ${ tx_active if scheme() == 'gsm' else None }),
            ${rx})

documentation: |-
    The link's configuration. Give this variable's id to each GFDM-IM block; their ports then follow its antenna counts.

    Scheme, Modulation and Pulse also take a name that a GFDM-IM Plugin registers. Modulation, Index patterns and Pulse take your own points, rows of positions and taps too. GSM needs fewer active antennas than transmit antennas. One subsymbol is OFDM. Guard subcarriers stay empty at each band edge; Active subcarriers is None for all, or a list.

    In expressions, use link.tx, link.rx, link.bits_per_block and link.waveform.block_samples.

    All settings are fixed at the start.

file_format: 1
