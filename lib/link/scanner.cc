#include "gfdm_im/frame_sync.h"
#include "link/vectors.h"

namespace gfdm_im {
namespace {

using link::HopSums;

constexpr size_t hops_per_period = 8;
constexpr size_t preamble_hops = 5 * hops_per_period;
// The pattern's side lobes reach this far, so only the highest score within it is a peak.
constexpr size_t peak_reach = 4 * hops_per_period;
// Noise passes at one hop in exp(threshold), and costs a wasted look by the Acquirer.
constexpr float threshold = 8;
// Silence before the stream, so that its first samples can be a preamble.
constexpr size_t lead_hops = 2 * hops_per_period;

// Turns each hop's sums into those of the period that starts there.
void widen_to_periods(std::vector<HopSums>& sums) {
    for (size_t step = 1; step < hops_per_period; step *= 2)
        for (size_t i = 0; i + step < sums.size(); ++i) {
            sums[i].sum += sums[i + step].sum;
            sums[i].product += sums[i + step].product;
            sums[i].energy += sums[i + step].energy;
        }
}

}  // namespace

FrameScanner::FrameScanner(const Acquirer& acquirer)
    : acquirer_(acquirer), hop_(acquirer.period / hops_per_period), held_(acquirer.rx) {
    restart();
}

void FrameScanner::restart() {
    first_ = end() - int64_t(lead_hops * hop_);
    for (auto& samples : held_) samples.assign(lead_hops * hop_, 0);
    // Each score looks one period back.
    scores_.assign(hops_per_period, {});
    examined_ = scores_.size();
}

std::vector<Acquisition> FrameScanner::push(span<const Sample* const> antennas, size_t count,
                                            int64_t keep) {
    require(antennas.size() == held_.size(), "the scanner needs samples of every antenna");
    forget(keep);
    for (size_t r = 0; r < held_.size(); ++r) {
        const size_t before = held_[r].size();
        held_[r].resize(before + count);
        const link::Level level = link::copy_valid(antennas[r], held_[r].data() + before, count);
        invalid += level.invalid, clipped += level.clipped, energy += level.energy;
    }
    score_hops();

    std::vector<Acquisition> found;
    std::vector<Sample> view;
    const size_t period = acquirer_.period;
    for (; examined_ * hop_ + acquirer_.view() - period <= held_[0].size(); ++examined_) {
        if (!scores_[examined_].significant || !is_peak(examined_)) continue;
        const int64_t from = first_ + int64_t(examined_ * hop_) - int64_t(period);
        view.resize(held_.size() * acquirer_.view());
        read(from, view);
        const double carrier = std::arg(scores_[examined_].correlation) / period;
        if (auto frame = acquirer_.acquire(view, carrier)) {
            frame->start += from;
            found.push_back(std::move(*frame));
        }
    }
    return found;
}

void FrameScanner::score_hops() {
    const size_t from = scores_.size(), hops = held_[0].size() / hop_;
    if (hops < from + preamble_hops) return;
    const size_t count = hops - preamble_hops + 1 - from;
    scores_.resize(from + count);
    Score* scores = &scores_[from];
    std::vector<HopSums> sums(hops - from);
    std::vector<float> variances(count);  // of the correlation, if there is no preamble
    const float per_sample = 1.f / (5 * acquirer_.period);

    for (const auto& samples : held_) {
        link::sum_hops(&samples[from * hop_], acquirer_.period, hop_, sums.size(), sums.data());
        widen_to_periods(sums);
        for (size_t i = 0; i < count; ++i) {
            const HopSums &a = sums[i], &b = sums[i + 8], &c = sums[i + 16], &d = sums[i + 24],
                          &e = sums[i + 32];
            const Sample sum = a.sum + b.sum + c.sum + d.sum + e.sum, mean = sum * per_sample;
            const float raw = a.energy + b.energy + c.energy + d.energy + e.energy;
            const float dc = (sum * std::conj(mean)).real();
            if (!(raw - dc > 1e-5f * raw + 1e-35f)) continue;  // nothing but DC and rounding
            // Each antenna is scaled by its own power, and the mean is taken out of each product.
            const float scale = 1.25f / (raw - dc);
            const Sample early = b.product + c.product, late = d.product + e.product;
            scores[i].correlation +=
                scale * (early - late - std::conj(mean) * (b.sum + c.sum - d.sum - e.sum) -
                         mean * std::conj(a.sum + b.sum - c.sum - d.sum));
            // A tone repeats in every period. It counts as power but cancels in the correlation.
            const Sample steady = scale * (early + late - 0.8f * dc);
            variances[i] += std::max(1 - std::norm(steady), 0.01f);
        }
    }
    const float needed = threshold / (4 * acquirer_.occupied);
    for (size_t i = 0; i < count; ++i) {
        scores[i].height = std::norm(scores[i].correlation);
        scores[i].significant = scores[i].height > needed * variances[i];
    }
}

bool FrameScanner::is_peak(size_t hop) const {
    const float height = scores_[hop].height;
    for (size_t step = 1; step <= peak_reach; ++step)
        if (scores_[hop + step].height > height ||
            (step <= hop && scores_[hop - step].height >= height))
            return false;
    return true;
}

void FrameScanner::forget(int64_t keep) {
    const int64_t hops =
        std::min(int64_t(examined_) - int64_t(peak_reach), (keep - first_) / int64_t(hop_));
    // Waiting until half can go bounds the copying, however small the chunks are.
    if (hops <= 0 || 2 * hops * hop_ < held_[0].size()) return;
    for (auto& samples : held_) samples.erase(samples.begin(), samples.begin() + hops * hop_);
    scores_.erase(scores_.begin(), scores_.begin() + hops);
    first_ += hops * hop_;
    examined_ -= hops;
}

void FrameScanner::read(int64_t start, span<Sample> out) const {
    const int64_t count = out.size() / held_.size();
    const int64_t from = std::clamp(first_ - start, int64_t(0), count);
    const int64_t to = std::clamp(end() - start, from, count);
    Sample* row = out.data();
    for (const auto& samples : held_) {
        std::fill(row, row + from, Sample{});
        if (to > from) std::copy_n(&samples[start + from - first_], to - from, row + from);
        std::fill(row + to, row + count, Sample{});
        row += count;
    }
}

}  // namespace gfdm_im
