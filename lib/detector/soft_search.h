// Soft decisions on a group whose metric is a sum over its positions (see search.h).
#pragma once

#include "detector/evidence.h"

namespace gfdm_im::GFDM_IM_ISA {

constexpr float largest_llr = 1e6f;

class SoftSearch {
public:
    explicit SoftSearch(const Codebook& codebook);

    // LLRs of `count` groups to out[group][group_bits]. A likelihood is exp(-metric * scale).
    void llrs(const Evidence* positions, float scale, bool exact, int count, float* out);

    // Each position's posterior: mean[position][antenna], and the mean of dᴴ(P + λI)d.
    void moments(const Evidence* positions, float scale, float lambda, Samples* mean,
                 Floats* energy);

private:
    template <class Merge>
    void measure(const Evidence* positions, float scale, int choice, Floats* metrics, Merge merge);
    template <class Merge>
    void marginalise(const Evidence* positions, float scale, Merge merge);
    template <class Merge>
    void marginalise_one_position(Evidence evidence, float scale, Merge merge);
    template <class Merge>
    void write(int count, float* out, Merge merge);
    Floats add_other_positions(const Evidence* positions, float scale);

    const Codebook& codebook_;
    std::vector<Sample> points_;  // A, then B for a scheme that has positions outside the pattern
    Buffer<Floats> metrics_;      // [choice][position][point]
    Buffer<Floats> totals_;       // [position][A, B]: the metric with the point unknown
    Buffer<Floats> others_;       // [position][A, B]: the best of the rest of the group
    // Metrics given one field of the bits: the antennas, the pattern, each symbol.
    Buffer<Floats> given_, llrs_;
};

}  // namespace gfdm_im::GFDM_IM_ISA
