#include "detectors/front_end.h"

namespace gfdm_im::GFDM_IM_ISA {
namespace {

constexpr float largest_sample = 1e9f;   // in units of the channel's gain; more is not a signal
constexpr size_t most_direct_taps = 12;  // a longer channel's response is quicker by FFT

std::complex<double> turn(size_t numerator, size_t denominator) {
    return std::polar(1.0, -2 * std::numbers::pi * double(numerator % denominator) / denominator);
}

void set_lane(Samples& vector, int lane, std::complex<double> value) {
    vector.re[lane] = value.real();
    vector.im[lane] = value.imag();
}

// Asks the cache for the samples `bytes` further on. There need not be any.
GFDM_IM_INLINE void prefetch(const Sample* from, size_t bytes) {
    for (size_t line = 0; line < sizeof(Samples); line += 64)
        __builtin_prefetch(reinterpret_cast<void*>(uintptr_t(from) + bytes + line));
}

}  // namespace

FrontEnd::FrontEnd(BlockShape shape, int antennas, const PulseModel& pulse)
    : shape_(shape),
      K(shape.subcarriers),
      M(shape.subsymbols),
      T(antennas),
      stride_(whole_vectors(K)),
      pulse_(pulse),
      fft_(K, Fft::forward, M, stride_),
      dft_(M),
      twiddles_(stride_ / lanes * M),
      delays_(twiddles_.size() * most_direct_taps),
      padded_(shape.positions() + lanes),
      twiddled_(stride_ * M) {
    const size_t N = shape.positions();
    for (int q = 0; q < M; ++q)
        for (int k = 0; k < K; ++k) {
            const size_t offset = pulse.offset(q), vector = (q * stride_ + k) / lanes;
            set_lane(twiddles_[k / lanes * M + q], k % lanes, turn(k * offset, N));
            const auto step = turn(k * M + offset, N);
            std::complex<double> value = pulse.gain(q);
            for (size_t delay = 0; delay < most_direct_taps; ++delay, value *= step)
                set_lane(delays_[vector * most_direct_taps + delay], k % lanes, value);
        }
    for (Samples& twiddle : twiddles_) {  // into the order in which transform() has the samples
        Sample in_order[lanes];
        store_samples(in_order, twiddle);
        twiddle = load_mixed(in_order);
    }
}

void FrontEnd::set_channel(span<const Sample> taps, int rx, float noise_var) {
    R = rx;
    channel_.resize(twiddles_.size() * R * T);
    received_.resize(twiddled_.size() * R);
    double power = 0;
    for (std::complex<double> tap : taps) power += std::norm(tap);
    const double gain = std::sqrt(power / (R * T)), total_gain = gain * pulse_.norm();
    const bool silent = !(std::min(gain, total_gain) > 1e-30 && total_gain < 1e30);
    scale_ = silent ? 0 : 1 / (total_gain * M * std::sqrt(K));
    noise_var_ = silent ? 1 : std::min(noise_var / (total_gain * total_gain), 1e20);
    if (taps.size() <= most_direct_taps * R * T)
        respond_directly(taps, silent ? 0 : 1 / gain);
    else
        respond_by_fft(taps, silent ? 0 : 1 / gain);
}

void FrontEnd::respond_directly(span<const Sample> taps, float scale) {
    const size_t links = R * T, length = taps.size() / links;
    constexpr size_t together = 4;
    scaled_taps_.assign((links + together) * length, Sample{});
    for (size_t i = 0; i < taps.size(); ++i) scaled_taps_[i] = taps[i] * scale;
    for (size_t vector = 0; vector < twiddles_.size(); ++vector) {
        const Samples* delays = &delays_[vector * most_direct_taps];
        Samples* out = &channel_[vector * links];
        for (size_t link = 0; link < links; link += together) {
            const Sample* h = &scaled_taps_[link * length];
            Samples sums[together] = {};
            for (size_t delay = 0; delay < length; ++delay)
                for (size_t i = 0; i < together; ++i)
                    sums[i].add(delays[delay], splat(h[i * length + delay]));
            for (size_t i = 0; i < together; ++i)
                if (link + i < links) out[link + i] = sums[i];
        }
    }
}

void FrontEnd::respond_by_fft(span<const Sample> taps, float scale) {
    const size_t links = R * T, length = taps.size() / links;
    std::fill(padded_.begin(), padded_.end(), Sample{});
    Sample* bins = received_.data();  // free until the next block
    for (size_t link = 0; link < links; ++link) {
        std::copy_n(&taps[link * length], length, padded_.data());
        transform(padded_.data(), scale, bins);
        Samples* out = &channel_[link];
        for (int q = 0; q < M; ++q) {
            const Samples gain = splat(pulse_.gain(q));
            for (int k = 0; k < K; k += lanes, out += links)
                *out = load_samples(bins + q * stride_ + k) * gain;
        }
    }
}

void FrontEnd::set_block(span<const Sample> samples) {
    for (int r = 0; r < R; ++r) {
        const Sample* signal = &samples[r * shape_.samples() + shape_.cp];
        if (K % lanes) {  // a whole vector would read past the block
            std::copy_n(signal, shape_.positions(), padded_.data());
            signal = padded_.data();
        }
        transform(signal, scale_, &received_[r * twiddled_.size()]);
    }
}

void FrontEnd::transform(const Sample* signal, float scale, Sample* bins) {
    const auto sane = [scale](Floats x) {
        x *= scale;
        return abs(x) < largest_sample ? x : 0;
    };
    const int size = K, stride = stride_;
    const size_t to_next_antenna = shape_.samples() * sizeof(Sample);
    for (int n = 0; n < size; n += lanes) {
        const Samples* twiddles = &twiddles_[n / lanes * M];
        Sample* out = &twiddled_[n];
        dft_.run<-1>(
            [&](int m) {
                const Sample* from = signal + m * size + n;
                prefetch(from, to_next_antenna);
                const Samples x = load_mixed(from);
                return Samples{sane(x.re), sane(x.im)};
            },
            [&](int q, Samples x) { store_mixed(out + q * stride, x * twiddles[q]); });
    }
    fft_(twiddled_.data(), bins);
}

}  // namespace gfdm_im::GFDM_IM_ISA
