#include <numeric>

#include "gfdm_im/frame_tracker.h"
#include "link/drift.h"
#include "link/tap_fit.h"

namespace gfdm_im {
namespace {

using namespace link;

constexpr double largest_clock_offset = 250e-6;
constexpr double negligible_lag = 0.005;  // samples
constexpr float memory = 0.75f;  // weight of the past in the reference for the next training
constexpr float fading = 0.1f;   // change in the channel, over the noise, that is worth following

struct Tracker final : FrameTracker {
    Tracker(Format format, span<const Sample> spectrum)
        : f(format),
          training(spectrum.begin(), spectrum.end()),
          fitter(f.rx, f.tx, spectrum, f.period / 2),
          training_to_bins(spectrum.size(), Fft::forward),
          block_to_bins(f.shape.positions(), Fft::forward),
          block_to_time(f.shape.positions(), Fft::inverse) {
        const double count = spectrum.size();
        for (Sample& x : training) x /= float(std::sqrt(count));
        const double scale = f.gain * std::sqrt(fitter.occupied * f.tx / count);
        for (int t = 0; t < f.tx; ++t)
            for (int l = 0; l < fitter.taps; ++l)
                comb_turns.emplace_back(std::polar(scale, two_pi * t * l / count));
    }

    Format format() const override { return f; }
    size_t taps() const override { return std::min<size_t>(fitter.taps, f.shape.positions()); }
    TrackedFrame track(span<const Sample> samples, const Acquisition& acquisition, FramePlan plan,
                       span<Sample> blocks) const override;

    const Format f;
    std::vector<Sample> training;    // scaled to leave unit noise in each bin
    std::vector<Sample> comb_turns;  // [tx][taps]: undoes each antenna's offset in frequency
    const TapFit fitter;
    const LagSearch find_lag;
    const Fft training_to_bins, block_to_bins, block_to_time;
};

// The work on one frame. Times are the transmitter's, in samples from the frame's start.
class Pass {
public:
    Pass(const Tracker& tracker, span<const Sample> samples, const Acquisition& acquisition,
         FramePlan plan)
        : k(tracker),
          f(k.f),
          samples_(samples),
          acquisition_(acquisition),
          plan_(plan),
          count_(plan.trainings.size()),
          size_(f.rx * k.training.size()),
          guard_(3 * f.period / 8),
          carrier_(acquisition.carrier),
          centre_(-f.delay),
          phases_(count_),
          bins_(count_ * size_),
          mean_(size_),
          a_(std::max(size_, f.shape.positions())),
          b_(a_.size()) {
        for (int start : plan.trainings) times_.push_back(start + guard_ + k.training.size() / 2.);
    }

    TrackedFrame run(span<Sample> blocks) {
        measure_offsets();
        std::vector<float> profile = align();
        int shift = best_shift(profile);
        if (std::abs(shift) > f.period / 16) {
            centre_ += shift;
            shift = best_shift(profile = align());
        }
        TrackedFrame frame = estimate(profile);
        correct_blocks(shift, blocks);
        frame.carrier = carrier_ + Line(times_, phases_).slope;
        frame.clock = clock_;
        return frame;
    }

private:
    double delay_at(double time) const { return centre_ + clock_ * (time - times_[0]); }

    // The trainings on either side of a time, as the first's index and the second's weight.
    std::pair<size_t, double> between(double time) const {
        const size_t i =
            std::upper_bound(times_.begin() + 1, times_.end() - 1, time) - times_.begin() - 1;
        return {i, (time - times_[i]) / (times_[i + 1] - times_[i])};
    }

    // A symbol's spectrum in b_, as if its channel were centred in the taps. The symbol's body
    // arrives at `body`, and the window opens `lead` samples before that. `turn` is the phase to
    // take off at the body's middle, and its slope.
    void transform(int r, const Fft& fft, int size, double body, int lead, Rotation turn) {
        const int64_t length = samples_.size() / f.rx, first = std::llround(body) - lead;
        const int64_t from = std::clamp<int64_t>(-first, 0, size);
        const int64_t to = std::clamp<int64_t>(length - first, from, size);
        const float noise = acquisition_.noise[r];
        const double phase =
            carrier_ * (first + from) + turn.phase + turn.step * (first + from - body - size / 2.);
        if (to - from < size) std::fill_n(a_.begin(), size, Sample{});
        if (to > from)
            rotate(&samples_[r * length + first + from], &a_[from], to - from,
                   {-phase, -carrier_ - turn.step, noise > 1e-36f ? 1 / std::sqrt(noise) : 0,
                    acquisition_.dc[r]});
        fft(a_.data(), b_.data());
        const double step = two_pi * (body - first - k.fitter.taps / 2) / size;
        const int positive = (size + 1) / 2;
        Sample* negative = b_.data() + positive;
        rotate(b_.data(), b_.data(), positive, {0, step, turn.gain});
        rotate(negative, negative, size - positive, {step * (positive - size), step, turn.gain});
    }

    // Training i's view of the channel, [rx][tx][bins of one antenna].
    Sample* read_training(size_t i, double delay, double phase) {
        const int size = k.training.size(), points = k.fitter.points;
        Sample* out = &bins_[i * size_];
        for (int r = 0; r < f.rx; ++r) {
            transform(r, k.training_to_bins, size, plan_.trainings[i] + guard_ + delay, guard_ / 2,
                      {phase, 0});
            multiply_conjugate(b_.data(), k.training.data(), b_.data(), size);
            for (int t = 0; t < f.tx; ++t)
                for (int j = 0; j < points; ++j) out[r * size + t * points + j] = b_[j * f.tx + t];
        }
        return out;
    }

    // Turns a training onto the reference, which then takes it in. Returns the angle.
    double follow(Sample* bins, Signal& reference) const {
        const double angle = std::arg(dot(bins, reference.data(), size_));
        rotate(bins, bins, size_, {-angle, 0});
        mix(reference.data(), memory, bins, 1, size_);
        return angle;
    }

    // Where the last few values lead at training i.
    double predict(const std::vector<double>& values, size_t i) const {
        if (i < 2) return values[0];
        const size_t from = i > 8 ? i - 8 : 0;
        return values[i - 1] + (values[i - 1] - values[from]) * (times_[i] - times_[i - 1]) /
                                   (times_[i - 1] - times_[from]);
    }

    void measure_offsets() {
        std::vector<double> delays(count_, centre_);
        Signal reference(size_);
        for (size_t i = 0; i < count_; ++i) {
            delays[i] = predict(delays, i), phases_[i] = predict(phases_, i);
            Sample* bins = read_training(i, delays[i], phases_[i]);
            if (i) {
                multiply_conjugate(bins, reference.data(), a_.data(), size_);
                const double lag = k.find_lag({a_.data(), size_}, k.fitter.points);
                delays[i] += lag;
                if (std::abs(lag) > negligible_lag) read_training(i, delays[i], phases_[i]);
            }
            phases_[i] += follow(bins, reference);
        }
        clock_ =
            std::clamp(Line(times_, delays).slope, -largest_clock_offset, largest_clock_offset);
        const double slope = Line(times_, phases_).slope;
        carrier_ += slope / (1 + clock_);
        for (size_t i = 0; i < count_; ++i) phases_[i] -= slope * times_[i];
    }

    // Reads the trainings again at a steady clock. Returns the delay profile of their mean.
    std::vector<float> align() {
        Signal reference(size_);
        std::fill(mean_.begin(), mean_.end(), Sample{});
        for (size_t i = 0; i < count_; ++i) {
            Sample* bins = read_training(i, delay_at(times_[i]), phases_[i]);
            phases_[i] += follow(bins, reference);
            mix(mean_.data(), 1, bins, 1.f / count_, size_);
        }
        return k.fitter.profile(mean_, 1.f / count_);
    }

    // How far from the taps' centre the prefix should be centred: where the least energy falls
    // outside it, and otherwise around the mean delay.
    int best_shift(const std::vector<float>& profile) const {
        const int taps = profile.size(), room = f.shape.cp + f.shape.cs - 2 * f.window;
        std::vector<double> mass(taps + 1), moment(taps + 1);
        for (int l = 0; l < taps; ++l)
            mass[l + 1] = mass[l] + profile[l], moment[l + 1] = moment[l] + double(l) * profile[l];
        int best = 0;
        double lowest = INFINITY;
        for (int centre = 0; centre < taps && mass[taps] > 0; ++centre) {
            const int first = std::max(centre - room / 2, 0);
            const int last = std::min(centre + (room + 1) / 2, taps - 1);
            const double early = first * mass[first] - moment[first];
            const double late = moment[taps] - moment[last] - last * (mass[taps] - mass[last]);
            const double cost = early + late + 0.003 * std::abs(centre * mass[taps] - moment[taps]);
            if (cost < lowest) lowest = cost, best = centre - taps / 2;
        }
        return best;
    }

    // Adds fitted taps, weighted, to a channel [rx][tx][taps].
    void add_taps(const Sample* fitted, float weight, Sample* channel) const {
        const size_t taps = k.taps(), all = k.fitter.taps;
        for (int link = 0; link < k.fitter.links; ++link) {
            const Sample* turns = &k.comb_turns[link % f.tx * all];
            const Sample* from = fitted + size_t(link) * k.fitter.points;
            for (size_t start = 0; start < all; start += taps)
                for (size_t l = 0; l < std::min(taps, all - start); ++l)
                    channel[link * taps + l] += weight * from[start + l] * turns[start + l];
        }
    }

    TrackedFrame estimate(const std::vector<float>& profile) {
        const float observed = k.fitter.occupied * k.fitter.links, others = 1 - 1.f / count_;
        const float power = energy(bins_.data(), bins_.size()) / (observed * count_);
        for (size_t i = 0; i < count_; ++i) mix(&bins_[i * size_], 1, mean_.data(), -1, size_);
        const std::vector<float> change = k.fitter.profile(bins_, others);
        // The profile's taper counts each path about twice.
        const bool fades = std::accumulate(change.begin(), change.end(), 0.f) / 2 > fading;

        Signal steady(size_), changes(fades ? bins_.size() : 0);
        float unexplained = count_ - k.fitter.fit(mean_.data(), profile, 1.f / count_, &steady[0]);
        for (size_t i = 0; fades && i < count_; ++i)
            unexplained -=
                others * k.fitter.fit(&bins_[i * size_], change, others, &changes[i * size_]);

        TrackedFrame frame{};
        frame.noise = (energy(bins_.data(), bins_.size()) + count_ * energy(mean_.data(), size_)) /
                      (observed * std::max(unexplained, 0.25f * count_));
        frame.signal = std::max(power - frame.noise, 0.f) * std::norm(k.comb_turns[0]);
        frame.latest.resize(k.fitter.links * k.taps());
        add_taps(steady.data(), 1, frame.latest.data());
        if (!fades) {
            frame.taps = frame.latest;
            smooth(times_, phases_, frame.noise / (2 * observed * (power - frame.noise) + 1e-9));
            return frame;
        }
        for (size_t b = 0; b < plan_.blocks.size(); b += plan_.run) {
            const auto [i, share] =
                between(plan_.blocks[b] + plan_.run * f.shape.samples() / 2. + f.shape.cp / 2.);
            frame.taps.insert(frame.taps.end(), frame.latest.begin(), frame.latest.end());
            Sample* channel = &frame.taps[frame.taps.size() - frame.latest.size()];
            add_taps(&changes[i * size_], 1 - share, channel);
            add_taps(&changes[(i + 1) * size_], share, channel);
        }
        add_taps(&changes[(count_ - 1) * size_], 1, frame.latest.data());
        return frame;
    }

    void correct_blocks(int shift, span<Sample> blocks) {
        const int N = f.shape.positions(), cp = f.shape.cp, cs = f.shape.cs;
        const int lead = (cp + cs) / 2 - cs - shift + (cp + cs) % 2;
        Sample* out = blocks.data();
        for (int start : plan_.blocks) {
            const double time = start + cp + N / 2.;
            const auto [i, share] = between(time);
            const double turned = phases_[i + 1] - phases_[i];
            const Rotation turn{phases_[i] + share * turned, turned / (times_[i + 1] - times_[i]),
                                1.f / N};
            for (int r = 0; r < f.rx; ++r) {
                transform(r, k.block_to_bins, N, start + cp + delay_at(time), lead, turn);
                k.block_to_time(b_.data(), a_.data());
                out = std::fill_n(out, cp, Sample{});
                out = std::copy_n(a_.data(), N, out);
                out = std::fill_n(out, cs, Sample{});
            }
        }
    }

    const Tracker& k;
    const FrameTracker::Format& f;
    const span<const Sample> samples_;
    const Acquisition& acquisition_;
    const FramePlan plan_;
    const size_t count_, size_;  // trainings, and the bins of one on all antennas
    const int guard_;
    double carrier_, clock_ = 0;
    int centre_;  // the channel's delay at the first training
    std::vector<double> times_, phases_;
    Signal bins_, mean_, a_, b_;
};

TrackedFrame Tracker::track(span<const Sample> samples, const Acquisition& acquisition,
                            FramePlan plan, span<Sample> blocks) const {
    require(acquisition.noise.size() == size_t(f.rx), "the acquisition has other antennas");
    require(plan.trainings.size() >= 2 && plan.run > 0 &&
                std::is_sorted(plan.trainings.begin(), plan.trainings.end(), std::less_equal()),
            "a frame needs two or more trainings, in order");
    require(blocks.size() == plan.blocks.size() * f.rx * f.shape.samples(),
            "the blocks do not fit their array");
    return Pass(*this, samples, acquisition, plan).run(blocks);
}

}  // namespace

std::unique_ptr<FrameTracker> FrameTracker::make(Format format, span<const Sample> training) {
    require(format.rx > 0 && format.tx > 0 && std::has_single_bit(unsigned(format.tx)) &&
                format.period >= 128 && std::has_single_bit(training.size()),
            "a training needs a power of two of bins and antennas");
    return std::make_unique<Tracker>(format, training);
}

}  // namespace gfdm_im
