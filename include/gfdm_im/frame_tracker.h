// Follows a frame from training symbol to training symbol, and hands its blocks to a detector.
//
// Each training's phase and delay are measured against those before it, which gives the carrier
// and clock offsets. Blocks are corrected for both, so a channel that does not fade is the same
// for all of them: it is estimated from every training at once, and the detector factors it once.
// Only when the trainings differ by more than their noise does each block get a channel of its own.
#pragma once

#include <memory>

#include "gfdm_im/frame_plan.h"
#include "gfdm_im/frame_sync.h"
#include "gfdm_im/types.h"

namespace gfdm_im {

// Antennas are scaled so that their noise is about 1.
struct TrackedFrame {
    std::vector<Sample> taps;    // [1, or blocks / run][rx][tx][taps]
    std::vector<Sample> latest;  // [rx][tx][taps] at the frame's end
    float noise;                 // what the taps leave unexplained in the trainings
    float signal;                // a link's mean power gain over the band
    double carrier;              // radians per sample
    double clock;                // extra samples received per sample sent
};

// One FrameTracker may run on several threads at once.
class FrameTracker {
public:
    struct Format {
        int rx, tx, period;
        BlockShape shape;
        int window;  // samples of ramp at each end of a block
        int delay;   // by which the preamble's mean delay exceeds the channel's
        float gain;  // of the blocks, relative to a training of unit power
    };
    // `training` is the spectrum. Bin i is sent by antenna i % tx.
    static std::unique_ptr<FrameTracker> make(Format format, span<const Sample> training);
    virtual ~FrameTracker() = default;

    virtual Format format() const = 0;
    // The channel is centred in period / 2 taps, which wrap around in a shorter block.
    virtual size_t taps() const = 0;

    // samples [rx][any length], from the acquisition's start -> blocks [blocks][rx][samples].
    // Their prefixes and suffixes are zero.
    virtual TrackedFrame track(span<const Sample> samples, const Acquisition& acquisition,
                               FramePlan plan, span<Sample> blocks) const = 0;
};

}  // namespace gfdm_im
