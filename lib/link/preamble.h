// The Acquirer's measurements that need no knowledge of the sequence: levels, DC and noise.
#pragma once

#include "gfdm_im/frame_sync.h"
#include "link/vectors.h"

namespace gfdm_im::link {

// An Acquirer's view [rx][length] without DC, and with loud stretches brought down to the usual
// level: pulses, and the start of a burst before an AGC has settled.
struct LevelView {
    LevelView(span<const Sample> view, int rx, int period);

    const size_t length;
    Signal samples;
    std::vector<Sample> dc;    // [rx], as far as a mean tells it
    std::vector<float> power;  // [rx], per sample
};

// Fills in `dc`, `noise`, `power` and `carrier_error`, given `start` in the view and `carrier`.
void measure_levels(const FrameLayout& layout, span<const Sample> view, const LevelView& level,
                    Acquisition& found);

// The power of a preamble at each of its period's delays, and where that gathers.
class DelayProfile {
public:
    // The share of the delays that a channel may spread over: a prefix of P/4, and the antennas'
    // cyclic delays of P/8.
    static constexpr float window_share = 3.f / 8;

    explicit DelayProfile(span<const float> power);

    float share = 0;     // of the energy in the best window: window_share for noise, 1 without
    int mean_delay = 0;  // of what stands above the noise there, from -P/2 to P/2
};

}  // namespace gfdm_im::link
