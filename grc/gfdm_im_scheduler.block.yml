id: gfdm_im_scheduler
label: Uplink Scheduler
category: '[GFDM-IM]/Multi-user'
flags: [python]

parameters:
-   id: uplink
    label: Uplink
    dtype: raw
    default: uplink
    hide: part
-   id: method
    label: Method
    dtype: enum
    default: gain
    options: [fixed, random, gain, optimal, fair]
    option_labels: [Fixed, Random priority, Higher-gain priority, Optimal (largest sum), Fair (largest product)]
-   id: period
    label: Period (frames)
    dtype: int
    default: 64
-   id: latency
    label: Latency (frames)
    dtype: int
    default: 0
-   id: seed
    label: Seed
    dtype: int
    default: 0
    hide: ${ 'part' if method == 'random' else 'all' }

inputs:
-   id: quality
    domain: message
    optional: false

outputs:
-   id: allocation
    domain: message
    optional: false

asserts:
- ${ uplink.users >= 1 }
- ${ 0 <= latency < period <= 65536 }
- ${ seed >= 0 }

templates:
    imports: |-
        from gnuradio import gfdm_im
        from gnuradio.gfdm_im import blocks as gfdm_im_blocks
    make: gfdm_im_blocks.Scheduler(${uplink}, '${method}', ${period}, ${latency}, ${seed})

documentation: |-
    Gives each user a subchannel, from the Uplink Estimator's quality messages. Connect allocation to every Subchannel Mapper and Pilot Inserter and to the Uplink Estimator, and turn Scheduled on in each.

    A round starts with one frame for each subchannel, in which the users take turns on all of them, still sending data. Period frames follow. The new allocation starts Latency frames into those, which gives the messages time to arrive.

    All settings are fixed at the start.

file_format: 1
