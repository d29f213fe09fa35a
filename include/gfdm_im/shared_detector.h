// Runs a Detector over batches of blocks, for any number of threads at once.
//
// A call borrows a Detector, by preference the one its thread had last, whose memory is in that
// core's cache. Another is made only when all are in use.
#pragma once

#include <list>
#include <mutex>
#include <thread>

#include "gfdm_im/detector.h"

namespace gfdm_im {

// Each channel serves an equal run of the blocks.
struct Batch {
    span<const Sample> samples;    // [blocks][rx][samples]
    span<const Sample> taps;       // [channels][rx][antennas][any length]
    span<const float> noise_vars;  // [channels]
    size_t rx;
};

class SharedDetector {
public:
    explicit SharedDetector(const DetectorConfig& config);

    const BlockShape shape;
    const Codebook codebook;
    const size_t bits;  // of a block

    // Both give [blocks][bits]. `priors` is empty or has that shape too.
    void detect(Batch batch, span<uint8_t> out) const;
    void llrs(Batch batch, bool exact, span<const float> priors, span<float> out) const;

private:
    struct Owned {
        std::unique_ptr<Detector> detector;
        std::thread::id last_user;
    };
    std::list<Owned> borrow() const;
    template <class Work>
    void each_block(Batch batch, size_t results, Work work) const;

    const std::vector<Sample> pulse_;
    const std::vector<int32_t> active_;
    const Method method_;
    const bool refine_;
    const int list_size_;
    mutable std::mutex mutex_;
    mutable std::list<Owned> idle_;
};

}  // namespace gfdm_im
