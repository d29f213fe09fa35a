// Soft decisions on a group whose metric is a sum over its positions (see search.h).
//
// A point's metric is a term for its real part on one antenna, a term for its imaginary part on
// another, and a product of the two parts. With the terms in tables, each of QSM's T² antenna
// choices costs two operations a point.
//
// Priors add a cost to each value of each field of the bits. The pattern says which position takes
// the n-th symbol, so a position then has a role for each n, where without priors it has two: A, B.
#pragma once

#include "detectors/evidence.h"

namespace gfdm_im::GFDM_IM_ISA {

constexpr float largest_llr = 1e6f;

class SoftSearch {
public:
    explicit SoftSearch(const Codebook& codebook);

    // The calls that follow use these priors [count][group_bits], and give extrinsic LLRs.
    void set_priors(const float* priors, int count);
    void clear_priors();

    // LLRs of `count` groups to out[group][group_bits]. A likelihood is exp(-metric * scale).
    void llrs(const Evidence* positions, float scale, bool exact, int count, float* out);

    // Each position's posterior: mean[position][antenna], and the mean of dᴴ(P + λI)d.
    void moments(const Evidence* positions, float scale, float lambda, Samples* mean,
                 Floats* energy);

private:
    struct Metrics;
    // In these, `Sizes` gives the number of points in A and B, as constants for common schemes,
    // and says whether there are priors.
    template <class Sizes>
    void tabulate(Sizes sizes, const Evidence* positions, float scale);
    template <class Sizes>
    Metrics metrics(Sizes sizes, int position, int choice) const;
    template <class Sizes>
    int roles(Sizes) const {
        return Sizes::informed ? codebook_.group_size : 2;
    }
    // The index in totals_ of position j when it takes the n-th symbol.
    template <class Sizes>
    int role(Sizes sizes, int j, int n) const {
        return j * roles(sizes) + (Sizes::informed ? n : n >= codebook_.primary_count);
    }
    template <class Sizes>
    Floats pattern_metric(Sizes sizes, int choice, int pattern) const;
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
    template <class Sizes>
    Floats rest_of_group(Sizes sizes, const Floats* others, int point) const;
    template <class Work>
    void with_sizes(Work work);
    template <bool Informed, class Work>
    void with_known_sizes(Work work);
    template <class Visit>
    void each_field(Visit visit) const;
    size_t first_symbol() const { return codebook_.antenna_choices() + codebook_.patterns; }
    template <bool Informed, class Merge>
    void fold_bits(Merge merge);

    const Codebook& codebook_;
    std::vector<Sample> points_;   // A, then B for a scheme that has positions outside the pattern
    std::vector<float> products_;  // of each point's real and imaginary part
    const Evidence* positions_ = nullptr;
    float scale_ = 0;
    Buffer<Floats> terms_;   // [position][antenna][real, imaginary][point]
    Buffer<Floats> totals_;  // [position][role]: the metric with the point unknown
    Buffer<Floats> others_;  // [choice][position][role]: the best of the rest of the group
    // Metrics given one field of the bits: the antennas, the pattern, each symbol.
    Buffer<Floats> given_, llrs_;
    bool informed_ = false;
    Buffer<Floats> costs_, priors_;  // laid out like given_ and llrs_
};

}  // namespace gfdm_im::GFDM_IM_ISA
