id: gfdm_im_plugin
label: GFDM-IM Plugin
category: '[GFDM-IM]'
flags: [show_id, python]

parameters:
-   id: file
    label: File
    dtype: file_open

value: ${ load_plugin(file) }

templates:
    # Imports run before any variable, and the Link may name a part.
    imports: |-
        from gnuradio.gfdm_im.plugins import load_plugin
        load_plugin(${file})
    var_make: self.${id} = ${id} = load_plugin(${file})

documentation: |-
    Runs a Python file that registers your own detectors, schemes, codes, channels, pulses or modulations, as --plugin does. Then type a part's name into a block's drop-down.

    The file runs before the variables exist, so give its path as it is, in full or from the working folder. This variable is the file as a module.

    All settings are fixed at the start.

file_format: 1
