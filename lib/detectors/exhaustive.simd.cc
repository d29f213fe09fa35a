#include "gfdm_im/exhaustive.h"

#include <numbers>

#include "detectors/priors.h"

namespace gfdm_im::GFDM_IM_ISA {
namespace {

constexpr float noise_floor = 1e-10f, sample_limit = 1e6f, far = 1e25f;

template <class Combine, int Distance = lanes / 2>
GFDM_IM_INLINE float reduce(Floats x, Combine combine) {
    x = combine(x, shuffle(x, x, [](int i) { return i ^ Distance; }));
    if constexpr (Distance > 1) return reduce<Combine, Distance / 2>(x, combine);
    return x[0];
}
GFDM_IM_INLINE float least(Floats x) {
    return reduce(x, [](Floats a, Floats b) { return min(a, b); });
}
GFDM_IM_INLINE float total(Floats x) {
    return reduce(x, [](Floats a, Floats b) { return a + b; });
}

// 2^-x for x >= 0, to five digits. It never falls below 2^-60, which keeps denormals away.
GFDM_IM_INLINE Floats halvings(Floats x) {
    x = min(x, splat(60));
    const Ints whole = __builtin_convertvector(x + 0.5f, Ints);
    const Floats r = (__builtin_convertvector(whole, Floats) - x) * std::numbers::ln2_v<float>;
    const Floats series =
        1 + r * (1 + r * (0.5f + r * (1.f / 6 + r * (1.f / 24 + r * (1.f / 120)))));
    return Floats(Ints(series) - (whole << 23));
}

// The candidates of some of the groups, numbered by their bits.
struct Half {
    Half(ExhaustiveShape shape, size_t first_group, size_t groups)
        : first_group(first_group),
          groups(groups),
          bits(groups * shape.group_bits),
          count(size_t(1) << bits),
          padded(whole_vectors(count)),
          sums(2 * shape.dimension * padded),
          best(padded, far),
          weight(padded),
          costs(padded) {}

    // `responses` is [2 * dimension][all groups][codewords]: real and imaginary parts alike.
    void add_up(const float* responses, size_t all_groups, size_t codewords) {
        for (size_t part = 0; part * padded < sums.size(); ++part) {
            float* sum = &sums[part * padded];
            sum[0] = 0;
            for (size_t left = groups, done = 1; left--; done *= codewords) {
                const float* own = &responses[(part * all_groups + first_group + left) * codewords];
                for (size_t c = codewords; c--;)
                    for (size_t i = 0; i < done; ++i) sum[c * done + i] = sum[i] + own[c];
            }
            std::fill(sum + count, sum + padded, 1e3f * sample_limit);  // never the nearest
        }
    }

    void set_priors(const float* llrs, float precision) {
        float scaled[ExhaustiveShape::max_bits];
        for (int i = 0; i < bits; ++i) {
            priors[i] = usable_prior(llrs[i]);
            scaled[i] = priors[i] / precision;
        }
        prior_costs(scaled, bits, costs.data());
    }

    void write_llrs(float precision, bool exact, float* llrs) const {
        Ints lane;
        for (int i = 0; i < lanes; ++i) lane[i] = i;
        for (int bit = bits; bit--;) {
            const auto is_one = [&](size_t i) { return ((lane + int(i)) & 1 << bit) != 0; };
            Floats zeros = splat(far), ones = zeros;
            for (size_t i = 0; i < padded; i += lanes) {
                zeros = min(zeros, is_one(i) ? splat(far) : load(&best[i]));
                ones = min(ones, is_one(i) ? load(&best[i]) : splat(far));
            }
            const float zero = least(zeros), one = least(ones);
            float llr = (zero - one) * precision;
            if (exact) {
                zeros = ones = Floats{};
                for (size_t i = 0; i < padded; i += lanes) {
                    const Floats excess = load(&best[i]) - (is_one(i) ? splat(one) : splat(zero));
                    const Floats mass = load(&weight[i]) * likelihood(excess, precision);
                    zeros += is_one(i) ? Floats{} : mass;
                    ones += is_one(i) ? mass : Floats{};
                }
                llr += std::log(total(ones) / total(zeros));
            }
            *llrs++ = llr - priors[bits - 1 - bit];
        }
    }

    static GFDM_IM_INLINE Floats likelihood(Floats excess, float precision) {
        return halvings(abs(excess) * (precision * std::numbers::log2e_v<float>));
    }

    const size_t first_group, groups;
    const int bits;
    const size_t count, padded;
    Buffer<float> sums;    // [2 * dimension][padded]
    Buffer<float> best;    // the least distance over the other half
    Buffer<float> weight;  // the likelihoods over the other half, summed, relative to the best
    Buffer<float> costs;   // what the priors add to a distance
    float priors[ExhaustiveShape::max_bits] = {};
};

class Search {
public:
    Search(ExhaustiveShape shape, span<const Sample> codewords)
        : shape_(shape),
          codewords_(codewords),
          count_(size_t(1) << shape.group_bits),
          parts_(2 * shape.dimension),
          rows_(shape, 0, shape.groups / 2),
          columns_(shape, rows_.groups, shape.groups - rows_.groups),
          responses_(parts_ * shape.groups * count_),
          y_(parts_),
          residual_(parts_),
          distances_(columns_.padded) {}

    void set_matrix(span<const Sample> h, float noise_var) {
        float peak = 0;
        for (Sample entry : h)
            peak = std::max({peak, std::abs(entry.real()), std::abs(entry.imag())});
        const bool usable = peak > 1e-30f && std::isfinite(peak);
        scale_ = usable ? 1 / peak : 0;
        precision_ = 1 / std::max(noise_floor, noise_var * scale_ * scale_);
        const size_t L = shape_.groups, W = shape_.group_width;
        for (size_t d = 0; d < shape_.dimension; ++d)
            for (size_t l = 0; l < L; ++l)
                for (size_t c = 0; c < count_; ++c) {
                    Sample sum = 0;
                    for (size_t w = 0; usable && w < W; ++w)
                        sum += h[(d * L + l) * W + w] * scale_ * codewords_[c * W + w];
                    responses_[(2 * d * L + l) * count_ + c] = sum.real();
                    responses_[((2 * d + 1) * L + l) * count_ + c] = sum.imag();
                }
        rows_.add_up(responses_.data(), L, count_);
        columns_.add_up(responses_.data(), L, count_);
    }

    void set_priors(const float* priors) {
        precision_ = std::max(precision_, 1e-9f);  // keeps the costs below the padding's distance
        rows_.set_priors(priors, precision_);
        columns_.set_priors(priors + rows_.bits, precision_);
    }

    void run(const Sample* y, bool exact, float* llrs) {
        for (size_t part = 0; part < parts_; ++part) {
            const float value = reinterpret_cast<const float*>(y)[part] * scale_;
            y_[part] = std::isnan(value) ? 0 : std::clamp(value, -sample_limit, sample_limit);
        }
        std::ranges::fill(columns_.best, far);
        std::ranges::fill(columns_.weight, 0);
        for (size_t row = 0; row < rows_.count; ++row) {
            rows_.best[row] = measure(row);
            if (exact) rows_.weight[row] = weigh(rows_.best[row]);
            for (size_t i = 0; i < columns_.padded; i += lanes)
                store(&columns_.best[i], min(load(&columns_.best[i]), load(&distances_[i])));
        }
        rows_.write_llrs(precision_, exact, llrs);
        columns_.write_llrs(precision_, exact, llrs + rows_.bits);
    }

private:
    // Fills distances_ for a row, and returns the least.
    float measure(size_t row) {
        for (size_t part = 0; part < parts_; ++part)
            residual_[part] = y_[part] - rows_.sums[part * rows_.padded + row];
        Floats nearest = splat(far);
        for (size_t i = 0; i < columns_.padded; i += lanes) {
            Floats real = load(&columns_.costs[i]), imag = splat(rows_.costs[row]);
            for (size_t part = 0; part < parts_; part += 2) {
                const float* sums = &columns_.sums[part * columns_.padded + i];
                const Floats a = residual_[part] - load(sums);
                const Floats b = residual_[part + 1] - load(sums + columns_.padded);
                real += a * a;
                imag += b * b;
            }
            store(&distances_[i], real + imag);
            nearest = min(nearest, real + imag);
        }
        return least(nearest);
    }

    // Adds a row's likelihoods to the columns' weights, rescaling those that it beats, and returns
    // the row's own weight.
    float weigh(float nearest) {
        Floats sum{};
        for (size_t i = 0; i < columns_.padded; i += lanes) {
            const Floats distance = load(&distances_[i]), best = load(&columns_.best[i]);
            const Floats ratio = Half::likelihood(distance - best, precision_);
            const Floats weight = load(&columns_.weight[i]);
            store(&columns_.weight[i], distance < best ? weight * ratio + 1 : weight + ratio);
            sum += Half::likelihood(distance - nearest, precision_);
        }
        return total(sum);
    }

    const ExhaustiveShape shape_;
    const span<const Sample> codewords_;
    const size_t count_, parts_;
    Half rows_, columns_;
    Buffer<float> responses_, y_, residual_, distances_;
    float scale_ = 0, precision_ = 0;
};

}  // namespace

void search_all(ExhaustiveShape shape, span<const Sample> codewords, span<const Sample> matrices,
                span<const float> noise_vars, span<const Sample> y, bool exact,
                span<const float> priors, span<float> llrs) {
    const size_t entries = shape.dimension * shape.groups * shape.group_width;
    const size_t vectors = y.size() / shape.dimension, run = vectors / noise_vars.size();
    Search searcher(shape, codewords);
    for (size_t i = 0; i < vectors; ++i) {
        if (i % run == 0)
            searcher.set_matrix(matrices.subspan(i / run * entries, entries), noise_vars[i / run]);
        const size_t first_bit = i * shape.groups * shape.group_bits;
        if (!priors.empty()) searcher.set_priors(&priors[first_bit]);
        searcher.run(&y[i * shape.dimension], exact, &llrs[first_bit]);
    }
}

}  // namespace gfdm_im::GFDM_IM_ISA

#if GFDM_IM_ONCE
namespace gfdm_im {

GFDM_IM_EXPORT(search_all)

void search_all(ExhaustiveShape shape, span<const Sample> codewords, span<const Sample> matrices,
                span<const float> noise_vars, span<const Sample> y, bool exact,
                span<const float> priors, span<float> llrs) {
    require(shape.dimension > 0 && shape.groups > 0 && shape.group_bits > 0, "nothing to search");
    require(shape.group_bits <= shape.max_group_bits &&
                shape.groups * shape.group_bits <= shape.max_bits,
            "the search is too large");
    require(codewords.size() == shape.group_width << shape.group_bits, "a codeword is missing");
    if (y.empty()) return;
    GFDM_IM_CHOOSE(search_all)(shape, codewords, matrices, noise_vars, y, exact, priors, llrs);
}

}  // namespace gfdm_im
#endif
