// Finds the delay by which one spectrum lags another.
#pragma once

#include "link/vectors.h"

namespace gfdm_im::link {

class LagSearch {
public:
    LagSearch() {
        for (int i = 0; i < trials; ++i)
            for (int band = 0; band < bands; ++band)
                ramps_[i][band] = std::polar(1.0, -two_pi * (band - bands / 2) / bands * lag(i));
    }

    // `products` holds rows of one spectrum times the other's conjugate. Lags of up to `reach`
    // samples and one more are found.
    double operator()(span<const Sample> products, size_t row, int reach) const {
        Sample sums[bands] = {}, turned[bands];  // from the lowest frequency on
        const size_t width = row / bands;
        for (size_t n = 0, band = bands / 2; n < products.size(); band = (band + 1) % bands)
            for (size_t i = 0; i < width; ++i) sums[band] += products[n++];

        reach = std::min(reach, most_reach);
        int whole = 0;
        float highest = 0;
        for (int trial = -reach; reach && trial <= reach; ++trial) {
            rotate(sums, turned, bands, {0, two_pi * trial / bands});
            const float height = std::norm(sum(turned, bands));
            if (height > highest) highest = height, whole = trial;
        }
        if (whole) rotate(sums, sums, bands, {0, two_pi * whole / bands});

        double heights[trials];
        for (int i = 0; i < trials; ++i)
            heights[i] = std::sqrt(std::norm(std::complex<double>(dot(sums, ramps_[i], bands))));
        const double* top = std::max_element(heights + 1, heights + trials - 1);
        const double bend = 2 * top[0] - top[-1] - top[1];
        if (!(bend > 0)) return whole;
        return whole + lag(top - heights + std::clamp((top[1] - top[-1]) / (2 * bend), -1.0, 1.0));
    }

private:
    // Sums over so many bands keep three quarters of their height at the longest lag.
    static constexpr int bands = 64, most_reach = 24;
    // A tenth of a sample apart, where a parabola finds the peak to a thousandth.
    static constexpr int trials = 21;
    static double lag(double trial) { return (trial - trials / 2) / (trials / 2); }
    Sample ramps_[trials][bands];
};

}  // namespace gfdm_im::link
