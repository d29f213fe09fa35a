#include "link/smoothing.h"

#include <math.h>

namespace gfdm_im::link {
namespace {

// An octave's power counts from so many standard deviations above that of noise.
constexpr float least_deviations = 2;
// Of the change between neighbouring measurements, this share is allowed not to fit the model.
constexpr double misfit = 1e-3;

// Scales an octave [count][width], of which about `independent` rows are, and adds it to `out`.
void add_shrunk(span<const Sample> octave, size_t count, size_t period, float noise,
                float independent, Sample* out) {
    const size_t rows = octave.size() / period;
    std::vector<float> power(period), gains(period);
    if (period == 1) power[0] = energy(octave.data(), rows);
    for (size_t row = 0; row < rows && period > 1; ++row)
        add_power(&octave[row * period], power.data(), period);
    const float pooled = independent * rows / count * (period > 1 ? 2 : 1);
    const float level = noise * rows * (1 + least_deviations / std::sqrt(pooled));
    for (size_t i = 0; i < period; ++i) {
        const float near = (2 * power[i] + power[i - (i > 0)] + power[i + (i + 1 < period)]) / 4;
        gains[i] = near > level ? 1 - level / near : 0;
    }
    for (size_t at = 0; at < octave.size(); at += period)
        for (size_t i = 0; i < period; ++i) out[at + i] += gains[i] * octave[at + i];
}

}  // namespace

Line::Line(span<const double> times, span<const double> values) {
    const size_t count = values.size();
    for (size_t i = 0; i < count; ++i) mean_time += times[i] / count, mean += values[i] / count;
    for (size_t i = 0; i < count; ++i) {
        slope += (times[i] - mean_time) * (values[i] - mean);
        spread += (times[i] - mean_time) * (times[i] - mean_time);
    }
    slope = spread > 0 ? slope / spread : 0;
}

void denoise(span<Sample> x, size_t count, size_t period, float noise, Sample* means) {
    const size_t width = x.size() / count;
    std::vector<Sample> slow(x.begin(), x.end()), slower(x.size()), mean(width), kept(width);
    for (size_t at = 0; at < x.size(); at += width)
        for (size_t i = 0; i < width; ++i) mean[i] += x[at + i] / float(count);
    add_shrunk(mean, 1, period, noise / count, 1, kept.data());
    if (means) std::ranges::copy(kept, means), std::ranges::fill(kept, 0);
    for (size_t at = 0; at < x.size(); at += width) std::ranges::copy(kept, &x[at]);

    // Each step smooths with 1 2 1 at twice the spacing, mirrored at the ends.
    for (size_t step = 1; step < count; step *= 2) {
        for (size_t row = 0; row < count; ++row) {
            const size_t before = row >= step ? row - step : step - row - 1;
            const size_t after = row + step < count ? row + step : 2 * count - 1 - row - step;
            for (size_t i = 0; i < width; ++i)
                slower[row * width + i] =
                    0.5f * slow[row * width + i] +
                    0.25f * (slow[before * width + i] + slow[after * width + i]);
        }
        mix(slow.data(), 1, slower.data(), -1, x.size());
        const float noise_share = 3.f / 16 / step * (1 + 1.f / (step * step));
        add_shrunk(slow, count, period, noise * noise_share, count / (2.f * step), x.data());
        slow.swap(slower);
    }
}

void denoise(span<double> x, float noise) {
    std::vector<Sample> values(x.begin(), x.end());
    denoise(values, x.size(), 1, noise);
    std::ranges::transform(values, x.begin(), [](Sample value) { return value.real(); });
}

// Solves change = 2 (1 - J0(x)) with J0's first three terms, which reach its first zero.
double Interpolator::doppler(double change, double spacing) {
    return std::sqrt(8 * (1 - std::sqrt(1 - std::min(change / 2, 0.9)))) / spacing;
}

Interpolator::Weights Interpolator::at(double time) const {
    const size_t n = std::min(most, times_.size());
    const size_t next = std::ranges::upper_bound(times_, time) - times_.begin();
    Weights weights{std::min(next - std::min(next, n / 2), times_.size() - n), n, {}};
    const double* times = &times_[weights.first];

    // Gaussian elimination of K [a b] = [k 1], where K is positive definite.
    const double slack = misfit * 2 * (1 - ::j0(doppler_ * (times[1] - times[0]))) + 1e-9;
    double rows[most][most + 2];
    for (size_t i = 0; i < n; ++i) {
        for (size_t j = 0; j < i; ++j)
            rows[i][j] = rows[j][i] = ::j0(doppler_ * (times[i] - times[j]));
        rows[i][i] = 1 + errors_[weights.first + i] + slack;
        rows[i][n] = ::j0(doppler_ * (times[i] - time)), rows[i][n + 1] = 1;
    }
    for (size_t i = 0; i < n; ++i)
        for (size_t j = 0; j < n; ++j) {
            const double factor = j == i ? 0 : rows[j][i] / rows[i][i];
            for (size_t k = i; k < n + 2; ++k) rows[j][k] -= factor * rows[i][k];
        }
    double sum_a = 0, sum_b = 0;
    for (size_t i = 0; i < n; ++i)
        sum_a += rows[i][n] / rows[i][i], sum_b += rows[i][n + 1] / rows[i][i];
    for (size_t i = 0; i < n; ++i)
        weights.values[i] = (rows[i][n] + rows[i][n + 1] * (1 - sum_a) / sum_b) / rows[i][i];
    return weights;
}

}  // namespace gfdm_im::link
