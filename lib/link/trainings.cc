#include "link/trainings.h"

#include <numeric>

#include "link/smoothing.h"

namespace gfdm_im::link {
namespace {

// A change in the channel, over the noise, that is worth following.
constexpr float notable_change = 0.1f;
// Trainings that differ by more than this, over the signal, tell less of the carrier and the clock
// than the preamble did.
constexpr float fast_change = 0.5f;
// A Doppler spread that is too low costs more than one that is too high.
constexpr double doppler_margin = 1.1;
// The fit is taken to leave at least this share of the noise.
constexpr float least_unexplained = 0.25f;
// No antenna's share of the power is taken to be less.
constexpr float least_level = 1e-4f;

}  // namespace

TrainingFit::TrainingFit(const Kit& kit, Soundings& soundings, Timing& timing)
    : residue(kit.rx, kit.trainings.size),
      k(kit),
      soundings_(soundings),
      timing_(timing),
      trusted_(std::reduce(soundings.trust.begin(), soundings.trust.end())),
      steady_(soundings.size) {
    const size_t count = soundings.count, size = soundings.size;
    soundings.measure(timing);
    mean_ = soundings.align(timing, true);
    const bool is_fast = (channel_change = change_between_trainings()) > fast_change;
    if (is_fast) {
        timing.reset();
        mean_ = soundings.align(timing, false);
        channel_change = change_between_trainings();
    }
    std::vector<float> profile = steady_profile();
    if (!timing.place_prefix(profile)) {
        timing.centre += timing.shift;
        mean_ = soundings.align(timing, !is_fast);
        timing.place_prefix(profile = steady_profile());
    }

    Signal rest = mean_, model(size);
    float unexplained = count - k.fitter.fit(rest.data(), {profile, levels_, soundings.weights()},
                                             1 / trusted_, steady_.data());
    for (size_t i = 0; i < size; ++i) model[i] = mean_[i] - rest[i];
    const float power = energy(model.data(), size) / soundings.observed;

    Soundings::Smoothness smoothness;
    for (size_t i = 0; i < count; ++i) {
        mix(soundings[i], 1, mean_.data(), -1, size);
        smoothness.add(soundings[i], size, soundings.trust[i]);
    }
    const float variation = smoothness.power(soundings.observed);
    if (variation <= notable_change) refine_phases(model);
    for (size_t i = 0; i < count; ++i) scale(soundings[i], std::sqrt(soundings.trust[i]), size);
    if (variation > notable_change) unexplained -= fit_changes(variation, power + variation);

    for (size_t i = 0; i < count; ++i) {
        mix(soundings[i], 1, rest.data(), std::sqrt(soundings.trust[i]), size);
        misfits.push_back(energy(soundings[i], size) / soundings.observed);
        soundings.unweigh(soundings[i]), soundings.unmix(soundings[i]);
        residue.add(soundings[i], k.trainings.size);
    }
    residue.count = std::max(unexplained, least_unexplained * count);
    if (!is_fast) {
        const float noise = std::reduce(misfits.begin(), misfits.end()) / residue.count;
        const float variance = noise / (2 * soundings.observed * (power + variation) + 1e-9f);
        // A fading channel was fitted at the phases as they are.
        const std::vector<double> fitted = timing.phases;
        phase_change = timing.smooth_phases(variance);
        if (fades()) timing.phases = fitted;
    }

    soundings.unweigh(model.data()), soundings.unmix(model.data());
    soundings.unmix(steady_.data());
    const float faded = power > 0 ? 1 + variation / power : 0;
    for (int r = 0; r < k.rx; ++r)
        signal.push_back(faded * energy(&model[r * k.trainings.size], k.trainings.size) /
                         k.trainings.size);
}

float TrainingFit::change_between_trainings() {
    const size_t size = soundings_.size;
    Soundings::Smoothness change, whole;
    Signal step(size);
    for (size_t i = 0; i < soundings_.count; ++i) {
        whole.add(soundings_[i], size, soundings_.trust[i]);
        if (i == 0) continue;
        std::copy_n(soundings_[i], size, step.begin());
        mix(step.data(), 1, soundings_[i - 1], -1, size);
        change.add(step.data(), size, std::min(soundings_.trust[i], soundings_.trust[i - 1]));
    }
    const float power = whole.power(soundings_.observed);
    return power > 0 ? change.power(soundings_.observed) / power : 0;
}

std::vector<float> TrainingFit::steady_profile() {
    const size_t size = soundings_.size, row = k.trainings.size;
    const float noise = 1 / trusted_;
    levels_.clear();
    for (int r = 0; r < k.rx; ++r) {
        // What may be noise counts in part, so that a weak antenna is not given up.
        const float level = energy(&mean_[r * row], row) / (k.filled * row);
        levels_.push_back(std::max(level - noise, 0.1f * noise));
    }
    const float mean_level = std::reduce(levels_.begin(), levels_.end()) / k.rx;
    for (float& level : levels_) level = std::max(level / mean_level, least_level);

    std::vector<float> profile = k.fitter.profile(mean_, noise);
    if (!soundings_.is_weighted()) return profile;
    // The weights' notches put power at every delay. A first fit fills them in.
    Signal rest = mean_, filled(size);
    k.fitter.fit(rest.data(), {profile, levels_, soundings_.weights()}, noise, steady_.data());
    k.fitter.respond(steady_.data(), filled.data());
    add_weighted(rest.data(), soundings_.weights().data(), k.fitter.mask().data(), filled.data(),
                 size);
    return k.fitter.profile(filled, noise);
}

// The running reference wanders in noise. The fit of a steady channel does not.
void TrainingFit::refine_phases(const Signal& model) {
    const size_t size = soundings_.size;
    const Sample common = dot(mean_.data(), model.data(), size);
    for (size_t i = 0; i < soundings_.count; ++i)
        timing_.phases[i] += std::arg(common + dot(soundings_[i], model.data(), size));
}

// Returns the degrees of freedom that it takes, in trainings.
float TrainingFit::fit_changes(float variation, float power) {
    const size_t count = soundings_.count, size = soundings_.size;
    const float others = 1 - 1.f / count;
    const std::vector<float> profile = k.fitter.profile({soundings_[0], count * size}, others);
    const std::vector<float> levels(k.rx, 1);
    changes_.resize(count * size);
    float freedom = 0;
    for (size_t i = 0; i < count; ++i) {
        Sample* taps = &changes_[i * size];
        const float share = k.fitter.fit(
            soundings_[i],
            {profile, soundings_.is_weighted() ? levels_ : levels, soundings_.weights()}, others,
            taps);
        scale(taps, 1 / std::sqrt(soundings_.trust[i]), size);
        soundings_.unmix(taps);
        errors_.push_back(share / (k.filled * power * soundings_.trust[i]));
        freedom += others * share;
    }
    // A change too slow to show between neighbours is at least that of a straight line.
    const double change =
        std::max<double>(channel_change, 12 * variation / power / (count * count));
    double squares = 0;
    for (size_t i = 1; i < count; ++i)
        squares += std::pow(timing_.times[i] - timing_.times[i - 1], 2) / (count - 1);
    doppler_ = doppler_margin * Interpolator::doppler(change, std::sqrt(squares));
    return freedom;
}

void TrainingFit::taps_at(double time, Sample* out) const {
    Signal fitted = steady_;
    if (fades()) {
        const auto weights = Interpolator(timing_.times, errors_, doppler_).at(time);
        for (size_t i = 0; i < weights.count; ++i)
            mix(fitted.data(), 1, &changes_[(weights.first + i) * fitted.size()], weights.values[i],
                fitted.size());
    }
    const size_t all = k.fitter.taps;
    std::fill_n(out, k.links * k.taps, Sample{});
    for (size_t link = 0; link < k.links; ++link)
        for (size_t start = 0; start < all; start += k.taps)
            add_product(&fitted[link * k.fitter.points + start],
                        &k.comb_turns[link % k.tx * all + start], out + link * k.taps,
                        std::min(k.taps, all - start));
}

}  // namespace gfdm_im::link
