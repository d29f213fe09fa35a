// What the soft searches share: sums of likelihoods, and the way from metrics to LLRs.
#pragma once

#include <numbers>

#include "detectors/priors.h"

namespace gfdm_im::GFDM_IM_ISA {

constexpr float largest_llr = 1e6f;

// exp(-x) to 3 %, for x >= 0, by writing -x / ln 2 into a float's exponent.
GFDM_IM_INLINE Floats rough_decay(Floats x) {
    return Floats(__builtin_convertvector(max(1064986816.0f - x * 12102203.0f, Floats{}), Ints));
}

// ln(1 + exp(-x)) to 1e-6, for x >= 0.
GFDM_IM_INLINE Floats log_one_plus_decay(Floats x) {
    const Floats power = min(x, splat(40)) * std::numbers::log2e_v<float>;
    const Ints whole = __builtin_convertvector(power + 0.5f, Ints);
    const Floats r = (__builtin_convertvector(whole, Floats) - power) * std::numbers::ln2_v<float>;
    Floats series = splat(1);
    for (float n = 6; n > 0; --n) series = 1.0f + series * r * (1 / n);
    const Floats decay = series * Floats((127 - whole) << 23);
    const Floats s = decay / (2.0f + decay);  // ln(1 + y) = 2 artanh(y / (2 + y))
    Floats sum{};
    for (float n = 11; n > 0; n -= 2) sum = 2 / n + sum * (s * s);
    return sum * s;
}

// The metric of "a or b".
struct MaxLog {
    GFDM_IM_INLINE Floats operator()(Floats a, Floats b) const { return min(a, b); }
};
struct Exact {
    Floats operator()(Floats a, Floats b) const {
        return min(a, b) - log_one_plus_decay(abs(a - b));
    }
};

// LLRs of some bits, from the metrics given[2^bits] of their values, which it uses up: it takes the
// bits from the last to the first, folding each one away. `priors`, unless null, are subtracted.
template <class Merge>
GFDM_IM_INLINE void fold_field(Floats* given, int bits, const Floats* priors, Merge merge,
                               Floats* llrs) {
    for (int bit = bits - 1; bit >= 0; --bit) {
        Floats zero = given[0], one = given[1];
        given[0] = merge(zero, one);
        for (int i = 1; i < 1 << bit; ++i) {
            zero = merge(given[2 * i], zero);
            one = merge(given[2 * i + 1], one);
            given[i] = merge(given[2 * i], given[2 * i + 1]);
        }
        const Floats llr = priors ? zero - one - priors[bit] : zero - one;
        llrs[bit] = min(max(llr, splat(-largest_llr)), splat(largest_llr));
    }
}

// out[lane][row] = rows[row][lane], for the first `count` lanes
inline void transpose(const Floats* rows, int height, int count, float* out) {
    if (height < 4 || count < lanes) {
        for (int row = 0; row < height; ++row)
            for (int lane = 0; lane < count; ++lane) out[lane * height + row] = rows[row][lane];
        return;
    }
    const auto zip = [](Floats a, Floats b) {
        return std::pair(shuffle(a, b, [](int i) { return i / 2 + i % 2 * lanes; }),
                         shuffle(a, b, [](int i) { return (i + lanes) / 2 + i % 2 * lanes; }));
    };
    for (int next = 0; next < height; next += 4) {
        const int row = std::min(next, height - 4);  // the last four may overlap those before
        const auto [even_low, even_high] = zip(rows[row], rows[row + 2]);
        const auto [odd_low, odd_high] = zip(rows[row + 1], rows[row + 3]);
        const auto [q0, q1] = zip(even_low, odd_low);
        const auto [q2, q3] = zip(even_high, odd_high);
        const Floats fours[] = {q0, q1, q2, q3};
        for (int lane = 0; lane < lanes; ++lane)
            std::memcpy(out + lane * height + row, reinterpret_cast<const char*>(fours) + 16 * lane,
                        16);
    }
}

}  // namespace gfdm_im::GFDM_IM_ISA
