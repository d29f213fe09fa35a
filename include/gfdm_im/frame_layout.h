// The shape of frames, as link/frame.py hands it to the kernels. They hold no copy of it.
#pragma once

#include "gfdm_im/types.h"

namespace gfdm_im {

// The preamble and the header, which all frames on a waveform share.
struct FrameLayout {
    std::vector<Sample> preamble;  // the spectrum of one period
    std::vector<float> signs;      // of its repetitions
    int header_prefix;
    // Bin i of the header carries coded bit header_bits[i] times header_chips[i], which is zero on
    // empty bins.
    std::vector<Sample> header_chips;
    std::vector<int32_t> header_bits;

    int period() const { return preamble.size(); }
    int periods() const { return signs.size(); }
    int header_bins() const { return header_chips.size(); }
    int head_samples() const { return periods() * period() + header_prefix + header_bins(); }
    // The sign of period i + 1 times that of period i.
    float flip(int i) const { return signs[i] * signs[i + 1]; }
};

// Where one frame's parts start, prefix included, in samples from the frame's start.
struct FramePlan {
    span<const int32_t> trainings, blocks;
    int run;  // blocks that go together, and must share a channel
};

}  // namespace gfdm_im
