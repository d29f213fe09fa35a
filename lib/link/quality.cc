#include "link/quality.h"

#include "link/hermitian.h"

namespace gfdm_im::link {
namespace {

// Power iterations. They leave the condition number within a decibel.
constexpr int iterations = 6;

// The largest eigenvalue of the matrix that `times` multiplies a vector with, in place.
template <class Times>
Floats largest_eigenvalue(int size, Times times) {
    Samples x[cluster];
    for (int i = 0; i < size; ++i) x[i] = GFDM_IM_ISA::splat(std::polar(1.f, float(i * i)));
    Floats length{};
    for (int round = 0; round < iterations; ++round) {
        times(x);
        Floats squares{};
        for (int i = 0; i < size; ++i) squares += x[i].norm();
        length = GFDM_IM_ISA::sqrt(squares + 1e-30f);
        for (int i = 0; i < size; ++i) x[i] = x[i] * (1 / length);
    }
    return length;
}

}  // namespace

ChannelProbe::ChannelProbe(const Kit& kit, span<const Sample> taps) : rx_(kit.rx), tx_(kit.tx) {
    const size_t length = taps.size() / kit.links;
    response_.resize(kit.links * Kit::probes);
    for (size_t link = 0; link < kit.links; ++link)
        for (int i = 0; i < Kit::probes; ++i)
            response_[link * Kit::probes + i] =
                dot(&taps[link * length], &kit.probe_tones[i * kit.blocks.stride], length);
}

// Of the first `size` columns, or rows, for a vector of probes.
Triangle ChannelProbe::gram(int size, bool of_rows, int first) const {
    const auto at = [&](int r, int t) {
        return GFDM_IM_ISA::load_samples(&response_[(r * tx_ + t) * Kit::probes + first]);
    };
    Triangle result(size);
    for (int a = 0; a < size; ++a)
        for (int b = 0; b <= a; ++b)
            for (int i = 0; i < (of_rows ? tx_ : rx_); ++i)
                result(a, b).add(of_rows ? at(a, i) : at(i, a),
                                 (of_rows ? at(b, i) : at(i, b)).conj());
    return result;
}

std::vector<float> ChannelProbe::senders() const {
    std::vector<float> shares(tx_);
    const float total = energy(response_.data(), response_.size()) + 1e-30f;
    for (int link = 0; link < rx_ * tx_; ++link)
        shares[link % tx_] += energy(&response_[link * Kit::probes], Kit::probes) / total;
    return shares;
}

float ChannelProbe::condition() const {
    const int size = std::min(rx_, tx_);
    if (size == 1) return 1;
    // At unit scale, and no lower than single precision resolves.
    constexpr float least = 1e-6f;
    const float unit = Kit::probes / (energy(response_.data(), response_.size()) + 1e-30f);
    std::vector<float> ratios(Kit::probes);
    for (int first = 0; first < Kit::probes; first += lanes) {
        Triangle g = gram(size, rx_ < tx_, first);
        for (size_t i = 0; i < lower(size); ++i) g[i] = g[i] * (unit + Floats{});
        for (int i = 0; i < size; ++i) g(i, i).re += least;
        const Floats largest = largest_eigenvalue(size, [&](Samples* x) {
            Samples y[cluster] = {};
            for (int a = 0; a < size; ++a)
                for (int b = 0; b < size; ++b) y[a].add(g.mirrored(a, b), x[b]);
            std::copy_n(y, size, x);
        });
        g.make_whitener();
        const Floats inverse = largest_eigenvalue(size, [&](Samples* x) {  // of Wᴴ W
            Samples y[cluster] = {};
            for (int a = 0; a < size; ++a)
                for (int b = 0; b <= a; ++b) y[a].add(g(a, b), x[b]);
            std::fill_n(x, size, Samples{});
            for (int a = 0; a < size; ++a)
                for (int b = 0; b <= a; ++b) x[b].add(g(a, b).conj(), y[a]);
        });
        GFDM_IM_ISA::store(&ratios[first], largest * inverse);
    }
    return std::max(quantile(ratios, 0.5f), 1.f);
}

// The mean of the diagonal of (I + HᴴH / (antennas noise))⁻¹ is the biased error.
float ChannelProbe::error(int antennas, bool stc, float noise) const {
    Floats sum{};
    for (int first = 0; first < Kit::probes; first += lanes) {
        Triangle g = gram(antennas, false, first);
        for (size_t i = 0; i < lower(antennas); ++i)
            g[i] = g[i] * (1 / (antennas * noise) + Floats{});
        if (stc) {
            sum += 1 / (1 + g(0, 0).re + g(1, 1).re);
            continue;
        }
        for (int i = 0; i < antennas; ++i) g(i, i).re += 1;
        g.make_whitener();
        for (size_t i = 0; i < lower(antennas); ++i) sum += g[i].norm() / float(antennas);
    }
    const float biased = GFDM_IM_ISA::sum_lanes(sum) / Kit::probes;
    return biased / std::max(1 - biased, 1e-6f);
}

}  // namespace gfdm_im::link
