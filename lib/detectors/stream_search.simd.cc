// ML for spatial multiplexing by sphere decoding, all lanes in step.
//
// With P + λI = L Lᴴ and z = L⁻¹b, the metric is |Lᴴd - z|² + λ Σ (E - |d|²) plus a constant, where
// E is the largest energy of a point. That is a sum of one term for each stream, which is never
// negative and depends only on the streams after it. So a depth-first search, nearest point first,
// can leave a branch once no lane's sum is below its best. Each lane sorts its own streams so
// that the strongest are decided first. Neighbouring subcarriers have like channels, so the lanes'
// trees are alike too.
#include "detectors/axes.h"
#include "detectors/search.h"

namespace gfdm_im::GFDM_IM_ISA {
namespace {

// Bounds the time where the SNR is far too low for the constellation. The search then ends with
// the best word so far, which is no worse than ordered MMSE cancellation, its first.
constexpr int most_nodes = 2048;
constexpr int most_streams = 8;

template <class V>
GFDM_IM_INLINE void swap_where(Ints mask, V& a, V& b) {
    const V old = a;
    a = mask ? b : a;
    b = mask ? old : b;
}
GFDM_IM_INLINE void swap_where(Ints mask, Samples& a, Samples& b) {
    swap_where(mask, a.re, b.re);
    swap_where(mask, a.im, b.im);
}

class StreamSearch final : public Search {
public:
    StreamSearch(const Codebook& codebook, Antennas antennas)
        : Search(codebook),
          codebook_(codebook),
          T(codebook.antennas),
          is_joint_(antennas == Antennas::joint && T > 1),
          axes_(axes_of(codebook.a)),
          metrics_(2 * T * codebook.a.size()) {
        for (size_t i = 0; i < axes_.size(); ++i) largest_[i] = std::ranges::max(axes_[i].energies);
    }

    void run(const Evidence* evidence, Ints wanted) override {
        is_joint_ ? search(*evidence, wanted) : slice(*evidence);
        for (int t = 0; t < T; ++t) symbols_[t] = look_up(codebook_.a.data(), fields_[1 + t]);
    }

private:
    void slice(Evidence e) {
        for (int t = 0; t < T; ++t) {
            Ints label{};
            for (const Axis& axis : axes_) {
                Floats best = splat(no_metric);
                Ints nearest{}, next{};
                axis.measure(e.P[t * (codebook_.padded_antennas + 1)].re, e.b[t],
                             [&](int, Floats metric) {
                                 nearest = metric < best ? next : nearest;
                                 best = min(metric, best);
                                 next += 1;
                             });
                label = label << axis.bits | nearest;
            }
            fields_[1 + t] = label;
        }
    }

    void search(Evidence e, Ints wanted) {
        factor(e);
        best_ = wanted ? splat(no_metric) : splat(-no_metric);
        nodes_ = 0;
        descend(T - 1, 0, z_[T - 1], Floats{});
        for (int t = 0; t < T; ++t) {
            Ints label{};
            for (int n = 0; n < T; ++n) label = stream_[n] == t ? best_labels_[n] : label;
            fields_[1 + t] = label;
        }
    }

    // Cholesky's factorisation, which takes the weakest stream that is left each time.
    void factor(Evidence e) {
        for (int r = 0; r < T; ++r) {
            for (int c = 0; c <= r; ++c) l_[r][c] = e.P[c * codebook_.padded_antennas + r];
            l_[r][r].re += lambda_;
            z_[r] = e.b[r];
            stream_[r] = Ints{} + r;
            best_labels_[r] = Ints{};
        }
        for (int c = 0; c < T; ++c) {
            for (int r = c + 1; r < T; ++r)
                if (const Ints weaker = l_[r][r].re < l_[c][c].re; any(weaker)) swap(weaker, c, r);
            const Floats pivot = max(l_[c][c].re, splat(lambda_ / 2));
            const Floats reciprocal = inverse_root(pivot, 0);
            l_[c][c] = {pivot * reciprocal, Floats{}};
            z_[c] = z_[c] * reciprocal;
            for (int r = c + 1; r < T; ++r) {
                const Samples x = l_[r][c] = l_[r][c] * reciprocal;
                z_[r].subtract(x, z_[c]);
                for (int k = c + 1; k <= r; ++k) l_[r][k].subtract(x, l_[k][c].conj());
            }
        }
    }

    // Exchanges streams a < b in a Hermitian matrix's lower triangle.
    void swap(Ints mask, int a, int b) {
        for (int c = 0; c < a; ++c) swap_where(mask, l_[a][c], l_[b][c]);
        for (int r = b + 1; r < T; ++r) swap_where(mask, l_[r][a], l_[r][b]);
        for (int i = a + 1; i < b; ++i) {
            Samples across = l_[b][i].conj();
            swap_where(mask, l_[i][a], across);
            l_[b][i] = across.conj();
        }
        l_[b][a].im = mask ? -l_[b][a].im : l_[b][a].im;
        swap_where(mask, l_[a][a].re, l_[b][b].re);
        swap_where(mask, z_[a], z_[b]);
        swap_where(mask, stream_[a], stream_[b]);
    }

    // Tries the points of one axis of stream t. `target` is z with the later streams cancelled.
    void descend(int t, size_t which, Samples target, Floats sum) {
        const Axis& axis = axes_[which];
        const int count = 1 << axis.bits;
        const bool ends_stream = which + 1 == axes_.size();
        const Floats gain = l_[t][t].re;
        const Floats base = sum + lambda_ * largest_[which] +
                            (axis.kind == Axis::plane  ? target.norm()
                             : axis.kind == Axis::real ? target.re * target.re
                                                       : target.im * target.im);
        Floats* metrics = &metrics_[(2 * t + which) * codebook_.a.size()];
        Floats lowest = splat(no_metric);
        Ints point{}, next{};
        const auto compare = [&](Floats metric) {
            point = metric < lowest ? next : point;
            lowest = min(metric, lowest);
            next += 1;
        };
        axis.measure(gain * gain - lambda_, target * gain,
                     [&](int i, Floats metric) { compare(metrics[i] = metric); });
        const Ints before = which ? first_axis_[t] << axis.bits : Ints{};
        for (Ints better; any(better = base + lowest < best_);) {
            if (!ends_stream) {
                first_axis_[t] = point;
                descend(t, 1, target, base + lowest);
            } else if (labels_[t] = before | point; t > 0) {
                sent_[t] = look_up(codebook_.a.data(), labels_[t]);
                Samples rest = z_[t - 1];
                for (int k = t; k < T; ++k) rest.subtract(l_[k][t - 1].conj(), sent_[k]);
                descend(t - 1, 0, rest, base + lowest);
            } else {
                best_ = better ? base + lowest : best_;
                for (int n = 0; n < T; ++n) best_labels_[n] = better ? labels_[n] : best_labels_[n];
            }
            // The last stream's nearest point is its best.
            if (t == 0 || ++nodes_ > most_nodes) return;
            const Floats tried = std::exchange(lowest, splat(no_metric));
            next = Ints{};
            for (int i = 0; i < count; ++i) compare(metrics[i] > tried ? metrics[i] : no_metric);
        }
    }

    const Codebook& codebook_;
    const int T;
    const bool is_joint_;
    const std::vector<Axis> axes_;
    float largest_[2] = {};  // E, on each axis
    int nodes_ = 0;
    Buffer<Floats> metrics_;  // [stream][axis][point]
    // In each lane's own order of the streams, which is stream_.
    Samples l_[most_streams][most_streams], z_[most_streams], sent_[most_streams];
    Ints stream_[most_streams], first_axis_[most_streams];
    Ints labels_[most_streams], best_labels_[most_streams];
    Floats best_;
};

}  // namespace

std::unique_ptr<Search> make_stream_search(const Codebook& codebook, Antennas antennas) {
    return std::make_unique<StreamSearch>(codebook, antennas);
}

}  // namespace gfdm_im::GFDM_IM_ISA
