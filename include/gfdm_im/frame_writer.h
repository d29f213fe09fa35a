// Puts a frame together. Each block goes from bits to its place while it is still in the cache.
#pragma once

#include "gfdm_im/codebook.h"
#include "gfdm_im/fft.h"
#include "gfdm_im/frame_plan.h"
#include "gfdm_im/modem.h"
#include "gfdm_im/stc.h"

namespace gfdm_im {

// One FrameWriter may run on several threads at once.
class FrameWriter {
public:
    // Each has a row for each antenna. The chips are the header's spectrum when all bits are 1,
    // scaled for an unnormalised transform; the others are samples. Blocks are scaled by `gain`.
    FrameWriter(int tx, span<const Sample> preamble, span<const Sample> header_chips,
                span<const Sample> training, float gain);

    struct Stages {
        const Codebook& codebook;
        span<const int32_t> places;  // as Codebook::map takes them
        const Modem& modem;
        const TrStc* stc;  // or null
    };

    // `header` has a bit for each bin. Fills frame [tx][samples], with I and Q clipped to ±1, and
    // returns the number of samples that this changed.
    size_t write(span<const uint8_t> header, span<const uint8_t> bits, Stages stages,
                 FramePlan plan, span<Sample> frame) const;

    const size_t tx;

private:
    const std::vector<Sample> preamble_, header_chips_, training_;
    const float gain_;
    const Fft to_time_;
};

}  // namespace gfdm_im
