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

Sample sum(const Sample* x, size_t count);

// The sum of a[n] conj(b[n]).
Sample dot(const Sample* a, const Sample* b, size_t count);
inline float energy(const Sample* x, size_t count) { return dot(x, x, count).real(); }

// out[n] = a[n] conj(b[n])
void multiply_conjugate(const Sample* a, const Sample* b, Sample* out, size_t count);

// power[n] += |x[n]|^2
void add_power(const Sample* x, float* power, size_t count);

// x[n] = keep x[n] + add y[n]
void mix(Sample* x, float keep, const Sample* y, float add, size_t count);

// out[i] = in[i] factors[i], over real and imaginary parts: there are 2 * count factors.
void weigh(const Sample* in, const float* factors, Sample* out, size_t count);

// out[i] = a[i] x[i] + b[i] out[i], likewise.
void add_weighted(const Sample* x, const float* a, const float* b, Sample* out, size_t count);

// Copies samples, with zero for those that are NaN or too large or small to square.
struct Level {
    size_t invalid, clipped;
    double energy;
};
Level copy_valid(const Sample* in, Sample* out, size_t count);

// Scales samples and clips I and Q to ±1. Returns how many samples were clipped.
size_t copy_clipped(const Sample* in, Sample* out, size_t count, float gain);

}  // namespace gfdm_im::link
