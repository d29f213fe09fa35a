#include "gfdm_im/modem.h"

#include "core/simd.h"
#include "gfdm_im/fft.h"

namespace gfdm_im::GFDM_IM_ISA {
namespace {

constexpr int step = lanes / 2;  // interleaved samples in a vector

class PolyphaseModem final : public Modem {
public:
    PolyphaseModem(BlockShape shape, span<const Sample> pulse, span<const int32_t> active,
                   span<const float> ramp)
        : shape_(shape),
          K(shape.subcarriers),
          M(shape.subsymbols),
          stride_(whole_vectors(2 * K) / 2),
          to_time_(K, Fft::inverse, M, stride_),
          to_frequency_(K, Fft::forward, M, stride_),
          keep_(2 * stride_),
          ramp_(ramp.begin(), ramp.end()),
          send_taps_(4 * size_t(stride_) * M),
          receive_taps_(send_taps_.size()) {
        for (int k : active) keep_[2 * k] = keep_[2 * k + 1] = -1;
        for (int m = 0; m < M; ++m)
            for (int n = 0; n < K; ++n) {
                set_tap(send_taps_, m, n, pulse[m * K + n]);
                set_tap(receive_taps_, (M - m) % M, n, std::conj(pulse[m * K + n]));
            }
    }

    BlockShape shape() const override { return shape_; }

    void modulate(span<const Sample> symbols, span<Sample> samples) const override {
        const size_t N = shape_.positions(), length = shape_.samples();
        Buffer<Sample> a(size_t(stride_) * M), b(a.size());
        for (size_t block = 0; block < symbols.size() / N; ++block) {
            Sample* out = &samples[block * length];
            for (int m = 0; m < M; ++m) copy_active(&symbols[block * N + m * K], &a[m * stride_]);
            to_time_(a.data(), b.data());
            if (stride_ == K) {
                convolve(send_taps_, b.data(), out + shape_.cp);
            } else {
                convolve(send_taps_, b.data(), a.data());
                for (int m = 0; m < M; ++m)
                    std::copy_n(&a[m * stride_], K, out + shape_.cp + m * K);
            }
            extend(out);
        }
    }

    void demodulate(span<const Sample> samples, span<Sample> symbols) const override {
        const size_t N = shape_.positions(), length = shape_.samples();
        Buffer<Sample> a(size_t(stride_) * M), b(a.size());
        for (size_t block = 0; block < symbols.size() / N; ++block) {
            const Sample* in = &samples[block * length + shape_.cp];
            if (stride_ != K) {
                for (int m = 0; m < M; ++m) std::copy_n(in + m * K, K, &b[m * stride_]);
                in = b.data();
            }
            convolve(receive_taps_, in, a.data());
            to_frequency_(a.data(), b.data());
            for (int m = 0; m < M; ++m) copy_active(&b[m * stride_], &symbols[block * N + m * K]);
        }
    }

private:
    // Taps lie in the order they are read: [n / step][delay][real, imaginary][lane].
    void set_tap(Buffer<float>& taps, int delay, int n, Sample value) const {
        float* at = &taps[(size_t(n / step) * M + delay) * 2 * lanes + n % step * 2];
        at[0] = at[1] = value.real();
        at[lanes] = at[lanes + 1] = value.imag();
    }

    template <int Known>
    void convolve_known(const float* taps, const Sample* in, Sample* out) const {
        const int count = Known ? Known : M, stride = stride_;
        for (int n = 0; n < stride; n += step, taps += 2 * lanes * count)
#pragma GCC unroll 9
            for (int m = 0; m < count; ++m) {
                InterleavedSum sum;
#pragma GCC unroll 9
                for (int delay = 0; delay < count; ++delay) {
                    const int source = m - delay + (m < delay ? count : 0);
                    sum.add(load(in + source * stride + n), load(taps + 2 * lanes * delay),
                            load(taps + 2 * lanes * delay + lanes));
                }
                store(out + m * stride + n, sum.total());
            }
    }

    void convolve(const Buffer<float>& taps, const Sample* in, Sample* out) const {
        switch (M) {
            case 5:
                return convolve_known<5>(taps.data(), in, out);
            case 7:
                return convolve_known<7>(taps.data(), in, out);
            default:
                return convolve_known<0>(taps.data(), in, out);
        }
    }

    void copy_active(const Sample* from, Sample* to) const {
        const int32_t* keep = keep_.data();
        const int count = K;
        int k = 0;
        for (; k + step <= count; k += step)
            store(to + k, load<Ints>(from + k) & load<Ints>(keep + 2 * k));
        for (; k < count; ++k) to[k] = keep[2 * k] ? from[k] : Sample{};
    }

    void extend(Sample* block) const {
        const size_t N = shape_.positions(), last = shape_.samples() - 1;
        // In steps of at most N, since either may be longer than a tiny block.
        for (size_t end = shape_.cp, count; (count = std::min(end, N)); end -= count)
            std::copy_n(block + end - count + N, count, block + end - count);
        for (size_t start = shape_.cp + N; start <= last; start += N)
            std::copy_n(block + shape_.cp, std::min(N, last + 1 - start), block + start);
        for (size_t i = 0; i < ramp_.size(); ++i) {
            block[i] *= ramp_[i];
            block[last - i] *= ramp_[i];
        }
    }

    const BlockShape shape_;
    const int K, M, stride_;
    const Fft to_time_, to_frequency_;
    Buffer<int32_t> keep_;
    std::vector<float> ramp_;
    Buffer<float> send_taps_, receive_taps_;
};

}  // namespace

std::unique_ptr<Modem> make_modem(BlockShape shape, span<const Sample> pulse,
                                  span<const int32_t> active, span<const float> ramp) {
    return std::make_unique<PolyphaseModem>(shape, pulse, active, ramp);
}

}  // namespace gfdm_im::GFDM_IM_ISA

#if GFDM_IM_ONCE
namespace gfdm_im {

GFDM_IM_EXPORT(make_modem)

std::unique_ptr<Modem> Modem::make(BlockShape shape, span<const Sample> pulse,
                                   span<const int32_t> active, span<const float> ramp) {
    shape.check(pulse, active);
    require(ramp.size() <= size_t(std::min(shape.cp, shape.cs)), "the window is too long");
    return GFDM_IM_CHOOSE(make_modem)(shape, pulse, active, ramp);
}

}  // namespace gfdm_im
#endif
