#include "link/scores.h"

#include "core/simd.h"

namespace gfdm_im::GFDM_IM_ISA {
namespace {

using link::hops_per_period;
using link::preamble_hops;

// Of x[n], of x[n] conj(x[n - period]) and of |x[n]|^2.
struct Sums {
    Samples sum, product;
    Floats energy;
};

// Lane i is the sum of lanes 2i and 2i + 1 of a followed by b.
GFDM_IM_INLINE Floats add_pairs(Floats a, Floats b) {
    return shuffle(a, b, [](int i) { return 2 * i; }) +
           shuffle(a, b, [](int i) { return 2 * i + 1; });
}
GFDM_IM_INLINE Samples add_pairs(Samples a, Samples b) {
    return {add_pairs(a.re, b.re), add_pairs(a.im, b.im)};
}

// With Count = lanes, the sums of hop `first` + i in lane i. Hops from `end` on are empty.
template <int Count = lanes>
GFDM_IM_INLINE Sums sum_hops(const Sample* x, size_t hop, size_t first, size_t end) {
    if constexpr (Count > 1) {
        const Sums a = sum_hops<Count / 2>(x, hop, first, end);
        const Sums b = sum_hops<Count / 2>(x, hop, first + Count / 2, end);
        return {add_pairs(a.sum, b.sum), add_pairs(a.product, b.product),
                add_pairs(a.energy, b.energy)};
    } else {
        Sums sums{};
        for (size_t n = first * hop; first < end && n < (first + 1) * hop; n += lanes) {
            const Samples now = load_samples(x + n);
            sums.sum = sums.sum + now;
            sums.product.add(now, load_samples(x + n - hops_per_period * hop).conj());
            sums.energy += now.norm();
        }
        return sums;
    }
}

// The sums over the period that starts at each hop, in a row for each part.
class PeriodSums {
public:
    explicit PeriodSums(size_t hops)
        : hops_(hops), row_(whole_vectors(hops) + 2 * lanes), parts_(5 * row_) {}

    void measure(const Sample* x, size_t hop) {
        for (size_t i = 0; i < hops_; i += lanes) {
            const Sums s = sum_hops(x, hop, i, hops_);
            const Floats parts[] = {s.sum.re, s.sum.im, s.product.re, s.product.im, s.energy};
            for (int p = 0; p < 5; ++p) store(&parts_[p * row_ + i], parts[p]);
        }
        for (size_t step = 1; step < hops_per_period; step *= 2)
            for (float* row = parts_.data(); row < parts_.data() + parts_.size(); row += row_)
                for (size_t i = 0; i < hops_; i += lanes)
                    store(row + i, load(row + i) + load(row + i + step));
    }
    GFDM_IM_INLINE Sums operator[](size_t i) const {
        const auto part = [&](int p) { return load(&parts_[p * row_ + i]); };
        return {{part(0), part(1)}, {part(2), part(3)}, part(4)};
    }

private:
    const size_t hops_, row_;
    Buffer<float> parts_;
};

struct Evidence {
    Samples correlation;
    Floats variance;

    GFDM_IM_INLINE void add(const PeriodSums& sums, size_t i, float per_sample) {
        constexpr size_t period = hops_per_period;
        const Sums a = sums[i], b = sums[i + period], c = sums[i + 2 * period],
                   d = sums[i + 3 * period], e = sums[i + 4 * period];
        const Samples sum = a.sum + b.sum + c.sum + d.sum + e.sum, mean = sum * splat(per_sample);
        const Floats raw = a.energy + b.energy + c.energy + d.energy + e.energy;
        const Floats dc = (sum * mean.conj()).re;
        const Ints heard = raw - dc > 1e-5f * raw + 1e-35f;  // more than DC and rounding
        // Each antenna is scaled by its own power, and the mean is taken out of each product.
        const Floats scale = heard ? 1.25f / (raw - dc) : 0;
        const Samples early = b.product + c.product, late = d.product + e.product;
        correlation = correlation + (early - late - mean.conj() * (b.sum + c.sum - d.sum - e.sum) -
                                     mean * (a.sum + b.sum - c.sum - d.sum).conj()) *
                                        scale;
        // A tone repeats in every period. It counts as power but cancels in the correlation.
        const Samples steady = (early + late - Samples{0.8f * dc, {}}) * scale;
        variance += heard ? max(1 - steady.norm(), splat(0.01f)) : 0;
    }
};

}  // namespace

void score_hops(span<const Sample* const> antennas, size_t hop, float needed,
                span<PreambleScore> scores) {
    PeriodSums sums(scores.size() + preamble_hops - 1);
    Buffer<Evidence> evidence(whole_vectors(scores.size()) / lanes);
    for (const Sample* x : antennas) {
        sums.measure(x, hop);
        for (size_t v = 0; v < evidence.size(); ++v)
            evidence[v].add(sums, v * lanes, 1.f / (preamble_hops * hop));
    }
    for (size_t i = 0; i < scores.size(); ++i) {
        const Evidence& found = evidence[i / lanes];
        const Sample correlation(found.correlation.re[i % lanes], found.correlation.im[i % lanes]);
        const float height = std::norm(correlation);
        scores[i] = {height, height > needed * found.variance[i % lanes], correlation};
    }
}

}  // namespace gfdm_im::GFDM_IM_ISA

#if GFDM_IM_ONCE
namespace gfdm_im {

GFDM_IM_EXPORT(score_hops)

void link::score_hops(span<const Sample* const> antennas, size_t hop, float needed,
                      span<PreambleScore> scores) {
    GFDM_IM_CHOOSE(score_hops)(antennas, hop, needed, scores);
}

}  // namespace gfdm_im
#endif
