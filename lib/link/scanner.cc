#include "gfdm_im/frame_sync.h"
#include "link/scores.h"
#include "link/vectors.h"

namespace gfdm_im {
namespace {

using link::hops_per_period;
using link::preamble_hops;

// The pattern's side lobes reach this far, so only the highest score within it is a peak.
constexpr size_t peak_reach = 4 * hops_per_period;
// Noise passes at one hop in exp(threshold), and costs a wasted look by the Acquirer.
constexpr float threshold = 8;
// Silence before the stream, so that its first samples can be a preamble.
constexpr size_t lead_hops = 2 * hops_per_period;

}  // namespace

FrameScanner::FrameScanner(const Acquirer& acquirer)
    : acquirer_(acquirer), hop_(acquirer.period / hops_per_period), held_(acquirer.rx) {
    restart();
}

void FrameScanner::restart() {
    first_ = end() - int64_t(lead_hops * hop_);
    length_ = lead_hops * hop_;
    for (auto& samples : held_) samples.assign(length_, 0);
    // Each score looks one period back.
    scores_.assign(hops_per_period, {});
    examined_ = scores_.size();
}

std::vector<Acquisition> FrameScanner::push(span<const Sample* const> antennas, size_t count,
                                            int64_t keep) {
    require(antennas.size() == held_.size(), "the scanner needs samples of every antenna");
    forget(keep);
    for (size_t r = 0; r < held_.size(); ++r) {
        held_[r].resize(std::max(held_[r].size(), length_ + count));
        const link::Level level = link::copy_valid(antennas[r], held_[r].data() + length_, count);
        invalid += level.invalid, clipped += level.clipped, energy += level.energy;
    }
    length_ += count;
    score_hops();

    std::vector<Acquisition> found;
    std::vector<Sample> view;
    const size_t period = acquirer_.period;
    for (; examined_ * hop_ + acquirer_.view() - period <= length_; ++examined_) {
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
    const size_t from = scores_.size(), hops = length_ / hop_;
    if (hops < from + preamble_hops) return;
    scores_.resize(hops - preamble_hops + 1);
    std::vector<const Sample*> antennas;
    for (const auto& samples : held_) antennas.push_back(&samples[from * hop_]);
    link::score_hops(antennas, hop_, threshold / (4 * acquirer_.occupied),
                     span(scores_).subspan(from));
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
    if (hops <= 0 || 2 * hops * hop_ < length_) return;
    length_ -= hops * hop_;
    for (auto& samples : held_) std::copy_n(&samples[hops * hop_], length_, samples.begin());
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
