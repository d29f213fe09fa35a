#include "link/timing.h"

#include "link/smoothing.h"

namespace gfdm_im::link {
namespace {

constexpr double largest_clock = 250e-6;
// A measurement much rougher than the usual offset between two crystals is not believed.
constexpr double usual_clock = 50e-6;
// Radians between two trainings. At this deviation, half a turn is 8 deviations away.
constexpr double safe_phase_error = 0.4;
// Prefixes are read as far as a clock of 100 ppm leaves most of them in place. Their scatter gives
// their error, if there are enough.
constexpr int prefix_periods = 1024;
constexpr size_t least_prefixes = 8;
// In radians. Beyond it the sum may be all noise, and its scatter says nothing.
constexpr double roughest_prefixes = 0.25;
// The stretching within a symbol is undone if its error has this share of the noise's power, and as
// long as it moves the ends by no more samples than a first-order correction can.
constexpr double notable_error = 0.1, most_stretching = 0.6;
// Where several places lose the same energy, this much cost for each sample prefers the mean delay.
constexpr double centring = 0.003;

}  // namespace

Timing::Timing(const Kit& kit, const Acquisition& acquisition, FramePlan plan)
    : centre(-kit.delay),
      k(kit),
      plan_(plan),
      acquired_carrier_(acquisition.carrier),
      rough_carrier_(acquisition.carrier),
      carrier_error_(acquisition.carrier_error) {
    for (int start : plan.trainings)
        times.push_back(start + k.training_prefix + k.trainings.size / 2.);
    reset();
}

void Timing::reset() {
    carrier = rough_carrier_, clock = 0;
    phases.assign(times.size(), 0);
}

double Timing::block_time(size_t block) const {
    return plan_.blocks[block] + k.shape.cp + k.blocks.size / 2.;
}

double Timing::mean_carrier() const { return carrier + Line(times, phases).slope; }

double Timing::stretching(int size) const {
    const double moved = std::abs(clock) * size / 2;
    const double error = std::pow(moved * k.bandwidth, 2) / 3;
    return error * snr > notable_error && moved < most_stretching ? clock : 0;
}

Placement Timing::training(size_t i, double delay) const {
    const int prefix = k.training_prefix;
    return {plan_.trainings[i] + prefix + delay, prefix / 2, carrier, phases[i], 0,
            stretching(k.trainings.size)};
}

Placement Timing::block(size_t block) const {
    const int cp = k.shape.cp, cs = k.shape.cs;
    const double time = block_time(block);
    const size_t i = std::upper_bound(times.begin() + 1, times.end() - 1, time) - times.begin() - 1;
    const double slope = (phases[i + 1] - phases[i]) / (times[i + 1] - times[i]);
    return {plan_.blocks[block] + cp + delay_at(time),
            (cp + cs + 1) / 2 - cs - shift,
            carrier,
            phases[i] + slope * (time - times[i]),
            slope,
            stretching(k.blocks.size)};
}

bool Timing::needs_prefixes() const { return carrier_error_ * spacing() > safe_phase_error; }

bool Timing::consult_prefixes(const FrameSamples& samples, double centroid) {
    const int N = k.blocks.size, count = k.shape.cp + k.shape.cs;
    const int64_t end = std::min<int64_t>(samples.length, int64_t(prefix_periods) * k.period);
    const auto expected = std::polar(1.0, (centroid * clock - acquired_carrier_) * N);
    std::vector<std::complex<double>> turns;
    std::complex<double> all = 0;
    for (int start : plan_.blocks) {
        const int64_t first = start + std::llround(delay_at(start));
        if (first < 0 || first + N + count > end) break;
        Sample turn = 0;
        for (int r = 0; r < k.rx; ++r)
            turn += dot(samples.row(r) + first + N, samples.row(r) + first, count);
        all += turns.emplace_back(std::complex<double>(turn) * expected);
    }
    if (turns.size() < least_prefixes || !(std::norm(all) > 0)) return false;
    double variance = 0;
    for (auto turn : turns) variance += std::pow((turn / all).imag() / N, 2);
    if (variance * N * N > roughest_prefixes * roughest_prefixes) return false;
    const double prior = carrier_error_ * carrier_error_;
    const double before = rough_carrier_;
    rough_carrier_ = acquired_carrier_ + std::arg(all) / N * prior / (prior + variance);
    return std::abs(rough_carrier_ - before) * spacing() > safe_phase_error;
}

void Timing::fit_lines(span<const double> delays, double variance) {
    const Line drift(times, delays);
    const double belief = 1 / (1 + variance / (drift.spread * usual_clock * usual_clock));
    clock = std::clamp(drift.slope * belief, -largest_clock, largest_clock);
    const double slope = Line(times, phases).slope;
    carrier += slope / (1 + clock);
    for (size_t i = 0; i < times.size(); ++i) phases[i] -= slope * times[i];
}

float Timing::smooth_phases(float variance) {
    if (times.size() < 3) return 0;
    double bends = 0;
    for (size_t i = 1; i + 1 < times.size(); ++i) {
        const double share = (times[i] - times[i - 1]) / (times[i + 1] - times[i - 1]);
        bends += std::pow(phases[i] - std::lerp(phases[i - 1], phases[i + 1], share), 2);
    }
    const Line line(times, phases);
    for (size_t i = 0; i < times.size(); ++i) phases[i] -= line(times[i]);
    denoise(phases, variance);
    for (size_t i = 0; i < times.size(); ++i) phases[i] += line(times[i]);
    // Noise alone bends by 1.5 times its variance. Two deviations more are not believed either.
    const double count = times.size() - 2;
    return std::max(bends / count - 1.5 * variance * (1 + 2 * std::sqrt(2 / count)), 0.0);
}

// The prefix goes where the least energy falls outside it.
bool Timing::place_prefix(span<const float> profile) {
    const int taps = profile.size(), room = k.shape.cp + k.shape.cs - 2 * k.window;
    std::vector<double> mass(taps + 1), moment(taps + 1);
    for (int l = 0; l < taps; ++l)
        mass[l + 1] = mass[l] + profile[l], moment[l + 1] = moment[l] + double(l) * profile[l];
    double lowest = INFINITY;
    shift = 0;
    for (int middle = 0; middle < taps && mass[taps] > 0; ++middle) {
        const int first = std::max(middle - room / 2, 0);
        const int last = std::min(middle + (room + 1) / 2, taps - 1);
        const double early = first * mass[first] - moment[first];
        const double late = moment[taps] - moment[last] - last * (mass[taps] - mass[last]);
        const double cost = early + late + centring * std::abs(middle * mass[taps] - moment[taps]);
        if (cost < lowest) lowest = cost, shift = middle - taps / 2;
    }
    // Beyond an eighth of the taps, a channel as long as the prefix would near their end.
    return std::abs(shift) <= taps / 8;
}

}  // namespace gfdm_im::link
