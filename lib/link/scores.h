// The loop over samples behind FrameScanner's scores. frame_sync.h has the method.
#pragma once

#include "gfdm_im/types.h"

namespace gfdm_im::link {

constexpr size_t hops_per_period = 8;
// The scanner's step. It fills the widest vector, and is short enough that a frame is found before
// its last sample has come.
constexpr size_t hops_per_step = 16;

// For each hop of the step that starts at x: adds to `products` the correlation coefficient of its
// samples with those a period before, and to `heard` 1 unless either is silent. Means are taken
// out. `hop` is a multiple of 16.
void correlate_hops(const Sample* x, size_t hop, Sample* products, float* heard);

}  // namespace gfdm_im::link
