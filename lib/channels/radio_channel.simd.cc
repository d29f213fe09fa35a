#include "gfdm_im/radio_channel.h"

#include <numbers>

#include "core/simd.h"

namespace gfdm_im::GFDM_IM_ISA {
namespace {

using Words = Vector<uint32_t>;
constexpr size_t segment = Impairments::segment, step = lanes / 2, unroll = 4;

// How far through the segment each of the interleaved samples from n on lies.
GFDM_IM_INLINE Floats progress(size_t n) {
    Floats pairs;
    for (int i = 0; i < lanes; ++i) pairs[i] = i / 2;
    return (pairs + float(n)) / float(segment);
}

// Phases are 32-bit fractions of a turn, which wrap exactly however long the stream is.
uint32_t to_phase(double turns) { return uint32_t(int64_t((turns - std::floor(turns)) * 0x1p32)); }

GFDM_IM_INLINE Samples phasor(Words phase) {
    // Taylor series on the half turn around 0; the other half is its negative.
    const Words flip = (phase + 0x40000000u) & 0x80000000u;
    const Floats x =
        __builtin_convertvector(Ints(phase ^ flip), Floats) * float(2 * std::numbers::pi * 0x1p-32);
    Floats cos = splat(1.0f), sin = cos;
    for (int k = 12; k > 0; k -= 2) {
        cos = 1.0f - cos * (x * x * (1.0f / (k * (k - 1))));
        sin = 1.0f - sin * (x * x * (1.0f / (k * (k + 1))));
    }
    return {Floats(Words(cos) ^ flip), Floats(Words(sin * x) ^ flip)};
}

GFDM_IM_INLINE Floats log(Floats x) {
    const Ints exponent = (Ints(x) - 0x3f3504f3) >> 23;  // leaves a mantissa within sqrt(2) of 1
    const Floats mantissa = Floats(Words(x) - (Words(exponent) << 23));
    const Floats s = (mantissa - 1.0f) / (mantissa + 1.0f), z = s * s;
    return __builtin_convertvector(exponent, Floats) * std::numbers::ln2_v<float> +
           s * (2.0f + z * (2.0f / 3 + z * (2.0f / 5 + z * (2.0f / 7))));
}

// One xoshiro128++ for each place in a segment, so that every SIMD path draws the same numbers.
class Gaussian {
public:
    explicit Gaussian(span<const uint32_t> seeds) {
        for (size_t n = 0; n < segment; n += lanes)
            for (size_t word = 0; word < 4; ++word)
                state_[n / lanes][word] = load<Words>(&seeds[word * segment + n]);
    }
    // Box and Muller's method: I and Q have variance 1 and reach 6.6.
    GFDM_IM_INLINE Samples draw(size_t n) {
        auto& s = state_[n / lanes];
        const Floats uniform = __builtin_convertvector(Ints(next(s) >> 1), Floats);
        const Floats energy = -2.0f * log((uniform + 0.5f) * 0x1p-31f);
        return phasor(next(s)) * sqrt(max(energy, Floats{}));
    }

private:
    static GFDM_IM_INLINE Words rotate(Words x, int by) { return x << by | x >> (32 - by); }
    static GFDM_IM_INLINE Words next(Words (&state)[4]) {
        auto& [a, b, c, d] = state;
        const Words result = rotate(a + d, 7) + a, shifted = b << 9;
        c ^= a, d ^= b, b ^= c, a ^= d, c ^= shifted;
        d = rotate(d, 11);
        return result;
    }
    Words state_[segment / lanes][4];
};

class Chain final : public Impairments {
public:
    explicit Chain(const Settings& s)
        : Impairments(s),
          s_(s),
          gaussian_(s.seeds),
          stride_(s.taps - 1 + segment),
          gains_(whole_vectors(rx * tx * s.paths.size() / s.taps) / lanes),
          lines_(tx * stride_),
          from_(s.fixed),
          to_(s.fixed),
          noise_(rx * segment / lanes) {
        if (s.fixed.empty()) {
            const size_t count = rx * tx * s.paths.size() / s.taps, width = whole_vectors(count);
            phases_.resize(s.phases.size() / count * width);
            advances_.resize(phases_.size());
            for (size_t i = 0; i < s.phases.size(); ++i) {
                phases_[i / count * width + i % count] = to_phase(s.phases[i]);
                advances_[i / count * width + i % count] = to_phase(s.frequencies[i] * segment);
            }
            from_.resize(rx * tx * tap_count), to_.resize(from_.size());
            advance_fading();
        }
        const double carrier = s.carrier - std::round(s.carrier);
        carrier_step_ = uint64_t(int64_t(carrier * 0x1p63)) << 1;
        start_segment();
    }

    void apply(span<const Sample> x, float noise, span<Sample> y) override {
        const size_t length = x.size() / tx, past = tap_count - 1;
        for (size_t done = 0; done < length;) {
            const size_t count = std::min(segment - filled_, length - done);
            for (size_t t = 0; t < tx; ++t)
                std::copy_n(&x[t * length + done], count, &lines_[t * stride_ + past + filled_]);
            for (size_t r = 0; r < rx; ++r) {
                s_.fixed.empty() ? convolve<true>(r) : convolve<false>(r);
                receive(r, noise);
                std::copy_n(heard_ + filled_, count, &y[r * length + done]);
            }
            done += count, filled_ += count;
            if (filled_ == segment) start_segment();
        }
    }

    void taps(span<Sample> out) const override {
        for (size_t i = 0; i < from_.size(); ++i)
            out[i] = from_[i] + (to_[i] - from_[i]) * (float(filled_) / segment);
    }

private:
    void start_segment() {
        filled_ = 0;
        for (auto line = lines_.begin(); line != lines_.end(); line += stride_)
            std::copy(line + segment, line + stride_, line);
        if (s_.fixed.empty()) advance_fading();
        for (size_t i = 0; i < noise_.size(); ++i) noise_[i] = gaussian_.draw(i * lanes % segment);
        for (size_t n = 0; n < segment; n += lanes) {
            Ints walk{};
            if (s_.phase_step > 0)
                walk =
                    __builtin_convertvector(gaussian_.draw(n).re * s_.phase_step * 0x1p32f, Ints);
            Words phases;
            for (int i = 0; i < lanes; ++i) {
                phases[i] = carrier_ >> 32;
                carrier_ += carrier_step_ + (uint64_t(walk[i]) << 32);
            }
            turn_[n / lanes] = phasor(phases);
        }
    }

    void advance_fading() {
        std::swap(from_, to_);
        std::fill(gains_.begin(), gains_.end(), Samples{});
        for (size_t i = 0; i < phases_.size();)
            for (Samples& gain : gains_) {
                const Words phase = load<Words>(&phases_[i]);
                gain = gain + phasor(phase);
                store(&phases_[i], phase + load<Words>(&advances_[i]));
                i += lanes;
            }
        std::fill(to_.begin(), to_.end(), Sample{});
        const size_t paths = s_.paths.size() / tap_count;
        for (size_t link = 0, i = 0; link < rx * tx; ++link)
            for (size_t path = 0; path < paths; ++path, ++i) {
                const Sample gain(gains_[i / lanes].re[i % lanes], gains_[i / lanes].im[i % lanes]);
                for (size_t l = 0; l < tap_count; ++l)
                    to_[link * tap_count + l] += gain * s_.paths[path * tap_count + l];
            }
    }

    template <bool moving>
    void convolve(size_t r) {
        for (size_t n = 0; n < segment; n += step * unroll) {
            InterleavedSum early[unroll], late[unroll];
            for (size_t t = 0; t < tx; ++t)
                for (size_t l = 0; l < tap_count; ++l) {
                    const size_t at = (r * tx + t) * tap_count + l;
                    const Samples from = splat(from_[at]), to = splat(to_[at]);
                    const Sample* in = &lines_[t * stride_ + tap_count - 1 + n - l];
                    for (size_t i = 0; i < unroll; ++i) {
                        early[i].add(load(in + i * step), from.re, from.im);
                        if (moving) late[i].add(load(in + i * step), to.re, to.im);
                    }
                }
            for (size_t i = 0; i < unroll; ++i) {
                Floats sum = early[i].total();
                if (moving) sum += (late[i].total() - sum) * progress(n + i * step);
                store(heard_ + n + i * step, sum);
            }
        }
    }

    void receive(size_t r, float noise) {
        for (size_t n = 0; n < segment; n += lanes) {
            const Samples y = load_samples(heard_ + n) * turn_[n / lanes] +
                              noise_[(r * segment + n) / lanes] * splat(noise) + splat(s_.dc);
            store_samples(heard_ + n, {convert(y.re), convert(y.im)});
        }
    }

    GFDM_IM_INLINE Floats convert(Floats x) const {
        if (s_.clip == 0) return x;
        const auto limit = [&](float low, Floats v, float high) {
            return min(splat(high), max(splat(low), v));
        };
        if (s_.bits == 0) return limit(-s_.clip, x, s_.clip);
        const float levels = 1 << (s_.bits - 1), rounder = 0x1.8p23f;
        const Floats code = limit(-levels, x * (levels / s_.clip), levels - 1);
        return (code + rounder - rounder) * (s_.clip / levels);
    }

    const Settings s_;
    Gaussian gaussian_;
    const size_t stride_;
    size_t filled_ = 0;
    uint64_t carrier_ = 0, carrier_step_;
    Buffer<uint32_t> phases_, advances_;
    Buffer<Samples> gains_;
    Buffer<Sample> lines_;
    std::vector<Sample> from_, to_;  // the taps at this segment's start and at the next one's
    Buffer<Samples> noise_;
    Samples turn_[segment / lanes];
    Sample heard_[segment];
};

void interpolator(span<const float> table, double fraction, float* taps) {
    const double place = fraction * Resampling::phases + Resampling::margin;
    const int row = std::clamp(int(place), 0, Resampling::rows - 2);
    const float* a = &table[row * Resampling::taps];
    for (int l = 0; l < Resampling::taps; ++l)
        taps[l] = a[l] + (a[l + Resampling::taps] - a[l]) * float(place - row);
}

}  // namespace

std::unique_ptr<Impairments> make_chain(const Impairments::Settings& settings) {
    return std::make_unique<Chain>(settings);
}

void resample(Resampling how, span<const float> table, span<const Sample> x, span<Sample> y) {
    constexpr int64_t L = Resampling::taps, S = segment;
    const int64_t given = x.size() / how.antennas, wanted = y.size() / how.antennas;
    for (int64_t at = how.output_at / S * S; at < how.output_at + wanted; at += S) {
        const double shift = at * how.drift - how.delay, whole = std::floor(shift);
        float from[L], to[L];
        interpolator(table, shift - whole, from);
        interpolator(table, shift - whole + S * how.drift, to);
        const int64_t first = at + int64_t(whole) - (L / 2 - 1) - how.input_at;
        const int64_t low = std::max(at, how.output_at);
        const int64_t high = std::min(at + S, how.output_at + wanted);
        for (size_t antenna = 0; antenna < how.antennas; ++antenna) {
            const Sample* row = x.data() + antenna * given;
            Sample line[S + L], out[S];
            const bool inside = first >= 0 && first + S + L <= given;
            for (int64_t i = 0; !inside && i < S + L; ++i)
                line[i] = first + i >= 0 && first + i < given ? row[first + i] : Sample{};
            const Sample* in = inside ? row + first : line;
            for (size_t n = 0; n < segment; n += step * unroll) {
                Floats early[unroll]{}, late[unroll]{};
                for (int l = 0; l < L; ++l)
                    for (size_t i = 0; i < unroll; ++i) {
                        const Floats v = load(in + n + i * step + l);
                        early[i] += v * from[l], late[i] += v * to[l];
                    }
                for (size_t i = 0; i < unroll; ++i)
                    store(out + n + i * step,
                          early[i] + (late[i] - early[i]) * progress(n + i * step));
            }
            std::copy(out + (low - at), out + (high - at),
                      y.data() + antenna * wanted + (low - how.output_at));
        }
    }
}

}  // namespace gfdm_im::GFDM_IM_ISA

#if GFDM_IM_ONCE
namespace gfdm_im {

GFDM_IM_EXPORT(make_chain)
GFDM_IM_EXPORT(resample)

std::unique_ptr<Impairments> Impairments::make(const Settings& s) {
    require(s.rx && s.tx && s.taps && s.seeds.size() == seed_words, "the channel is empty");
    require(s.bits >= 0 && s.bits <= 22 && s.phase_step < 0.07f, "an impairment is too large");
    const size_t gains = s.rx * s.tx * (s.paths.size() / s.taps);
    require(s.fixed.empty()
                ? gains && s.paths.size() % s.taps == 0 && s.phases.size() % gains == 0 &&
                      s.phases.size() == s.frequencies.size()
                : s.fixed.size() == s.rx * s.tx * s.taps,
            "the channel's arrays do not agree");
    return GFDM_IM_CHOOSE(make_chain)(s);
}

void resample(Resampling how, span<const float> table, span<const Sample> x, span<Sample> y) {
    require(table.size() == Resampling::rows * Resampling::taps && how.antennas > 0 &&
                how.output_at >= 0,
            "the resampler's arrays do not agree");
    GFDM_IM_CHOOSE(resample)(how, table, x, y);
}

}  // namespace gfdm_im
#endif
