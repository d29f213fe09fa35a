// Learns from the decoder's decisions what the trainings could not show.
//
// The decisions go through the channel as it is known, and are compared with what arrived:
//
// 1. In time, chunk by chunk. The angle between the two is the oscillators' jitter, which is turned
//    back. A chunk that is far off was hit by a pulse, and gets what should have arrived.
// 2. In frequency. What is left, correlated with each antenna's signal, is the channel's error in
//    that block.
// 3. What is left is also the noise: in more detail than the trainings give, and block by block.
//
// Angles and errors go through denoise(), which passes only what stands above their noise. Wrong
// decisions add to that noise, so the poorer they are, the less is changed.
#pragma once

#include "link/blocks.h"

namespace gfdm_im::link {

class Feedback {
public:
    // `noise` is the trainings' for the whole frame, and `floor` [rx] the least that counts.
    Feedback(const Kit& kit, const Timing& timing, Blocks& blocks, const Spell& noise,
             std::vector<float> bin_weights, std::vector<float> floor);

    void learn(const Decisions& decisions);

private:
    // Sums over a chunk, on all antennas and whitened.
    struct Chunk {
        Sample match;
        float heard, expected;
        bool is_hit;
    };

    void rebuild(size_t block, const Sample* sent);
    void compare(size_t block, Sample* heard, Sample* expected);
    void find_hits();
    void follow_jitter();
    void repair(size_t block, float doubt);
    void correlate(size_t block);
    void measure_noise(span<const float> doubts, std::vector<Spell>& spells);
    Spell spell_for(size_t first, size_t end, float doubt);
    void correct_channel();

    size_t edge(size_t chunk) const { return chunk * N / chunks_; }
    // A block's chunks are kept in the order in which they arrived.
    size_t place(size_t block, size_t chunk) const {
        return (block - first_) * chunks_ + (chunk + chunks_ - first_chunk_) % chunks_;
    }
    Sample* body(size_t block) { return &blocks_.repaired[block * rows_]; }
    Sample* model(size_t block) { return &models_[(block - first_) * rows_]; }
    Sample* sent(size_t block, size_t t) {
        return &sent_[((block - first_) * antennas_ + t) * stride];
    }

    const Kit& k;
    Blocks& blocks_;
    const Spell trained_;
    const std::vector<float> bin_weights_, floor_;
    const size_t N, stride, rows_, chunks_;
    size_t first_chunk_;
    std::vector<double> jitter_;  // [blocks][chunks]

    // The blocks are worked through in sections, from first_ to end_.
    size_t antennas_ = 0, first_ = 0, end_ = 0;
    Signal sent_;      // [section][antennas][stride], spectra
    Signal models_;    // [section][rx][stride], what should have arrived, and later the rest
    Signal response_;  // [antennas][rx][stride]
    std::vector<Chunk> sums_;
    std::vector<float> levels_;       // [section], the power of the rest
    std::vector<Sample> errors_;      // [runs][rx][tx][taps]
    std::vector<float> error_noise_;  // [runs], for each tap
    Signal a_, b_, c_, d_;
};

}  // namespace gfdm_im::link
