// The max-log BCJR decoder: Bahl, Cocke, Jelinek and Raviv's recursions, with minima for sums.
//
// The newest input is the state's highest bit, so butterfly s joins states 2s and 2s + 1 to states
// s and s + 32. Its straight branches send the same three bits, its label, and its crossed ones the
// complement. Vectors run along the butterflies. A code with two generators has its third erased.
//
// Each step is boiled down to eight numbers: the best path through a branch of each label, without
// that branch's cost. The LLRs follow from those, a vector of steps at a time. No bit's own LLR is
// ever subtracted, and a cost is zero where a bit agrees, so huge LLRs do not blur small ones.
#include <array>

#include "coding/unrolled.h"
#include "gfdm_im/code.h"

namespace gfdm_im::GFDM_IM_ISA {
namespace {

constexpr int memory = Code::memory, butterflies = 1 << (memory - 1), half = butterflies / lanes;
constexpr int outputs = 3, labels = 1 << outputs, all_ones = labels - 1;
constexpr float limit = 1e6f, unreachable = 1e30f;
constexpr size_t window_steps = 2048, recentre_every = 8;

using Metrics = std::array<Floats, 2 * half>;

constexpr int label(int butterfly) {
    int bits = 0;
    for (int j = 0; j < outputs; ++j)
        bits |= (std::popcount(unsigned(Code::generators[j] & 2 * butterfly)) & 1) << j;
    return bits;
}

// Any four butterflies from a multiple of four on have each label once, as it is or inverted.
// This finds it in the four that `lane` is among. Crossed branches count as a second vector.
constexpr int lane_with(int wanted, int first_butterfly, int lane) {
    for (int i = lane & ~3;; ++i) {
        if (label(first_butterfly + i) == wanted) return i;
        if (label(first_butterfly + i) == (wanted ^ all_ones)) return i + lanes;
    }
}
constexpr int place_label(int place) { return label(place % 4) ^ place / 4 * all_ones; }

struct Pair {
    Floats first, second;
};
GFDM_IM_INLINE Pair unzip(Floats a, Floats b) {
    return {shuffle(a, b, [](int i) { return 2 * i; }),
            shuffle(a, b, [](int i) { return 2 * i + 1; })};
}
GFDM_IM_INLINE Pair zip(Floats a, Floats b) {
    return {shuffle(a, b, [](int i) { return i / 2 + i % 2 * lanes; }),
            shuffle(a, b, [](int i) { return (i + lanes) / 2 + i % 2 * lanes; })};
}

// Reorders straight and crossed branches of the butterflies from From on, as those from To on lie.
template <int From, int To>
GFDM_IM_INLINE Pair relabel(Pair x) {
    const auto pick = [](int i) { return lane_with(label(To + i), From, i); };
    return {shuffle(x.first, x.second, pick), shuffle(x.second, x.first, pick)};
}

template <int Distance, int Last>
GFDM_IM_INLINE Floats fold(Floats x) {
    if constexpr (Distance < Last)
        return x;
    else
        return fold<Distance / 2, Last>(min(x, shuffle(x, x, [](int i) { return i ^ Distance; })));
}

GFDM_IM_INLINE Floats saturate(Floats llrs) {
    return llrs == llrs ? min(max(llrs, splat(-limit)), splat(limit)) : 0;
}

GFDM_IM_INLINE void recentre(Metrics& metrics) {
    Floats best = metrics[0];
    for (int v = 1; v < 2 * half; ++v) best = min(metrics[v], best);
    best = fold<lanes / 2, 1>(best);
    for (Floats& metric : metrics) metric -= best;
}

Metrics in_state_zero() {
    Metrics metrics;
    metrics.fill(splat(unreachable));
    metrics[0][0] = 0;
    return metrics;
}

// Decodes a stretch of steps, given the metrics at its ends.
class Window {
public:
    Window(const Code& code, size_t most_steps)
        : code_(code),
          stride_(whole_vectors(most_steps)),
          llrs_(outputs * stride_),
          extrinsic_(llrs_.size()),
          best_(labels * stride_),
          alphas_(most_steps) {}

    // The stretch starts with a period of the puncturing, so the erased places stay the same.
    void set(span<const float> llrs, size_t steps) {
        steps_ = steps;
        float* planes = llrs_.data();
        code_.for_each_sent_by_step(llrs.size(), [&](size_t i, size_t step, int j) {
            planes[j * stride_ + step] = llrs[i];
        });
        for (size_t i = 0; i < llrs_.size(); i += lanes)
            store(planes + i, saturate(load(planes + i)));
    }

    Metrics forward(Metrics alpha) {
        for (size_t step = 0; step < steps_; ++step) {
            if (step % recentre_every == 0) recentre(alpha);
            const Pair all_costs = costs(step);
            Metrics next;
            unrolled<half>([&]<int V>() __attribute__((always_inline)) {
                const auto [straight, crossed] = relabel<0, V * lanes>(all_costs);
                const auto [even, odd] = unzip(alpha[2 * V], alpha[2 * V + 1]);
                alphas_[step][V] = even;
                alphas_[step][half + V] = odd;
                next[V] = min(even + straight, odd + crossed);
                next[half + V] = min(even + crossed, odd + straight);
            });
            alpha = next;
        }
        return alpha;
    }

    // Follows forward.
    Metrics backward(Metrics beta) {
        for (size_t step = steps_; step--;) {
            if (step % recentre_every == 0) recentre(beta);
            const Pair all_costs = costs(step);
            Metrics next;
            Pair best;
            unrolled<half>([&]<int V>() __attribute__((always_inline)) {
                const auto [straight, crossed] = relabel<0, V * lanes>(all_costs);
                const Floats low = beta[V], high = beta[half + V];
                const Pair before =
                    zip(min(low + straight, high + crossed), min(low + crossed, high + straight));
                next[2 * V] = before.first;
                next[2 * V + 1] = before.second;
                const Floats even = alphas_[step][V], odd = alphas_[step][half + V];
                const Pair own = {min(even + low, odd + high), min(even + high, odd + low)};
                const auto pick = [](int i) { return lane_with(label(i % 4), V * lanes, i); };
                const Floats plain = shuffle(own.first, own.second, pick),
                             inverted = shuffle(own.second, own.first, pick);
                best = V ? Pair{min(plain, best.first), min(inverted, best.second)}
                         : Pair{plain, inverted};
            });
            beta = next;
            const Floats folded[] = {fold<lanes / 2, 4>(best.first),
                                     fold<lanes / 2, 4>(best.second)};
            for (int i = 0; i < 2; ++i) std::memcpy(&best_[step * labels + 4 * i], &folded[i], 16);
        }
        return beta;
    }

    // Follows backward.
    void write(span<float> extrinsic) {
        for (size_t step = 0; step < steps_; step += lanes) find_llrs(step);
        const float* planes = extrinsic_.data();
        code_.for_each_sent_by_step(extrinsic.size(), [&](size_t i, size_t step, int j) {
            extrinsic[i] = planes[j * stride_ + step];
        });
    }

private:
    // Of the straight and the crossed branches of the first vector of butterflies.
    GFDM_IM_INLINE Pair costs(size_t step) const {
        Pair sum;
        unrolled<outputs>([&]<int J>() __attribute__((always_inline)) {
            const Ints signs = by_lane([](int i) { return (label(i) >> J & 1) << 31; });
            const Floats against = Floats(Ints(splat(llrs_[J * stride_ + step])) ^ signs);
            const Floats straight = max(against, Floats{}), crossed = straight - against;
            sum = J ? Pair{sum.first + straight, sum.second + crossed} : Pair{straight, crossed};
        });
        return sum;
    }

    GFDM_IM_INLINE void find_llrs(size_t step) {
        std::array<Floats, labels> best, next;
        for (int i = 0; i < labels; ++i) best[i] = load(&best_[step * labels + i * lanes]);
        for (int round = 0; round < outputs; ++round, best = next)  // to a step in each lane
            for (int i = 0; i < labels / 2; ++i) {
                const Pair parts = unzip(best[2 * i], best[2 * i + 1]);
                next[i] = parts.first;
                next[labels / 2 + i] = parts.second;
            }
        Floats cost[outputs][2];
        for (int j = 0; j < outputs; ++j) {
            const Floats llr = load(&llrs_[j * stride_ + step]);
            cost[j][0] = max(llr, Floats{});
            cost[j][1] = max(-llr, Floats{});
        }
        for (int j = 0; j < outputs; ++j) {
            const int a = (j + 1) % outputs, b = (j + 2) % outputs;
            Floats given[] = {splat(unreachable), splat(unreachable)};
            unrolled<labels>([&]<int Place>() __attribute__((always_inline)) {
                constexpr int bits = place_label(Place);
                const Floats path = best[Place] + cost[a][bits >> a & 1] + cost[b][bits >> b & 1];
                given[bits >> j & 1] = min(path, given[bits >> j & 1]);
            });
            store(&extrinsic_[j * stride_ + step], saturate(given[0] - given[1]));
        }
    }

    const Code& code_;
    const size_t stride_;
    size_t steps_ = 0;
    Buffer<float> llrs_, extrinsic_;  // [output][step]
    Buffer<float> best_;              // [step][place of a label]
    Buffer<Metrics> alphas_;          // before each step: the even states, then the odd ones
};

}  // namespace

void extrinsic_llrs(const Code& code, span<const float> llrs, size_t message_bits,
                    span<float> extrinsic) {
    const size_t steps = message_bits + memory, length = code.coded_length(message_bits);
    const size_t size = (window_steps / code.period_steps() + 1) * code.period_steps();
    const size_t windows = (steps + size - 1) / size;
    Window window(code, std::min(size, steps));
    Buffer<Metrics> starts(windows, in_state_zero());
    for (size_t row = 0; row < llrs.size(); row += length) {
        const auto forward = [&](size_t w) {
            const size_t end = std::min((w + 1) * size, steps), first = code.sent_in(w * size);
            const size_t count = code.sent_in(end) - first;
            window.set(llrs.subspan(row + first, count), end - w * size);
            const Metrics alpha = window.forward(starts[w]);
            if (w + 1 < windows) starts[w + 1] = alpha;
            return extrinsic.subspan(row + first, count);
        };
        for (size_t w = 0; w + 1 < windows; ++w) forward(w);
        Metrics beta = in_state_zero();
        for (size_t w = windows; w--;) {
            const span<float> out = forward(w);
            beta = window.backward(beta);
            window.write(out);
        }
    }
}

}  // namespace gfdm_im::GFDM_IM_ISA

#if GFDM_IM_ONCE
namespace gfdm_im {

GFDM_IM_EXPORT(extrinsic_llrs)

void Code::extrinsic(span<const float> llrs, size_t message_bits, span<float> extrinsic) const {
    require(message_bits > 0 && llrs.size() % coded_length(message_bits) == 0 &&
                extrinsic.size() == llrs.size(),
            "the LLRs are not whole codewords");
    GFDM_IM_CHOOSE(extrinsic_llrs)(*this, llrs, message_bits, extrinsic);
}

}  // namespace gfdm_im
#endif
