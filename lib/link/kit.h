// The plans and tables that a FrameTracker makes once, for all its frames and threads.
#pragma once

#include "gfdm_im/frame_tracker.h"
#include "link/lag.h"
#include "link/symbols.h"
#include "link/tap_fit.h"
#include "link/tones.h"

namespace gfdm_im::link {

struct Kit : FrameTracker::Format {
    Kit(FrameTracker::Format format, span<const Sample> spectrum);

    // The channel is centred in period / 2 taps, which wrap around in a shorter block.
    const TapFit fitter;
    const size_t taps, links;
    const SymbolReader trainings, blocks;
    const ToneRemover remove_tones;
    const LagSearch find_lag;

    std::vector<Sample> training;    // the spectrum
    std::vector<Sample> comb_turns;  // [tx][period / 2]: from fitted taps to those of blocks
    // Noise is measured in `period` bands. A training's bins are in the TapFit's order.
    std::vector<int> training_bands, block_bands;
    // Frequencies spread over the band, at which a channel's quality is judged.
    static constexpr int probes = 16;
    Signal probe_tones;   // [probes][blocks.stride]
    float filled = 0;     // the share of the spectrum in use
    float bandwidth = 0;  // its RMS, in radians per sample
};

}  // namespace gfdm_im::link
