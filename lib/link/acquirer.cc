#include <numeric>

#include "gfdm_im/frame_sync.h"
#include "link/vectors.h"

namespace gfdm_im {
namespace {

using namespace link;

constexpr float signs[5] = {1, 1, 1, -1, 1};
constexpr float window_share = 3.f / 8;  // of a period's delays, where a channel's energy lies

struct Suppressed {
    float energy;  // that is left
    bool had_tone;
};

// Turns down bins far above the rest, which is where a tone lies.
Suppressed suppress_tones(Sample* bins, int count, float occupied) {
    std::vector<float> power(count);
    add_power(bins, power.data(), count);
    float cap = 6 * energy(bins, count) / occupied;
    const auto above = [&](float level) {
        return std::count_if(power.begin(), power.end(), [&](float p) { return p > level; });
    };
    if (!above(cap)) return {cap * occupied / 6, false};
    for (int round = 0; round < 3; ++round) {
        float sum = 0;
        for (float p : power) sum += std::min(p, cap);
        cap = 6 * sum / occupied;
    }
    for (int i = 0; i < count; ++i)
        if (power[i] > cap) bins[i] *= cap / power[i];
    return {energy(bins, count), above(2.5f * cap) > 0};
}

struct Window {
    float share;  // of the energy
    int first;
};

Window strongest_window(const std::vector<float>& profile) {
    const int P = profile.size(), length = window_share * P;
    float sum = std::accumulate(profile.begin(), profile.begin() + length, 0.f), total = 0;
    Window best{0, 0};
    for (int first = 0; first < P; ++first) {
        if (sum > best.share) best = {sum, first};
        sum += profile[(first + length) & (P - 1)] - profile[first];
        total += profile[first];
    }
    best.share = total > 0 ? best.share / total : 0;
    return best;
}

// The mean delay of what stands above the noise in a window, from -P/2 to P/2.
int mean_delay(const std::vector<float>& profile, Window window) {
    const int P = profile.size(), length = window_share * P;
    const float total = std::accumulate(profile.begin(), profile.end(), 0.f);
    const float noise = total * (1 - window.share) / (P - length);
    float weight = 0, moment = 0;
    for (int i = 0; i < length; ++i) {
        const float excess = std::max(profile[(window.first + i) & (P - 1)] - 2 * noise, 0.f);
        weight += excess, moment += excess * i;
    }
    const int centre = window.first + (weight > 0 ? std::lround(moment / weight) : length / 2);
    return ((centre + P / 2) & (P - 1)) - P / 2;
}

}  // namespace

// The steps of one acquisition, and what they hand to each other.
class Acquirer::Attempt {
public:
    Attempt(const Acquirer& format, span<const Sample> samples, double carrier)
        : f(format),
          R(f.rx),
          P(f.period),
          samples_(samples),
          found_{P, carrier, false, false, std::vector<Sample>(R), std::vector<float>(R), {}},
          periods_(size_t(R) * 5 * P),
          a_(size_t(R) * 4 * P),
          b_(a_.size()),
          taps_(size_t(R) * P),
          weights_(R),
          profile_(P) {}

    std::optional<Acquisition> run() {
        for (int r = 0; r < R; ++r) found_.dc[r] = sum(at(r, 0), 9 * P) / float(9 * P);
        if (!search()) return {};
        estimate_channel();
        refine_carrier();
        read_header();
        for (int r = 0; r < R; ++r) measure_dc_and_noise(r);
        return std::move(found_);
    }

private:
    const Sample* at(int r, int n) const { return &samples_[r * f.view() + found_.start + n]; }

    // Takes DC and the carrier offset off. The preamble's middle keeps its phase.
    void derotate(int r, int from, int count, Sample* out) const {
        const double step = -found_.carrier;
        rotate(at(r, from), out, count, {step * (from - 2.5 * P), step, 1, found_.dc[r]});
    }

    // Leaves in b_ the spectrum of the five periods' sum, at unit energy on each antenna, and in
    // weights_ the gains that this took.
    void fold() {
        std::fill_n(a_.begin(), R * P, Sample{});
        for (int r = 0; r < R; ++r) {
            Sample* periods = &periods_[size_t(r) * 5 * P];
            derotate(r, 0, 5 * P, periods);
            for (int i = 0; i < 5; ++i) mix(&a_[r * P], 1, periods + i * P, signs[i], P);
        }
        f.to_bins_(a_.data(), b_.data());
        for (int r = 0; r < R; ++r) {
            const float left = suppress_tones(&b_[r * P], P, f.occupied).energy;
            weights_[r] = left > 1e-32f ? 1 / std::sqrt(left) : 0;
            for (int k = 0; k < P; ++k) b_[r * P + k] *= weights_[r];
        }
    }

    // The impulse responses, and their summed power, if the spectrum lies `shift` bins high.
    void correlate(int shift) {
        const int split = shift & (P - 1);
        for (int r = 0; r < R; ++r) {
            const Sample *bins = &b_[r * P], *known = f.preamble_.data();
            multiply_conjugate(bins + split, known, &a_[r * P], P - split);
            multiply_conjugate(bins, known + P - split, &a_[r * P] + P - split, split);
        }
        f.to_delays_(a_.data(), taps_.data());
        std::fill(profile_.begin(), profile_.end(), 0.f);
        for (int r = 0; r < R; ++r) add_power(&taps_[r * P], profile_.data(), P);
    }

    // Only the right shift gathers the energy within a short span of delays.
    bool search() {
        fold();
        int best_shift = 0, delay = 0;
        float match = 0;  // window_share for noise, 1 for a clean preamble
        for (int i = 0; i <= 2 * f.reach_ && match < 0.9f; ++i) {
            const int shift = i % 2 ? (i + 1) / 2 : -i / 2;
            correlate(shift);
            const Window window = strongest_window(profile_);
            if (window.share <= match) continue;
            match = window.share, best_shift = shift, delay = mean_delay(profile_, window);
        }
        found_.carrier += two_pi * best_shift / P;
        found_.start += delay;
        const auto spread = [](float bins) {
            return std::sqrt(window_share * (1 - window_share) / bins);
        };
        if (!(match > window_share + 4 * spread(f.occupied * R))) return false;
        // Interference, unlike noise, may be the same on all antennas and fill only a few bins.
        found_.is_clear = match > window_share + 7 * spread(filled_bins(best_shift));
        return true;
    }

    // How many of the preamble's bins noise would fill, to be spread as evenly as the spectrum is.
    float filled_bins(int shift) {
        std::fill(profile_.begin(), profile_.end(), 0.f);
        for (int r = 0; r < R; ++r) add_power(&b_[r * P], profile_.data(), P);
        float sum = 0, squares = 1e-30f;
        for (int k = 0; k < P; ++k) {
            const float power = profile_[(k + shift) & (P - 1)] * std::norm(f.preamble_[k]);
            sum += power, squares += power * power;
        }
        return std::clamp((1 + 1.f / R) * sum * sum / squares, 1.f, float(f.occupied));
    }

    // Leaves in taps_ what stands above the noise, weighted for maximum-ratio combining.
    void estimate_channel() {
        fold();
        correlate(0);
        const int reach = 5 * P / 16, outside = P - 2 * reach;
        const float noise = std::accumulate(&profile_[reach], &profile_[P - reach], 0.f) / outside;
        const float level = noise * (1 + 1 / std::sqrt(float(R)));
        for (int l = 0; l < P; ++l) {
            const bool inside = l < reach || l >= P - reach;
            profile_[l] = inside && profile_[l] > level ? 1 - level / profile_[l] : 0;
        }
        for (int r = 0; r < R; ++r) {
            Sample* taps = &taps_[r * P];
            const float weight = weights_[r] / (energy(taps + reach, outside) / outside + 0.02f);
            for (int l = 0; l < P; ++l) taps[l] *= profile_[l] * weight;
        }
    }

    // Fits a line to the phases of the five periods.
    void refine_carrier() {
        f.to_bins_(taps_.data(), a_.data());
        for (int r = 0; r < R; ++r)
            for (int k = 0; k < P; ++k) a_[r * P + k] *= f.preamble_[k];
        f.to_delays_(a_.data(), b_.data());
        std::complex<double> matches[5] = {}, all = 0;
        for (int i = 0; i < 5; ++i) {
            for (int r = 0; r < R; ++r)
                matches[i] += signs[i] * dot(&periods_[size_t(r * 5 + i) * P], &b_[r * P], P);
            all += matches[i];
        }
        for (int i = 0; i < 5; ++i)
            found_.carrier += (i - 2) * std::arg(matches[i] * std::conj(all)) / (10 * P);
    }

    void read_header() {
        const int size = 4 * P, early = P / 4;  // the window starts in the middle of the prefix
        const int count = *std::max_element(f.header_bits_.begin(), f.header_bits_.end()) + 1;
        std::vector<Sample> soft(count);
        Signal channel(a_.size());
        std::fill(a_.begin(), a_.end(), Sample{});
        for (int r = 0; r < R; ++r)
            for (int l = -P / 2; l < P / 2; ++l)
                a_[r * size + ((l + early) & (size - 1))] = taps_[r * P + (l & (P - 1))];
        f.to_header_bins_(a_.data(), channel.data());
        for (int r = 0; r < R; ++r) derotate(r, 5 * P + early, size, &a_[r * size]);
        f.to_header_bins_(a_.data(), b_.data());
        for (int r = 0; r < R; ++r) {
            Sample* bins = &b_[r * size];
            found_.has_tone |= suppress_tones(bins, size, 4 * f.occupied).had_tone;
            multiply_conjugate(bins, &channel[r * size], bins, size);
            multiply_conjugate(bins, f.header_chips_.data(), bins, size);
            for (int k = 0; k < size; ++k) soft[f.header_bits_[k]] += bins[k];
        }
        // Squaring takes the bits off. What phase is left has built up since the preamble.
        std::complex<double> squares = 0;
        double power = 0;
        for (std::complex<double> x : soft) squares += x * x, power += std::norm(x);
        const double phase = std::arg(squares) / 2;
        found_.carrier += phase / (4.75 * P);
        const auto turn = std::polar(power > 0 ? 4 * std::sqrt(count / power) : 0, -phase);
        for (std::complex<double> x : soft) found_.llrs.push_back((x * turn).real());
    }

    // Subtracting a period from the next leaves noise and a multiple of the DC. The two signs
    // give different multiples, so the DC shows at any carrier offset, with no signal in it.
    void measure_dc_and_noise(int r) {
        const int count = 3 * P / 2;
        const Sample turn(std::polar(1.0, found_.carrier * P));
        const Sample turns[2] = {turn, -turn};
        Sample dc = 0;
        for (int run = 0; run < 2; ++run) {
            const Sample* x = at(r, 2 * P * run + P / 4);
            Sample* rest = &a_[run * count];
            rotate(x, rest, count, {found_.carrier * P, 0, run ? 1.f : -1.f});
            mix(rest, 1, x + P, 1, count);
            dc += std::conj(1.f - turns[run]) * sum(rest, count);
        }
        found_.dc[r] = dc /= 4 * count;
        for (int run = 0; run < 2; ++run)
            for (int n = 0; n < count; ++n) a_[run * count + n] -= (1.f - turns[run]) * dc;
        // The floor keeps LLRs and the channel's fit in range where there is no noise.
        const float power = energy(&periods_[size_t(r) * 5 * P], 5 * P) / (5 * P);
        found_.noise[r] = std::max(energy(a_.data(), 2 * count) / (4 * count), 1e-4f * power);
    }

    const Acquirer& f;
    const int R, P;
    const span<const Sample> samples_;
    Acquisition found_;
    Signal periods_, a_, b_, taps_;
    std::vector<float> weights_, profile_;
};

Acquirer::Acquirer(int rx, span<const Sample> preamble, span<const Sample> header_chips,
                   span<const int32_t> header_bits, int reach)
    : rx(rx),
      period(preamble.size()),
      occupied(period - std::count(preamble.begin(), preamble.end(), Sample{})),
      preamble_(preamble.begin(), preamble.end()),
      header_chips_(header_chips.begin(), header_chips.end()),
      header_bits_(header_bits.begin(), header_bits.end()),
      reach_(reach),
      to_bins_(period, Fft::forward, rx),
      to_delays_(period, Fft::inverse, rx),
      to_header_bins_(4 * period, Fft::forward, rx) {
    require(period >= 128 && std::has_single_bit(preamble.size()) && occupied > 0,
            "a preamble's period is a power of two, at least 128");
    require(header_chips.size() == 4 * preamble.size() && header_bits.size() == header_chips.size(),
            "a header has four times the bins of a preamble");
    for (int bit : header_bits) require(bit >= 0 && bit < 4 * period, "no such header bit");
}

std::optional<Acquisition> Acquirer::acquire(span<const Sample> samples, double carrier) const {
    require(samples.size() == rx * view(), "an acquisition needs 11 periods of every antenna");
    return Attempt(*this, samples, carrier).run();
}

}  // namespace gfdm_im
