#include "link/background.h"

namespace gfdm_im::link {
namespace {

// Times are in periods.
constexpr int snapshot_spacing = 4;
// Longer than most frames. After it, an interferer as strong as the last frame is learnt too.
constexpr int longest_rest = 4096;
// Within this factor of the last frame's power, the stream is taken for more frames.
constexpr float like_a_frame = 3;
// The weight of the past at each snapshot: a new interferer is known after about 20 periods.
constexpr float memory = 0.75f;
constexpr size_t snapshots_per_decision = 2;
// Whitening costs a fifth of a receiver's time, so it must gain 3 dB. That is also more than the
// roll-off of a radio's filters offers.
constexpr float least_gain = 2;
// Less than this share of a snapshot's DC is rounding. There is then nothing to whiten, and the
// filter would only spread the DC's end over a frame that follows.
constexpr float rounding = 3e-6f;

}  // namespace

Background::Background(int rx, int period)
    : snapshot(2 * period),
      margin(period / 2),
      rx_(rx),
      period_(period),
      size_(4 * period),
      snapshot_to_bins_(snapshot, Fft::forward, rx),
      to_bins_(size_, Fft::forward, rx),
      to_time_(size_, Fft::inverse, rx),
      window_(2 * snapshot),
      scatter_(rx, snapshot),
      a_(size_t(rx) * size_),
      b_(a_.size()) {
    for (int i = 0; i < 2 * snapshot; ++i)  // Hann's, for real and imaginary parts alike
        window_[i] = 1 - std::cos(two_pi * (i / 2 + 0.5) / snapshot);
    for (int bin = 0; bin < snapshot; ++bin) bands_.push_back(band_of(bin, snapshot, period));
}

void Background::rest(int64_t start, float power) {
    next_ = std::max(next_, start);
    rest_until_ = start + int64_t(longest_rest) * period_;
    frame_power_ = power;
    whitener_.reset();
}

void Background::learn(int64_t start, span<const Sample> samples) {
    next_ = start + snapshot_spacing * period_;
    std::vector<Sample> means(rx_);
    float power = 0, dc = 0;
    for (int r = 0; r < rx_; ++r) {
        const Sample* x = &samples[r * snapshot];
        means[r] = sum(x, snapshot) / float(snapshot);
        power += energy(x, snapshot) / snapshot - std::norm(means[r]);
        dc += std::norm(means[r]);
    }
    if (start < rest_until_ && power < like_a_frame * frame_power_ &&
        like_a_frame * power > frame_power_)
        return whitener_.reset();
    rest_until_ = start;
    if (!(power > 1e-30f + rounding * dc)) return whitener_.reset();

    // Each snapshot counts the same, so that a loud burst is soon forgotten.
    for (int r = 0; r < rx_; ++r) {
        Sample* x = &a_[r * snapshot];
        rotate(&samples[r * snapshot], x, snapshot, {0, 0, 1 / std::sqrt(power), means[r]});
        weigh(x, window_.data(), x, snapshot);
    }
    snapshot_to_bins_(a_.data(), b_.data());
    scatter_.fade(memory);
    scatter_.add(b_.data(), snapshot);
    if (++snapshots_ % snapshots_per_decision) return;
    const Covariance covariance(scatter_, period_, bands_);
    if (covariance.colour().gain > least_gain)
        whitener_ = NoiseSpectrum(covariance, true).whitener(size_);
    else
        whitener_.reset();
}

// Overlap and save. The filter is smooth over a period's bins, so little of it passes the margins.
void Background::whiten(span<const Sample> samples, span<Sample> out) {
    const size_t count = out.size() / rx_, given = count + 2 * margin, valid = size_ - 2 * margin;
    for (size_t first = 0; first < count; first += valid) {
        const size_t taken = std::min<size_t>(size_, given - first);
        for (int r = 0; r < rx_; ++r) {
            // Padding with the mean keeps DC in its own bin.
            const Sample* x = &samples[r * given + first];
            std::copy_n(x, taken, &a_[r * size_]);
            if (const size_t rest = size_ - taken)
                std::fill_n(&a_[r * size_ + taken], rest, sum(x, taken) / float(taken));
        }
        to_bins_(a_.data(), b_.data());
        // The snapshots had no DC, so the filter would not stop it.
        for (int r = 0; r < rx_; ++r) b_[r * size_] = 0;
        whitener_->apply(b_.data(), size_);
        to_time_(b_.data(), a_.data());
        for (int r = 0; r < rx_; ++r)
            std::copy_n(&a_[r * size_ + margin], taken - 2 * margin, &out[r * count + first]);
    }
}

}  // namespace gfdm_im::link
