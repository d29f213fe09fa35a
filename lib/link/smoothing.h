// Estimates of values that change over a frame, from noisy measurements at a few times.
#pragma once

#include "link/vectors.h"

namespace gfdm_im::link {

// The least-squares line through values at two or more times.
struct Line {
    double mean_time = 0, mean = 0, slope = 0;
    double spread = 0;  // the variance of a value over that of the slope

    Line(span<const double> times, span<const double> values);
    double operator()(double time) const { return mean + slope * (time - mean_time); }
};

// A Wiener filter along the rows of x [count][width], for series of unknown spectrum.
//
// Each series is split into octaves, and each octave is scaled by the share of its power that white
// noise of this variance does not explain. So noise alone gives nearly zero. Columns that are a
// multiple of `period` apart are taken to have the same spectrum, and neighbours a similar one.
// The series' means are the slowest octave. They are left in x only if `means` is null.
void denoise(span<Sample> x, size_t count, size_t period, float noise, Sample* means = nullptr);
void denoise(span<double> x, float noise);

// Weights for measurements of a fading channel that give its value at another time. They are the
// best that sum to one under Clarke's model, so a steady part passes unchanged.
class Interpolator {
public:
    // The channel's largest Doppler shift is in radians per unit of time, and each measurement's
    // `errors` is relative to its power.
    Interpolator(span<const double> times, span<const float> errors, double doppler)
        : times_(times), errors_(errors), doppler_(doppler) {}

    // The shift at which two measurements so far apart differ by this power, over the channel's.
    static double doppler(double change, double spacing);

    static constexpr size_t most = 6;  // measurements; those further off add next to nothing
    struct Weights {
        size_t first, count;
        double values[most];
    };
    Weights at(double time) const;

private:
    const span<const double> times_;
    const span<const float> errors_;
    const double doppler_;
};

}  // namespace gfdm_im::link
