#include "gfdm_im/shared_detector.h"

#include <algorithm>

namespace gfdm_im {

SharedDetector::SharedDetector(const DetectorConfig& config)
    : shape(config.shape),
      codebook(config.codebook),
      bits(config.active.size() * shape.subsymbols / codebook.group_size * codebook.group_bits),
      pulse_(config.pulse.begin(), config.pulse.end()),
      active_(config.active.begin(), config.active.end()),
      method_(config.method),
      refine_(config.refine),
      list_size_(config.list_size) {
    idle_ = borrow();  // so that a bad configuration is refused now
}

// A list of one, since moving a node between lists allocates nothing.
std::list<SharedDetector::Owned> SharedDetector::borrow() const {
    const auto user = std::this_thread::get_id();
    std::list<Owned> borrowed;
    if (const std::lock_guard lock(mutex_); !idle_.empty()) {
        const auto own = std::ranges::find(idle_, user, &Owned::last_user);
        borrowed.splice(borrowed.end(), idle_, own == idle_.end() ? idle_.begin() : own);
    }
    if (borrowed.empty())
        borrowed.push_back(
            {Detector::make({shape, pulse_, active_, codebook, method_, refine_, list_size_}), {}});
    borrowed.front().last_user = user;
    return borrowed;
}

template <class Work>
void SharedDetector::each_block(Batch batch, size_t results, Work work) const {
    if (batch.samples.empty()) return;
    const size_t block_size = batch.rx * shape.samples(),
                 blocks = batch.samples.size() / block_size;
    const size_t channels = batch.noise_vars.size();
    require(channels > 0 && blocks % channels == 0, "the channels do not match the blocks");
    require(results == blocks * bits, "the output does not match the blocks");
    const size_t run = blocks / channels, channel_size = batch.taps.size() / channels;

    auto borrowed = borrow();
    Detector& detector = *borrowed.front().detector;
    for (size_t block = 0; block < blocks; ++block) {
        if (const size_t channel = block / run; block % run == 0)
            detector.set_channel(batch.taps.subspan(channel * channel_size, channel_size), batch.rx,
                                 batch.noise_vars[channel]);
        work(detector, batch.samples.subspan(block * block_size, block_size), block * bits);
    }
    const std::lock_guard lock(mutex_);
    idle_.splice(idle_.begin(), borrowed);
}

void SharedDetector::detect(Batch batch, span<uint8_t> out) const {
    each_block(batch, out.size(), [&](Detector& detector, span<const Sample> block, size_t first) {
        detector.detect(block, out.subspan(first, bits));
    });
}

void SharedDetector::llrs(Batch batch, bool exact, span<const float> priors,
                          span<float> out) const {
    each_block(batch, out.size(), [&](Detector& detector, span<const Sample> block, size_t first) {
        detector.llrs(block, exact, priors.empty() ? priors : priors.subspan(first, bits),
                      out.subspan(first, bits));
    });
}

}  // namespace gfdm_im
