#include <algorithm>

#include "gfdm_im/frame_reader.h"

namespace gfdm_im {
namespace {

constexpr float max_snr = 1e6, max_power = 1e20;

// Memory that a thread keeps from frame to frame. It is not cleared.
template <class T>
span<T> room(std::vector<T>& kept, size_t size) {
    if (kept.size() < size) kept.resize(size);
    return {kept.data(), size};
}

}  // namespace

void FrameDemodulator::llrs(span<const Sample> blocks, span<const Sample> taps, size_t rx,
                            size_t tx, size_t length, float noise_var, span<float> out) const {
    require(antennas <= tx && rx * length > 0, "the channel lacks an antenna");
    const size_t channels = taps.size() / (rx * tx * length);
    std::vector<Sample> used(channels * rx * antennas * length);
    for (size_t row = 0; row < channels * rx; ++row)
        std::copy_n(&taps[row * tx * length], antennas * length, &used[row * antennas * length]);
    const std::vector<float> noise_vars(channels, noise_var);
    if (!stc) return detect({blocks, used, noise_vars, rx}, out);

    thread_local std::vector<Sample> kept_blocks, kept_taps;
    const auto combined = room(kept_blocks, blocks.size() / rx);
    const auto equivalent = room(kept_taps, channels * stc->shape().positions());
    stc->whiten(blocks, {used, channels, rx, length}, combined, equivalent);
    detect({combined, equivalent, noise_vars, 1}, out);
}

std::optional<FrameReading> read_frame(span<const Sample> samples, const Acquisition& acquisition,
                                       FramePlan plan, FrameStages stages) {
    thread_local std::vector<Sample> kept_blocks;
    thread_local std::vector<float> kept_llrs;
    require(plan.blocks.size() >= size_t(plan.run), "a frame needs a run of blocks");
    const auto format = stages.tracker.format();
    const size_t block_size = format.rx * format.shape.samples();
    const auto blocks = room(kept_blocks, plan.blocks.size() * block_size);
    TrackedFrame track = stages.tracker.track(samples, acquisition, plan, blocks);
    if (!(track.signal > 0 && track.signal < max_power && track.noise < max_power))
        return std::nullopt;
    track.noise = std::max(track.noise, track.signal / max_snr);

    const auto llrs = room(kept_llrs, plan.blocks.size() * stages.demodulator.bits);
    stages.demodulator.llrs(blocks, track.taps, format.rx, format.tx, stages.tracker.taps(),
                            track.noise, llrs);
    stages.payload.read(llrs);
    return FrameReading{std::move(track), {blocks.begin(), blocks.begin() + plan.run * block_size}};
}

}  // namespace gfdm_im
