id: gfdm_im_link
label: GFDM-IM Link
category: '[GFDM-IM]'
flags: [show_id, python]

parameters:
-   id: scheme
    label: Scheme
    dtype: enum
    default: sm
    options: [plain, im, dmim, ssk, sm, qsm, sfim, sfdmim, qsfim, qsfdmim]
    option_labels: [Plain, IM, DMIM, SSK, SM, QSM, SFIM, SFDMIM, QSFIM, QSFDMIM]
-   id: tx
    label: Transmit antennas
    dtype: int
    default: 2
    options: [1, 2, 4, 8]
-   id: rx
    label: Receive antennas
    dtype: int
    default: 2
-   id: modulation
    label: Modulation
    dtype: raw
    default: "'4qam'"
    options: ["'bpsk'", "'4qam'", "'8qam'", "'16qam'", "'64qam'", "'4qam-ring'"]
    option_labels: [BPSK, 4-QAM, 8-QAM, 16-QAM, 64-QAM, 4-QAM ring (dual mode)]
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
    hide: ${ 'none' if 'im' in scheme else 'all' }
-   id: patterns
    label: Index patterns
    dtype: raw
    default: "'auto'"
    options: ["'auto'", "'table'", "'combinatorial'"]
    option_labels: [Automatic, The papers' table, Combinatorial]
    hide: ${ 'part' if 'im' in scheme else 'all' }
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

value: ${ gfdm_im.LinkConfig(gfdm_im.Waveform(subcarriers, subsymbols, pulse, rolloff, cp, cs, window, active, guard, null_dc), gfdm_im.Scheme(scheme, tx, modulation, group_size, group_active, patterns), rx) }

templates:
    imports: from gnuradio import gfdm_im
    var_make: |-
        self.${id} = ${id} = gfdm_im.LinkConfig(
            gfdm_im.Waveform(${subcarriers}, ${subsymbols}, ${pulse}, ${rolloff}, ${cp}, ${cs}, ${window}, ${active}, ${guard}, ${null_dc}),
            gfdm_im.Scheme('${scheme}', ${tx}, ${modulation}, ${group_size}, ${group_active}, ${patterns}),
            ${rx})

documentation: |-
    The link's configuration. Give this variable's id to each GFDM-IM block; their ports then follow its antenna counts.

    Modulation, Index patterns and Pulse also take your own points, rows of positions and taps. One subsymbol is OFDM. Guard subcarriers stay empty at each band edge; Active subcarriers is None for all, or a list.

    In expressions, use link.tx, link.rx, link.bits_per_block and link.waveform.block_samples.

file_format: 1
