// Soft decisions on a group whose metric is a sum over its positions (see search.h).
//
// A point's metric is a term for its real part on one antenna, a term for its imaginary part on
// another, and a product of the two parts. With the terms in tables, each of QSM's T² antenna
// choices costs two operations a point.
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
    struct Metrics;
    // In these, `Sizes` gives the number of points in A and B, as constants for common schemes.
    template <class Sizes>
    void tabulate(Sizes sizes, const Evidence* positions, float scale);
    template <class Sizes>
    Metrics metrics(Sizes sizes, int position, int choice) const;
    template <class Sizes, class Merge>
    void find_totals(Sizes sizes, int choice, Merge merge);
    template <class Sizes, class Merge>
    void marginalise(Sizes sizes, Merge merge);
    template <class Sizes, class Merge>
    void marginalise_one_position(Sizes sizes, Merge merge);
    template <class Sizes>
    Floats find_others(Sizes sizes);
    template <class Sizes>
    void find_moments(Sizes sizes, float lambda, Samples* mean, Floats* energy);
    template <class Work>
    void with_sizes(Work work);
    template <class Merge>
    void fold_bits(Merge merge);

    const Codebook& codebook_;
    std::vector<Sample> points_;   // A, then B for a scheme that has positions outside the pattern
    std::vector<float> products_;  // of each point's real and imaginary part
    const Evidence* positions_ = nullptr;
    float scale_ = 0;
    Buffer<Floats> terms_;   // [position][antenna][real, imaginary][point]
    Buffer<Floats> totals_;  // [position][A, B]: the metric with the point unknown
    Buffer<Floats> others_;  // [choice][position][A, B]: the best of the rest of the group
    // Metrics given one field of the bits: the antennas, the pattern, each symbol.
    Buffer<Floats> given_, llrs_;
};

}  // namespace gfdm_im::GFDM_IM_ISA
