// Soft decisions for spatial multiplexing by expectation propagation.
//
// Each stream has a Gaussian stand-in for its constellation, at first with the moments of its
// priors. With the other streams replaced by theirs, a stream's metric is a parabola: the unbiased
// MMSE estimate at its own SINR, after soft cancellation. A round weighs the stream's points by
// that parabola, and moves its stand-in so that the two together have the moments found. The cost
// is T³ + T√Q a round, where listing the words would be Q^T.
#include "detectors/axes.h"
#include "detectors/soft_math.h"
#include "detectors/soft_search.h"

namespace gfdm_im::GFDM_IM_ISA {
namespace {

// A round moves the moments only a share of the way. More rounds or longer steps settle on wrong
// words in ill-conditioned channels, and make those LLRs overconfident. These gave the most
// information over the SNRs of coded and uncoded links in flat Rayleigh fading.
constexpr int rounds_for(int streams) { return streams <= 2 ? 1 : 2; }
constexpr float step_for(int streams) { return streams <= 2 ? 0.8f : 0.6f; }
// A stand-in's precision would be negative where the points that are likely lie far apart. It never
// falls, and is at least this share of the parabola's, below which its mean would grow until
// rounding hid the signal.
constexpr float faintest = 1e-3f;
// The rounds cannot undo a start that is sure and wrong, so they start from the priors at this
// share of their size. The priors still count in full where points are weighed.
constexpr float first_trust = 0.5f;
// A stream that its priors make certain leaves this share of the noise as interference.
constexpr float surest = 1e-3f;
// Keeps P positive where it is singular but for rounding.
constexpr float loading = 1 + 1e-6f, smallest_pivot = 0.15f;

struct Gaussian {
    Samples mean;
    Floats variance;
};

// A stream's metric is square |d|² - 2 Re(conj(d) linear).
struct Parabola {
    Floats square;
    Samples linear;
};

// What does not depend on the number of streams.
class Streams : public SoftSearch {
public:
    void llrs(const Evidence* position, float scale, bool exact, int count, float* out) final {
        propagate(*position, scale);
        exact ? find_llrs(Exact{}) : find_llrs(MaxLog{});
        transpose(llrs_.data(), llrs_.size(), count, out);
    }

    void moments(const Evidence* position, float scale, float lambda, Samples* mean,
                 Floats* energy) final {
        require(streams_ == 1, "the means of several streams are not fit for cancelling");
        propagate(*position, scale);
        const Gaussian own = posterior(0, parabolas_[0]);
        *mean = own.mean;
        *energy = (position->P->re + lambda) * (own.variance + own.mean.norm());
    }

protected:
    Streams(const Codebook& book, Antennas antennas)
        : SoftSearch(book),
          streams_(book.antennas),
          padded_(book.padded_antennas),
          bits_(book.a_bits),
          rounds_(antennas == Antennas::joint ? rounds_for(streams_) : 0),
          axes_(axes_of(book.a)),
          metrics_(book.a.size()),
          costs_(2 * streams_ * book.a.size()) {
        uninformed_ = posterior(0, Parabola());
        std::fill_n(means_, padded_, Samples{});
        std::fill_n(precisions_, padded_, splat(1));
    }

    // Sets parabolas_ from the stand-ins.
    virtual void equalise(Evidence e, float scale) = 0;

    const int streams_;
    Samples means_[8];  // the stand-ins
    Floats precisions_[8];
    Parabola parabolas_[8];

private:
    Floats* costs(int stream, const Axis& axis) {
        return &costs_[(2 * stream + (&axis - axes_.data())) * metrics_.size()];
    }

    void use_priors() final {
        for (int t = 0; t < streams_; ++t)
            for (const Axis& axis : axes_)
                prior_costs(priors_from(t * bits_ + axis.first_bit), axis.bits, costs(t, axis));
    }

    void propagate(Evidence e, float scale) {
        if (streams_ == 1) {
            parabolas_[0] = {e.P->re * scale, *e.b * splat(scale)};
            return;
        }
        for (int t = 0; t < streams_; ++t) {
            const Gaussian prior =
                informed_ ? posterior(t, Parabola(), rounds_ ? first_trust : 1) : uninformed_;
            const Floats strength = max(e.P[t * (padded_ + 1)].re * scale, splat(1));
            means_[t] = prior.mean;
            precisions_[t] = 1.0f / max(prior.variance, surest / (strength + float(streams_)));
        }
        equalise(e, scale);
        for (int round = 0; round < rounds_; ++round) {
            for (int t = 0; t < streams_; ++t) move_stand_in(t);
            equalise(e, scale);
        }
    }

    // A stream under its parabola and its stand-in together.
    Gaussian blend(int t) const {
        const Floats variance = 1.0f / (parabolas_[t].square + precisions_[t]);
        return {(parabolas_[t].linear + means_[t] * precisions_[t]) * variance, variance};
    }

    void move_stand_in(int t) {
        const auto [square, linear] = parabolas_[t];
        const Gaussian before = blend(t), found = posterior(t, parabolas_[t]);
        const float step = step_for(streams_);
        const Samples way = found.mean - before.mean, mean = before.mean + way * splat(step);
        const Floats variance =
            (1 - step) * before.variance + step * (found.variance + (1 - step) * way.norm());
        precisions_[t] = max(1.0f / variance - square, max(faintest * square, precisions_[t]));
        means_[t] = mean + (mean * square - linear) * (1.0f / precisions_[t]);
    }

    // Fills metrics_ for an axis, and returns the lowest.
    GFDM_IM_INLINE Floats measure(int t, const Axis& axis, const Parabola& parabola) {
        Floats *metrics = metrics_.data(), lowest = splat(no_metric);
        const Floats* cost = informed_ ? costs(t, axis) : nullptr;
        axis.measure(parabola.square, parabola.linear, [&](int i, Floats metric) {
            if (cost) metric += cost[i];
            metrics[i] = metric;
            lowest = min(metric, lowest);
        });
        return lowest;
    }

    Gaussian posterior(int t, const Parabola& parabola, float trust = 1) {
        Gaussian result{};
        for (const Axis& axis : axes_) {
            const Floats lowest = measure(t, axis, parabola);
            Floats total{}, energy{};
            Samples sum{};
            for (int i = 0; i < 1 << axis.bits; ++i) {
                const Floats weight = rough_decay(max((metrics_[i] - lowest) * trust, Floats{}));
                total += weight;
                energy += weight * axis.energies[i];
                sum = sum + splat(axis.points[i]) * weight;
            }
            const Floats share = 1.0f / total;
            const Samples mean = sum * share;
            result.mean = result.mean + mean;
            result.variance += max(energy * share - mean.norm(), Floats{});
        }
        return result;
    }

    template <class Merge>
    void find_llrs(Merge merge) {
        for (int t = 0; t < streams_; ++t)
            for (const Axis& axis : axes_) {
                const int bit = t * bits_ + axis.first_bit;
                measure(t, axis, parabolas_[t]);
                fold_field(metrics_.data(), axis.bits, priors_from(bit), merge, &llrs_[bit]);
            }
    }

    const int padded_, bits_, rounds_;
    const std::vector<Axis> axes_;
    Buffer<Floats> metrics_, costs_;  // [point], and [stream][axis][point]
    Gaussian uninformed_;
};

template <int T>
class PaddedStreams final : public Streams {
public:
    PaddedStreams(const Codebook& book, Antennas antennas) : Streams(book, antennas) {}

private:
    // With C = (P + precisions)⁻¹, the square is (CP)_tt / C_tt. That equals 1 / C_tt less the
    // stream's own precision, but stays accurate when that is huge.
    void equalise(Evidence e, float scale) override {
        const auto& P = *reinterpret_cast<const Matrix<Floats, T>*>(e.P);
        Cholesky<Floats, T> factored;
        factored.factor(
            [&](int r, int c) {
                return r == c ? Samples{P(r, r).re * (scale * loading) + precisions_[r], Floats{}}
                              : P(r, c) * splat(scale);
            },
            smallest_pivot);
        const Matrix<Floats, T> C = factored.inverse();
        Column<Floats, T> residual = load<Column<Floats, T>>(e.b);
        P.subtract_adjoint(load<Column<Floats, T>>(means_), residual);
        const Column<Floats, T> correction = factored.solve(residual);
        for (int t = 0; t < streams_; ++t) {
            const Floats gain = scale / C(t, t).re;
            const Floats square = max(C.columns[t].dot(P.columns[t]) * gain, Floats{});
            const Samples linear = correction[t] * gain + means_[t] * square;
            const Ints sane = square + abs(linear.re) + abs(linear.im) < no_metric;
            parabolas_[t] = {sane ? square : 0, {sane ? linear.re : 0, sane ? linear.im : 0}};
        }
    }
};

}  // namespace

std::unique_ptr<SoftSearch> make_stream_soft_search(const Codebook& book, Antennas antennas) {
    if (book.antennas <= 2) return std::make_unique<PaddedStreams<2>>(book, antennas);
    if (book.antennas <= 4) return std::make_unique<PaddedStreams<4>>(book, antennas);
    return std::make_unique<PaddedStreams<8>>(book, antennas);
}

}  // namespace gfdm_im::GFDM_IM_ISA
