// Priors on bits, as the searches take them.
#pragma once

#include "core/simd.h"

namespace gfdm_im::GFDM_IM_ISA {

// A search finds a posterior and subtracts the prior. Up to this size, that is good to 0.001.
constexpr float largest_prior = 1e4f;

// Huge priors saturate, and NaN says nothing.
GFDM_IM_INLINE Floats usable_prior(Floats llr) {
    return llr == llr ? min(max(llr, splat(-largest_prior)), splat(largest_prior)) : 0;
}
GFDM_IM_INLINE float usable_prior(float llr) { return usable_prior(splat(llr))[0]; }

// Fills costs[2^bits] with -ln P of each value of some bits, the first the most significant. The
// likeliest value costs nothing, so a huge prior does not blur the metrics that it agrees with.
template <class V>
GFDM_IM_INLINE void prior_costs(const V* llrs, int bits, V* costs) {
    costs[0] = V{};
    for (int bit = 0; bit < bits; ++bit) {
        const V llr = llrs[bits - 1 - bit], zero = llr > 0 ? llr : 0, one = zero - llr;
        for (int i = 0; i < 1 << bit; ++i) {
            costs[i + (1 << bit)] = costs[i] + one;
            costs[i] += zero;
        }
    }
}

}  // namespace gfdm_im::GFDM_IM_ISA
