#include "link/tap_fit.h"

namespace gfdm_im::link {
namespace {

// A path between two samples spreads over its neighbours, falling by about this much a tap.
constexpr float skirt = 0.4f;
constexpr int most_iterations = 30;

float* parts(Sample* x) { return reinterpret_cast<float*>(x); }
const float* parts(const Sample* x) { return reinterpret_cast<const float*>(x); }

void scale(const Sample* in, const std::vector<float>& factors, Sample* out) {
    for (size_t i = 0; i < factors.size(); ++i) parts(out)[i] = parts(in)[i] * factors[i];
}

}  // namespace

TapFit::TapFit(int rx, int tx, span<const Sample> training, int taps)
    : links(rx * tx),
      points(training.size() / tx),
      taps(taps),
      occupied(float(training.size() - std::count(training.begin(), training.end(), Sample{})) /
               tx),
      size_(size_t(links) * points),
      mask_(2 * size_),
      taper_(2 * size_),
      to_bins_(points, Fft::forward, links),
      to_delays_(points, Fft::inverse, links) {
    require(taps <= points && occupied >= 1, "the training is too short for its antennas");
    const int count = training.size();
    int lowest = count, highest = -count;
    for (int k = -count / 2; k < count / 2; ++k)
        if (training[k & (count - 1)] != Sample{}) lowest = std::min(lowest, k), highest = k;
    // A Hann taper over the band keeps strong paths out of the profile's other delays.
    float sum = 0;
    for (int k = lowest; k <= highest; ++k) {
        const int bin = k & (count - 1);
        if (training[bin] == Sample{}) continue;
        const float weight = 1.08 - std::cos(two_pi * (k - lowest + 0.5) / (highest - lowest + 1));
        sum += weight / tx, taper_noise_ += weight * weight / tx;
        for (int r = 0; r < rx; ++r) {
            const size_t at = 2 * (size_t(r * tx + bin % tx) * points + bin / tx);
            mask_[at] = mask_[at + 1] = 1;
            taper_[at] = taper_[at + 1] = weight;
        }
    }
    for (float& weight : taper_) weight /= sum;
    taper_noise_ /= sum * sum;
}

std::vector<float> TapFit::profile(span<const Sample> bins, float noise) const {
    Signal tapered(size_), delays(size_);
    std::vector<float> power(taps);
    for (size_t set = 0; set < bins.size(); set += size_) {
        scale(&bins[set], taper_, tapered.data());
        to_delays_(tapered.data(), delays.data());
        for (int link = 0; link < links; ++link)
            add_power(&delays[size_t(link) * points], power.data(), taps);
    }
    const float count = bins.size() / points;
    const float level = noise * taper_noise_ * (1 + 2 / std::sqrt(count));
    for (float& p : power) p = std::max(p / count - level, 0.f);
    return power;
}

float TapFit::fit(Sample* bins, span<const float> profile, float noise, Sample* out) const {
    std::vector<float> prior(profile.begin(), profile.end());
    for (int l = 1; l < taps; ++l) prior[l] = std::max(prior[l], skirt * prior[l - 1]);
    for (int l = taps - 1; l-- > 0;) prior[l] = std::max(prior[l], skirt * prior[l + 1]);

    // With taps = gains * x, the normal equations have a unit diagonal:
    // (gains Fᴴ mask F gains + 1 - occupied gains²) x = gains Fᴴ bins.
    std::vector<float> gains(2 * size_);
    float freedom = 0;
    for (int l = 0; l < taps; ++l) {
        const float squared = prior[l] / (occupied * prior[l] + noise);
        gains[2 * l] = gains[2 * l + 1] = squared > 1e-12f ? std::sqrt(squared) : 0;
        freedom += squared * occupied / points;
    }
    for (int link = 1; link < links; ++link)
        std::copy_n(gains.begin(), 2 * taps, &gains[2 * size_t(link) * points]);

    Signal x(size_), residual(size_), direction(size_), a(size_), b(size_);
    std::copy_n(bins, size_, a.begin());
    to_delays_(a.data(), b.data());
    scale(b.data(), gains, residual.data());
    direction = residual;
    float error = energy(residual.data(), size_);
    const float enough = std::max(0.01f * noise * links, 1e-11f * error);
    for (int i = 0; i < most_iterations && error > enough; ++i) {
        scale(direction.data(), gains, a.data());
        to_bins_(a.data(), b.data());
        scale(b.data(), mask_, a.data());
        to_delays_(a.data(), b.data());
        float *image = parts(b.data()), *along = parts(direction.data());
        const float diagonal = occupied;
        for (size_t n = 0; n < 2 * size_; ++n)
            image[n] = along[n] + gains[n] * (image[n] - diagonal * gains[n] * along[n]);
        const float curvature = dot(b.data(), direction.data(), size_).real();
        if (!(curvature > 0)) break;
        const float step = error / curvature, before = error;
        for (size_t n = 0; n < size_; ++n) x[n] += step * direction[n], residual[n] -= step * b[n];
        error = energy(residual.data(), size_);
        const float kept = error / before;
        for (size_t n = 0; n < size_; ++n) direction[n] = residual[n] + kept * direction[n];
    }

    scale(x.data(), gains, a.data());
    std::copy(a.begin(), a.end(), out);
    to_bins_(a.data(), b.data());
    for (size_t n = 0; n < 2 * size_; ++n) parts(bins)[n] -= mask_[n] * parts(b.data())[n];
    return freedom / occupied;
}

}  // namespace gfdm_im::link
