// From a frame's samples to its message in one call, so that a thread needs no Python to decode.
#pragma once

#include <functional>

#include "gfdm_im/frame_tracker.h"
#include "gfdm_im/payload.h"
#include "gfdm_im/shared_detector.h"
#include "gfdm_im/stc.h"

namespace gfdm_im {

// How a mode's blocks become LLRs. Several threads may use one at once.
struct FrameDemodulator {
    std::function<void(Batch, span<float>)> detect;
    const TrStc* stc;  // or null
    size_t antennas;   // the first so many send blocks
    size_t bits;       // of a block

    // blocks [blocks][rx][samples], taps [channels][rx][tx][length] -> [blocks][bits].
    void llrs(span<const Sample> blocks, span<const Sample> taps, size_t rx, size_t tx,
              size_t length, float noise_var, span<float> out) const;
};

struct FrameStages {
    const FrameTracker& tracker;
    const FrameDemodulator& demodulator;
    PayloadReader& payload;  // holds the packets afterwards
};

struct FrameReading {
    TrackedFrame track;                // its noise is at most 60 dB below its signal
    std::vector<Sample> first_blocks;  // [run][rx][samples]
};

// Gives nothing if the frame's channel is zero or beyond measure.
std::optional<FrameReading> read_frame(span<const Sample> samples, const Acquisition& acquisition,
                                       FramePlan plan, FrameStages stages);

}  // namespace gfdm_im
