// The loops over samples that the packet modem's stages share. None needs aligned arrays.
#pragma once

#include <numbers>

#include "core/simd.h"
#include "gfdm_im/types.h"

namespace gfdm_im::link {

// Aligned as an Fft needs.
using Signal = GFDM_IM_ISA::Buffer<Sample>;
constexpr double two_pi = 2 * std::numbers::pi;

// out[n] = (in[n] - offset) gain exp(j (phase + step n)). The arrays may be the same.
struct Rotation {
    double phase, step;
    float gain = 1;
    Sample offset = 0;
};
void rotate(const Sample* in, Sample* out, size_t count, Rotation rotation);

// The sum of a[n] conj(b[n]).
Sample dot(const Sample* a, const Sample* b, size_t count);
inline float energy(const Sample* x, size_t count) { return dot(x, x, count).real(); }

// out[n] = a[n] conj(b[n])
void multiply_conjugate(const Sample* a, const Sample* b, Sample* out, size_t count);

// power[n] += |x[n]|^2
void add_power(const Sample* x, float* power, size_t count);

// Over each of `count` hops, whose length is a multiple of 16: the sums of x[n], of |x[n]|^2 and
// of x[n] conj(x[n - lag]).
struct HopSums {
    Sample sum, product;
    float energy;
};
void sum_hops(const Sample* x, size_t lag, size_t hop, size_t count, HopSums* out);

// Copies samples, with zero for those that are NaN or too large or small to square.
struct Level {
    size_t invalid, clipped;
    double energy;
};
Level copy_valid(const Sample* in, Sample* out, size_t count);

// Scales samples and clips I and Q to ±1. Returns how many samples were clipped.
size_t copy_clipped(const Sample* in, Sample* out, size_t count, float gain);

}  // namespace gfdm_im::link
