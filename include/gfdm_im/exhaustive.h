// Exhaustive ML for y = H x + white noise, where x is a row of groups and each group is one of the
// same 2^b codewords.
//
// The groups are split into two halves, and each half's responses are summed once per matrix. A
// candidate is then a row (first half) and a column (second half, one to a SIMD lane) of a table of
// distances. Every bit belongs to one half, so the rows' and columns' minima, or their
// log-sum-exps, give all LLRs.
//
// NaN in y counts as zero, the noise is floored at 100 dB below the strongest entry of H, and an
// all-zero H gives LLRs of zero. Max-log LLRs have the signs of the likeliest x.
#pragma once

#include "gfdm_im/types.h"

namespace gfdm_im {

struct ExhaustiveShape {
    static constexpr int max_bits = 24, max_group_bits = 16;

    size_t dimension, groups, group_width;
    int group_bits;
};

// codewords [2^group_bits][group_width], matrices [n][dimension][groups * group_width],
// noise_vars [n] and y [n][run][dimension] give llrs [n][run][groups * group_bits].
// `priors` is empty or shaped like `llrs`, which are then extrinsic, as for a Detector.
void search_all(ExhaustiveShape shape, span<const Sample> codewords, span<const Sample> matrices,
                span<const float> noise_vars, span<const Sample> y, bool exact,
                span<const float> priors, span<float> llrs);

}  // namespace gfdm_im
