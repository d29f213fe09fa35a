#include "link/feedback.h"

#include "link/smoothing.h"

namespace gfdm_im::link {
namespace {

constexpr int chunks_per_period = 8;
constexpr size_t section_blocks = 128;  // bounds the memory
// A chunk was hit if its error is this far above the median and this share of its signal, which
// wrong decisions seldom reach. A hit of more than a period is a burst, and counts as noise.
constexpr float hit_level = 4, hit_share = 0.25f;
// A wrong bit spoils about this much of its block's signal, as a multiple of its share of the bits.
constexpr float cost_of_doubt = 8;
// Blocks this far above the median noise get a spectrum of their own, and so does every so many
// blocks, since interferers hop.
constexpr float loud = 3;
constexpr size_t spell_blocks = 16;
// Poor decisions follow the noise and hide some of it. Below this doubt they are taken at their
// word. Above it, only noise beyond the trainings' by this factor is believed.
constexpr float slight_doubt = 0.01f, beyond_trainings = 1.25f;
// A correction that differs from block to block must have this share of the noise's power.
constexpr float notable_variation = 0.03f;

}  // namespace

Feedback::Feedback(const Kit& kit, const Timing& timing, Blocks& blocks, const Spell& noise,
                   std::vector<float> bin_weights, std::vector<float> floor)
    : k(kit),
      blocks_(blocks),
      trained_(noise),
      bin_weights_(std::move(bin_weights)),
      floor_(std::move(floor)),
      N(kit.blocks.size),
      stride(kit.blocks.stride),
      rows_(kit.rx * stride),
      chunks_(std::max<size_t>(N * chunks_per_period / kit.period, 1)),
      jitter_(blocks.count * chunks_),
      a_(rows_),
      b_(rows_),
      c_(rows_),
      d_(rows_) {
    // Centring the channel has moved the window's first sample around the block.
    const double moved = double(k.fitter.taps / 2 - timing.block(0).lead) / N;
    first_chunk_ = std::lround((moved - std::floor(moved)) * chunks_) % chunks_;
}

void Feedback::learn(const Decisions& decisions) {
    const size_t count = blocks_.count, run = blocks_.run, samples = k.shape.samples();
    antennas_ = decisions.antennas;
    blocks_.repaired.resize(count * rows_);
    errors_.assign(count / run * blocks_.channel_size, 0);
    error_noise_.assign(count / run, 0);
    response_.resize(antennas_ * rows_);
    const Sample* modulated = nullptr;
    std::vector<Spell> spells;

    const size_t sections = (count + section_blocks - 1) / section_blocks;
    for (size_t section = 0; section < sections; ++section) {
        first_ = count / run * section / sections * run;
        end_ = count / run * (section + 1) / sections * run;
        sent_.resize((end_ - first_) * antennas_ * stride);
        models_.resize((end_ - first_) * rows_);
        sums_.assign((end_ - first_) * chunks_, {});
        for (size_t block = first_; block < end_; ++block) {
            if (block % run == 0) modulated = decisions.modulate(block);
            rebuild(block, &modulated[block % run * antennas_ * samples]);
        }
        find_hits();
        follow_jitter();
        levels_.clear();
        for (size_t block = first_; block < end_; ++block) {
            repair(block, decisions.doubts[block]);
            correlate(block);
        }
        measure_noise(decisions.doubts, spells);
    }
    blocks_.spells = std::move(spells);
    correct_channel();
}

// Fills in a block's body as it arrived, its model, and their sums.
void Feedback::rebuild(size_t block, const Sample* modulated) {
    if (block == 0 || (!blocks_.is_steady() && block % blocks_.run == 0))
        for (size_t t = 0; t < antennas_; ++t)
            blocks_.respond(blocks_.channel_of(block), t, &response_[t * rows_]);
    Sample *heard = a_.data(), *expected = b_.data();
    std::ranges::fill(b_, 0);
    for (size_t t = 0; t < antennas_; ++t) {
        std::copy_n(modulated + t * k.shape.samples() + k.shape.cp, N, c_.begin());
        scale(c_.data(), 1.f / N, N);
        k.blocks.to_bins(c_.data(), sent(block, t));
        for (size_t row = 0; row < rows_; row += stride)
            add_product(&response_[t * rows_ + row], sent(block, t), expected + row, N);
    }
    blocks_.read(block, heard);
    const auto to_time = [&](Sample* to_heard, Sample* to_expected) {
        for (size_t row = 0; row < rows_; row += stride) {
            k.blocks.to_time(heard + row, to_heard + row);
            k.blocks.to_time(expected + row, to_expected + row);
        }
    };
    to_time(body(block), model(block));
    const auto& whitener = blocks_.spell_of(block).whitener;
    if (!whitener) return compare(block, body(block), model(block));
    whitener->apply(heard, stride), whitener->apply(expected, stride);
    to_time(c_.data(), d_.data());
    compare(block, c_.data(), d_.data());
}

void Feedback::compare(size_t block, Sample* heard, Sample* expected) {
    const float unit = 1 / blocks_.spell_of(block).noise;
    for (size_t chunk = 0; chunk < chunks_; ++chunk) {
        Chunk& sums = sums_[place(block, chunk)];
        const size_t size = edge(chunk + 1) - edge(chunk);
        for (size_t at = edge(chunk); at < rows_; at += stride) {
            sums.match += unit * dot(heard + at, expected + at, size);
            sums.heard += unit * energy(heard + at, size);
            sums.expected += unit * energy(expected + at, size);
        }
    }
}

void Feedback::find_hits() {
    std::vector<float> errors;  // at the best angle
    for (const Chunk& sums : sums_)
        errors.push_back(sums.heard + sums.expected - 2 * std::abs(sums.match));
    const float limit = hit_level * quantile(errors, 0.5f);
    for (size_t first = 0, end = 0; first < errors.size(); first = ++end) {
        while (end < errors.size() &&
               errors[end] > std::max(limit, hit_share * sums_[end].expected))
            ++end;
        for (size_t i = first; i < end && end - first <= chunks_per_period; ++i)
            sums_[i].is_hit = true;
    }
}

void Feedback::follow_jitter() {
    const span<double> jitter(&jitter_[first_ * chunks_], sums_.size());
    double expected = 1e-30, variance = 0;
    for (const Chunk& sums : sums_) expected += sums.expected / sums_.size();
    for (size_t i = 0; i < sums_.size(); ++i) {
        const Chunk& sums = sums_[i];
        if (sums.is_hit) continue;
        const float scale = std::max<float>(expected, sums.expected);
        jitter[i] += (sums.match * std::polar(1.f, float(-jitter[i]))).imag() / scale;
        const float error = sums.heard + sums.expected - 2 * std::abs(sums.match);
        variance += std::max(error, 0.f) * sums.expected / scale / scale;
    }
    // The error is spread over a chunk's values in the band, and half of it lies along the angle.
    const double values = k.filled * k.rx * N / chunks_;
    denoise(jitter, variance / (sums_.size() * std::max(2 * values - 1, 1.0)));
}

// Turns the jitter back and fills the hits in. Leaves the spectrum of the rest in the model's
// place.
void Feedback::repair(size_t block, float doubt) {
    const double* jitter = &jitter_[first_ * chunks_];
    float filled = 0;
    for (size_t chunk = 0; chunk < chunks_; ++chunk) {
        const size_t at = place(block, chunk), order = at % chunks_;
        const size_t before = at - (order > 0), after = at + (order + 1 < chunks_);
        const size_t size = edge(chunk + 1) - edge(chunk);
        const float step =
            after > before ? (jitter[after] - jitter[before]) / ((after - before) * size) : 0;
        const Sample turn = std::polar(1.f, -step);
        Sample phasor = std::polar(1.f, float(step * (size - 1) / 2 - jitter[at]));
        for (size_t n = edge(chunk); n < edge(chunk + 1); ++n, phasor *= turn) a_[n] = phasor;
        if (sums_[at].is_hit) filled += sums_[at].expected;
    }
    for (size_t row = 0; row < rows_; row += stride) {
        Sample *heard = body(block) + row, *expected = model(block) + row;
        multiply(heard, a_.data(), heard, N);
        for (size_t chunk = 0; chunk < chunks_; ++chunk)
            if (sums_[place(block, chunk)].is_hit)
                std::copy(expected + edge(chunk), expected + edge(chunk + 1), heard + edge(chunk));
        std::copy_n(heard, N, b_.begin());
        mix(b_.data(), 1 / std::sqrt(float(N)), expected, -1 / std::sqrt(float(N)), N);
        k.blocks.to_bins(b_.data(), expected);
    }
    blocks_.excess[block] = filled / (k.rx * N) * std::min(cost_of_doubt * doubt, 1.f);
}

// Adds a block's estimate of the channel's error to its run's, and notes its noise.
void Feedback::correlate(size_t block) {
    const size_t run = blocks_.run;
    Sample* errors = &errors_[block / run * blocks_.channel_size];
    for (size_t row = 0; row < rows_; row += stride)
        weigh(model(block) + row, bin_weights_.data(), &a_[row], N);
    for (size_t t = 0; t < antennas_; ++t) {
        const float power = energy(sent(block, t), N);
        if (!(power > 0)) continue;
        const float gain = k.filled / (std::sqrt(float(N)) * power * run);
        for (int r = 0; r < k.rx; ++r) {
            multiply_conjugate(&a_[r * stride], sent(block, t), b_.data(), N);
            k.blocks.to_time(b_.data(), c_.data());
            mix(errors + (r * k.tx + t) * k.taps, 1, c_.data(), gain, k.taps);
            error_noise_[block / run] += gain * gain * energy(b_.data(), N) / (k.rx * antennas_);
        }
    }
    float level = 0;
    for (size_t row = 0; row < rows_; row += stride) level += energy(&a_[row], N);
    levels_.push_back(level);
}

void Feedback::measure_noise(span<const float> doubts, std::vector<Spell>& spells) {
    const size_t run = blocks_.run;
    // A burst may cover more than half of a short frame.
    const float limit = loud * quantile(levels_, 0.25f);
    const auto is_loud = [&](size_t block) {
        return mean(span(levels_).subspan(block - first_, run)) > limit;
    };
    for (size_t first = first_, end = first; first < end_; first = end) {
        while (end < end_ && is_loud(end) == is_loud(first) &&
               (end - first < spell_blocks || end_ - end < spell_blocks / 2))
            end += run;
        spells.push_back(spell_for(first, end, mean(doubts.subspan(first, end - first))));
    }
}

Spell Feedback::spell_for(size_t first, size_t end, float doubt) {
    Scatter scatter(k.rx, N);
    for (size_t block = first; block < end; ++block) scatter.add(model(block), stride);
    const Covariance covariance(scatter, k.period, k.block_bands, floor_);
    float noise = 0;
    for (int r = 0; r < k.rx; ++r) noise += covariance.power(r) / k.rx;
    const bool is_believed =
        doubt < slight_doubt || trained_.whitener || noise > beyond_trainings * trained_.noise;
    if (!is_believed) return {end, trained_.noise, {}};
    if (!covariance.colour().is_significant) return {end, noise, {}};
    return {end, 1, NoiseSpectrum(covariance).whitener(N)};
}

void Feedback::correct_channel() {
    const size_t runs = error_noise_.size(), size = blocks_.channel_size;
    const float noise = quantile(error_noise_, 0.5f);
    for (size_t i = 0; i < runs; ++i)
        if (error_noise_[i] > noise) scale(&errors_[i * size], noise / error_noise_[i], size);
    std::vector<Sample> steady(size);
    denoise(errors_, runs, k.taps, noise, steady.data());

    // A tap's noise is that of the samples, over the positions that measured it.
    const float variation = energy(errors_.data(), errors_.size()) / (runs * k.rx * antennas_);
    const bool varies = variation > notable_variation * noise * N * blocks_.run;
    if (varies && blocks_.is_steady()) {
        blocks_.channels.resize(runs * size);
        for (size_t i = 1; i < runs; ++i)
            std::copy_n(blocks_.channels.begin(), size, &blocks_.channels[i * size]);
    }
    if (varies) mix(blocks_.channels.data(), 1, errors_.data(), 1, errors_.size());
    for (size_t at = 0; at < blocks_.channels.size(); at += size)
        mix(&blocks_.channels[at], 1, steady.data(), 1, size);
}

}  // namespace gfdm_im::link
