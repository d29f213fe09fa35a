// Where a frame's parts start, prefix included, in samples from the frame's start.
#pragma once

#include "gfdm_im/types.h"

namespace gfdm_im {

struct FramePlan {
    span<const int32_t> trainings, blocks;
    int run;  // blocks that go together, and must share a channel
};

}  // namespace gfdm_im
