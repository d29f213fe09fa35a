#include "gfdm_im/stc.h"

#include "core/simd.h"
#include "gfdm_im/fft.h"

namespace gfdm_im::GFDM_IM_ISA {
namespace {

constexpr float half_power = 0.70710678f;
constexpr float null_depth = 1e-12f;  // of the mean power: below it a bin holds only rounding
constexpr float least_power = 1e-30f;

GFDM_IM_INLINE Floats finite_or_zero(Floats x) { return Floats(Ints(x) & (abs(x) < 1e30f)); }
GFDM_IM_INLINE Samples finite_or_zero(Samples x) {
    return {finite_or_zero(x.re), finite_or_zero(x.im)};
}

class BinwiseStc final : public TrStc {
public:
    BinwiseStc(BlockShape shape, span<const float> ramp)
        : shape_(shape),
          N(shape.positions()),
          stride_((N / 16 + 1) * 16),
          to_frequency_(N, Fft::forward),
          to_time_(N, Fft::inverse),
          ramp_(ramp.begin(), ramp.end()) {}

    BlockShape shape() const override { return shape_; }

    void encode(span<const Sample> blocks, span<Sample> antennas) const override {
        const size_t length = shape_.samples(), cp = shape_.cp;
        for (size_t block = 0; block < blocks.size() / length; ++block) {
            const Sample* own = &blocks[block * length + cp];
            const Sample* other = &blocks[(block ^ 1) * length + cp];
            Sample *first = &antennas[2 * block * length], *second = first + length;
            for (size_t n = 0; n < N; ++n) first[cp + n] = own[n] * half_power;
            reverse(other, block % 2 ? half_power : -half_power, second + cp);
            for (Sample* out : {first, second}) {
                extend(out);
                for (size_t i = 0; i < ramp_.size(); ++i) {
                    out[i] *= ramp_[i];
                    out[length - 1 - i] *= ramp_[i];
                }
            }
        }
    }

    void equalize(span<const Sample> y, StcChannels taps, span<Sample> blocks) const override {
        Work work(stride_, taps.rx);
        for (size_t c = 0; c < taps.count; ++c) {
            transform_taps(taps, c, work);
            invert_power(work, 1.0f / N, false);
            combine_run(y, taps, c, work, [&](size_t i, Sample* x) { emit(x, work, blocks, i); });
        }
    }

    void whiten(span<const Sample> y, StcChannels taps, span<Sample> blocks,
                span<Sample> equivalent) const override {
        Work work(stride_, taps.rx);
        for (size_t c = 0; c < taps.count; ++c) {
            transform_taps(taps, c, work);
            invert_power(work, 1.0f / N, true);
            for (size_t f = 0; f < N; f += lanes) {
                const Floats root = load(&work.power[f]) * load(&work.weight[f]);
                store_samples(&work.pair[f], {finite_or_zero(root), Floats{}});
            }
            to_time_(work.pair.data(), work.time.data());
            std::copy_n(work.time.data(), N, &equivalent[c * N]);
            combine_run(y, taps, c, work, [&](size_t i, Sample* x) { emit(x, work, blocks, i); });
        }
    }

    void equalize_spectra(span<const Sample> y, StcChannels responses,
                          span<Sample> spectra) const override {
        Work work(stride_, responses.rx);
        const size_t links = 2 * responses.rx;
        for (size_t c = 0; c < responses.count; ++c) {
            for (size_t link = 0; link < links; ++link)
                std::copy_n(&responses.values[(c * links + link) * N], N, &work.h[link * stride_]);
            invert_power(work, 1 / std::sqrt(float(N)), false);
            combine_run(y, responses, c, work,
                        [&](size_t i, Sample* x) { std::copy_n(x, N, &spectra[i * N]); });
        }
    }

    void noise_gains(StcChannels taps, span<const int32_t> bins, span<const float> weights,
                     span<float> gains) const override {
        const size_t K = shape_.subcarriers, M = shape_.subsymbols, row = 2 * K + lanes;
        Work work(stride_, taps.rx);
        // Bin kM + r lies at [r][k] and again at [r][K + k], so a shift along k is a plain load.
        Buffer<float> by_residue(M * row), sums(whole_vectors(K));
        std::vector<size_t> starts;
        for (size_t bin : bins) starts.push_back(bin % M * row + bin / M);
        for (size_t c = 0; c < taps.count; ++c) {
            transform_taps(taps, c, work);
            invert_power(work, 1, false);
            for (size_t r = 0; r < M; ++r)
                for (size_t k = 0; k < K; ++k)
                    by_residue[r * row + k] = by_residue[r * row + K + k] = work.weight[k * M + r];
            for (size_t k = 0; k < K; k += lanes) {
                Floats sum{};
                for (size_t i = 0; i < starts.size(); ++i)
                    sum += weights[i] * load(&by_residue[starts[i] + k]);
                store(&sums[k], min(sum, splat(1 / least_power)));
            }
            std::copy_n(sums.data(), K, &gains[c * K]);
        }
    }

private:
    // Rows are `stride_` apart: aligned for the FFT, with room for a vector that passes N.
    struct Work {
        Work(size_t stride, size_t rx)
            : h(2 * rx * stride),
              y(2 * stride),
              pair(2 * stride),
              time(stride),
              power(stride),
              weight(stride) {}
        Buffer<Sample> h, y, pair, time;
        Buffer<float> power, weight;
    };

    // out[n] = gain * conj(in[-n mod N])
    void reverse(const Sample* in, float gain, Sample* out) const {
        out[0] = std::conj(in[0]) * gain;
        size_t n = 1;
        for (; n + lanes / 2 <= N; n += lanes / 2) {
            const Floats x = load(in + N - n - (lanes / 2 - 1)) * gain;
            store(out + n, shuffle(x, -x, [](int i) {
                      return lanes - 2 - i / 2 * 2 + i % 2 * (lanes + 1);
                  }));
        }
        for (; n < N; ++n) out[n] = std::conj(in[N - n]) * gain;
    }

    // Sample by sample, since the prefix and the suffix may be longer than a tiny block.
    void extend(Sample* block) const {
        for (size_t n = shape_.cp; n--;) block[n] = block[n + N];
        for (size_t n = shape_.cp + N; n < shape_.samples(); ++n) block[n] = block[n - N];
    }

    void transform_taps(StcChannels taps, size_t channel, Work& work) const {
        const size_t links = 2 * taps.rx;
        std::fill_n(work.time.data(), N, Sample{});
        for (size_t link = 0; link < links; ++link) {
            const Sample* from = &taps.values[(channel * links + link) * taps.length];
            for (size_t n = 0; n < taps.length; ++n) work.time[n] = from[n] * half_power;
            to_frequency_(work.time.data(), &work.h[link * stride_]);
        }
    }

    // weight = scale / power, or scale / sqrt(power).
    void invert_power(Work& work, float scale, bool root) const {
        Floats total{};
        for (size_t f = 0; f < N; f += lanes) {
            Floats power{};
            for (size_t at = f; at < work.h.size(); at += stride_)
                power += load_samples(&work.h[at]).norm();
            store(&work.power[f], power);
            total += power;
        }
        const Floats floor = splat(null_depth * sum_lanes(total) / N + least_power);
        for (size_t f = 0; f < N; f += lanes) {
            const Floats power = max(load(&work.power[f]), floor);
            store(&work.weight[f], scale / (root ? sqrt(power) : power));
        }
    }

    void transform_block(const Sample* block, Work& work, Sample* spectrum) const {
        const Sample* in = block + shape_.cp;
        Sample* time = work.time.data();
        const size_t whole = N / (lanes / 2) * (lanes / 2);
        for (size_t n = 0; n < whole; n += lanes / 2) store(time + n, finite_or_zero(load(in + n)));
        std::copy(in + whole, in + N, time + whole);
        store(time + whole, finite_or_zero(load(time + whole)));
        to_frequency_(time, spectrum);
    }

    // Calls deliver(block, spectrum) for each block that the channel serves.
    template <class Deliver>
    void combine_run(span<const Sample> y, StcChannels channels, size_t channel, Work& work,
                     Deliver deliver) const {
        const size_t length = shape_.samples(), rx = channels.rx, stride = stride_;
        const size_t run = y.size() / (rx * length) / channels.count;
        Sample *heard = work.y.data(), *pair = work.pair.data();
        for (size_t block = channel * run; block < (channel + 1) * run; block += 2) {
            for (size_t r = 0; r < rx; ++r) {
                transform_block(&y[(block * rx + r) * length], work, heard);
                transform_block(&y[((block + 1) * rx + r) * length], work, heard + stride);
                const Sample* h = &work.h[2 * r * stride];
                for (size_t f = 0; f < N; f += lanes) {
                    const Samples h1 = load_samples(h + f).conj();
                    const Samples h2 = load_samples(h + stride + f);
                    const Samples y1 = load_samples(heard + f);
                    const Samples y2 = load_samples(heard + stride + f);
                    Samples x1 = r ? load_samples(pair + f) : Samples{};
                    Samples x2 = r ? load_samples(pair + stride + f) : Samples{};
                    x1.add(h1, y1);
                    x1.add(h2, y2.conj());
                    x2.add(h1, y2);
                    x2.subtract(h2, y1.conj());
                    if (r == rx - 1) {
                        const Floats weight = load(&work.weight[f]);
                        x1 = finite_or_zero(x1 * weight);
                        x2 = finite_or_zero(x2 * weight);
                    }
                    store_samples(pair + f, x1);
                    store_samples(pair + stride + f, x2);
                }
            }
            deliver(block, pair);
            deliver(block + 1, pair + stride);
        }
    }

    void emit(const Sample* spectrum, Work& work, span<Sample> blocks, size_t block) const {
        Sample* out = &blocks[block * shape_.samples()];
        to_time_(spectrum, work.time.data());
        std::copy_n(work.time.data(), N, out + shape_.cp);
        extend(out);
    }

    const BlockShape shape_;
    const size_t N, stride_;
    const Fft to_frequency_, to_time_;
    const std::vector<float> ramp_;
};

}  // namespace

std::unique_ptr<TrStc> make_stc(BlockShape shape, span<const float> ramp) {
    return std::make_unique<BinwiseStc>(shape, ramp);
}

}  // namespace gfdm_im::GFDM_IM_ISA

#if GFDM_IM_ONCE
namespace gfdm_im {

GFDM_IM_EXPORT(make_stc)

std::unique_ptr<TrStc> TrStc::make(BlockShape shape, span<const float> ramp) {
    require(shape.subcarriers > 0 && shape.subsymbols > 0 && shape.cp >= 0 && shape.cs >= 0,
            "a block needs positions, and its prefix and suffix cannot be negative");
    require(ramp.size() <= size_t(std::min(shape.cp, shape.cs)), "the window is too long");
    return GFDM_IM_CHOOSE(make_stc)(shape, ramp);
}

}  // namespace gfdm_im
#endif
