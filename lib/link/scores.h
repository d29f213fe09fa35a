// How much each place in a stream looks like the start of a preamble. frame_sync.h has the method.
#pragma once

#include "gfdm_im/frame_sync.h"

namespace gfdm_im::link {

constexpr size_t hops_per_period = 8;
constexpr size_t preamble_hops = 5 * hops_per_period;

// Scores the hops that start at antennas[r] + i * hop, where hop is a multiple of 16. It reads from
// a period before the first hop to the end of the last one's preamble. A score is significant if
// its height exceeds `needed` times the variance that it would have without a preamble.
void score_hops(span<const Sample* const> antennas, size_t hop, float needed,
                span<PreambleScore> scores);

}  // namespace gfdm_im::link
