// Measures how phase and delay drift between the training symbols of a frame.
#pragma once

#include "link/vectors.h"

namespace gfdm_im::link {

// The least-squares line through values at two or more times.
struct Line {
    double mean_time = 0, mean = 0, slope = 0;

    Line(span<const double> times, span<const double> values) {
        const size_t count = values.size();
        for (size_t i = 0; i < count; ++i) mean_time += times[i] / count, mean += values[i] / count;
        double spread = 0;
        for (size_t i = 0; i < count; ++i) {
            slope += (times[i] - mean_time) * (values[i] - mean);
            spread += (times[i] - mean_time) * (times[i] - mean_time);
        }
        slope = spread > 0 ? slope / spread : 0;
    }
    double operator()(double time) const { return mean + slope * (time - mean_time); }
};

// Pulls values towards their line, as far as noise of this variance explains their scatter.
inline void smooth(span<const double> times, span<double> values, double variance) {
    if (values.size() < 3) return;
    const Line line(times, values);
    double scatter = 0;
    for (size_t i = 0; i < values.size(); ++i) scatter += std::pow(values[i] - line(times[i]), 2);
    const double expected = 1.5 * variance * (values.size() - 2);
    const double kept = scatter > expected ? 1 - expected / scatter : 0;
    for (size_t i = 0; i < values.size(); ++i)
        values[i] = line(times[i]) + kept * (values[i] - line(times[i]));
}

// Finds the delay, within a sample either way, by which one spectrum lags another.
class LagSearch {
public:
    LagSearch() {
        for (int i = 0; i < trials; ++i)
            for (int band = 0; band < bands; ++band) {
                const double frequency = (band + 0.5) / bands - (band >= bands / 2);
                ramps_[i][band] = std::polar(1.0, -two_pi * frequency * lag(i));
            }
    }

    // `products` holds rows of one spectrum times the other's conjugate.
    double operator()(span<const Sample> products, size_t row) const {
        Sample sums[bands] = {};
        const size_t width = row / bands;
        for (size_t n = 0, band = 0; n < products.size(); band = (band + 1) % bands)
            for (size_t i = 0; i < width; ++i) sums[band] += products[n++];
        double heights[trials];
        for (int i = 0; i < trials; ++i)
            heights[i] = std::sqrt(std::norm(std::complex<double>(dot(sums, ramps_[i], bands))));
        const double* top = std::max_element(heights + 1, heights + trials - 1);
        const double bend = 2 * top[0] - top[-1] - top[1];
        if (!(bend > 0)) return 0;
        return lag(top - heights + std::clamp((top[1] - top[-1]) / (2 * bend), -1.0, 1.0));
    }

private:
    static constexpr int bands = 32, trials = 21;
    static double lag(double trial) { return (trial - trials / 2) / (trials / 2); }
    Sample ramps_[trials][bands];
};

}  // namespace gfdm_im::link
