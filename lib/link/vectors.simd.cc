#include "link/vectors.h"

#include <numeric>

namespace gfdm_im::GFDM_IM_ISA {
namespace {

constexpr size_t width = lanes;

float* parts(Sample* x) { return reinterpret_cast<float*>(x); }
const float* parts(const Sample* x) { return reinterpret_cast<const float*>(x); }

// Halves the vector at each step, which takes far fewer additions in a row than sum_lanes.
template <int Half = lanes / 2>
GFDM_IM_INLINE float total(Floats x) {
    if constexpr (Half == 0)
        return x[0];
    else
        return total<Half / 2>(x + shuffle(x, x, [](int i) { return i ^ Half; }));
}
GFDM_IM_INLINE Sample total(Samples x) { return {total(x.re), total(x.im)}; }

// Calls f(input vector, output) on whole vectors, and on a zero-padded copy of the rest.
template <class F>
GFDM_IM_INLINE void transform(const Sample* in, Sample* out, size_t count, F f) {
    size_t n = 0;
    for (; n + width <= count; n += width) store_samples(out + n, f(load_samples(in + n)));
    if (n == count) return;
    Sample rest[lanes] = {};
    std::copy(in + n, in + count, rest);
    store_samples(rest, f(load_samples(rest)));
    std::copy_n(rest, count - n, out + n);
}

}  // namespace

void rotate(const Sample* in, Sample* out, size_t count, link::Rotation rotation) {
    using Exact = std::complex<double>;
    constexpr size_t run = 2048;  // rounding errors build up, so the phasors start afresh
    const Exact step = std::polar(1.0, rotation.step);
    const Samples offset = splat(rotation.offset);
    for (size_t start = 0; start < count; start += run) {
        Samples phasor;
        Exact turn = 1;
        for (int i = 0; i < lanes; ++i, turn *= step)
            phasor.re[i] = turn.real(), phasor.im[i] = turn.imag();
        const Exact first = std::polar(1.0, rotation.phase + rotation.step * start);
        phasor = phasor * splat(Sample(first) * rotation.gain);
        const Samples advance = splat(Sample(turn));
        transform(in + start, out + start, std::min(run, count - start), [&](Samples x) {
            const Samples y = (x - offset) * phasor;
            phasor = phasor * advance;
            return y;
        });
    }
}

Sample sum(const Sample* x, size_t count) {
    Samples sums{};
    size_t n = 0;
    for (; n + width <= count; n += width) sums = sums + load_samples(x + n);
    return std::accumulate(x + n, x + count, total(sums));
}

Sample dot(const Sample* a, const Sample* b, size_t count) {
    Samples sum{};
    size_t n = 0;
    for (; n + width <= count; n += width) sum.add(load_samples(a + n), load_samples(b + n).conj());
    Sample result = total(sum);
    for (; n < count; ++n) result += a[n] * std::conj(b[n]);
    return result;
}

void multiply_conjugate(const Sample* a, const Sample* b, Sample* out, size_t count) {
    size_t n = 0;
    for (; n + width <= count; n += width)
        store_samples(out + n, load_samples(a + n) * load_samples(b + n).conj());
    for (; n < count; ++n) out[n] = a[n] * std::conj(b[n]);
}

void add_power(const Sample* x, float* power, size_t count) {
    size_t n = 0;
    for (; n + width <= count; n += width)
        store(power + n, load(power + n) + load_samples(x + n).norm());
    for (; n < count; ++n) power[n] += std::norm(x[n]);
}

// The compiler vectorises these three for each instruction set.
void mix(Sample* x, float keep, const Sample* y, float add, size_t count) {
    for (size_t i = 0; i < 2 * count; ++i) parts(x)[i] = keep * parts(x)[i] + add * parts(y)[i];
}

void weigh(const Sample* in, const float* factors, Sample* out, size_t count) {
    for (size_t i = 0; i < 2 * count; ++i) parts(out)[i] = parts(in)[i] * factors[i];
}

void add_weighted(const Sample* x, const float* a, const float* b, Sample* out, size_t count) {
    for (size_t i = 0; i < 2 * count; ++i)
        parts(out)[i] = a[i] * parts(x)[i] + b[i] * parts(out)[i];
}

link::Level copy_valid(const Sample* in, Sample* out, size_t count) {
    constexpr float largest = 1e12f, smallest = 1e-17f, full_scale = 0.99f;
    Ints invalid{}, clipped{};
    Floats energy{};
    transform(in, out, count, [&](Samples x) {
        const Floats re = abs(x.re), im = abs(x.im);
        const Ints valid = (re < largest) & (im < largest);
        invalid += 1 + valid;
        clipped -= valid & (max(re, im) >= full_scale);
        const Samples y{Floats(Ints(x.re) & valid & (re > smallest)),
                        Floats(Ints(x.im) & valid & (im > smallest))};
        energy += y.norm();
        return y;
    });
    return {size_t(sum_lanes(invalid)), size_t(sum_lanes(clipped)), total(energy)};
}

size_t copy_clipped(const Sample* in, Sample* out, size_t count, float gain) {
    const auto clip = [](Floats x) { return max(min(x, splat(1.f)), splat(-1.f)); };
    Ints clipped{};
    transform(in, out, count, [&](Samples x) {
        x = x * splat(gain);
        clipped -= max(abs(x.re), abs(x.im)) > 1;
        return Samples{clip(x.re), clip(x.im)};
    });
    return sum_lanes(clipped);
}

}  // namespace gfdm_im::GFDM_IM_ISA

#if GFDM_IM_ONCE
namespace gfdm_im {

GFDM_IM_EXPORT(rotate)
GFDM_IM_EXPORT(dot)
GFDM_IM_EXPORT(multiply_conjugate)
GFDM_IM_EXPORT(add_power)
GFDM_IM_EXPORT(mix)
GFDM_IM_EXPORT(weigh)
GFDM_IM_EXPORT(add_weighted)
GFDM_IM_EXPORT(sum)
GFDM_IM_EXPORT(copy_valid)
GFDM_IM_EXPORT(copy_clipped)

void link::rotate(const Sample* in, Sample* out, size_t count, Rotation rotation) {
    GFDM_IM_CHOOSE(rotate)(in, out, count, rotation);
}
Sample link::sum(const Sample* x, size_t count) { return GFDM_IM_CHOOSE(sum)(x, count); }
Sample link::dot(const Sample* a, const Sample* b, size_t count) {
    return GFDM_IM_CHOOSE(dot)(a, b, count);
}
void link::multiply_conjugate(const Sample* a, const Sample* b, Sample* out, size_t count) {
    GFDM_IM_CHOOSE(multiply_conjugate)(a, b, out, count);
}
void link::add_power(const Sample* x, float* power, size_t count) {
    GFDM_IM_CHOOSE(add_power)(x, power, count);
}
void link::mix(Sample* x, float keep, const Sample* y, float add, size_t count) {
    GFDM_IM_CHOOSE(mix)(x, keep, y, add, count);
}
void link::weigh(const Sample* in, const float* factors, Sample* out, size_t count) {
    GFDM_IM_CHOOSE(weigh)(in, factors, out, count);
}
void link::add_weighted(const Sample* x, const float* a, const float* b, Sample* out,
                        size_t count) {
    GFDM_IM_CHOOSE(add_weighted)(x, a, b, out, count);
}
link::Level link::copy_valid(const Sample* in, Sample* out, size_t count) {
    return GFDM_IM_CHOOSE(copy_valid)(in, out, count);
}
size_t link::copy_clipped(const Sample* in, Sample* out, size_t count, float gain) {
    return GFDM_IM_CHOOSE(copy_clipped)(in, out, count, gain);
}

}  // namespace gfdm_im
#endif
