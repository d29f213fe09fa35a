// Soft decisions on a FIM group, whose metric is a sum over its positions (see fim_search.h).
//
// A point's metric is a term for its real part on one antenna, a term for its imaginary part on
// another, and a product of the two parts. With the terms in tables, each of QSM's T² antenna
// choices costs two operations a point.
//
// Priors add a cost to each value of each field of the bits. The pattern says which position takes
// the n-th symbol, so a position then has a role for each n, where without priors it has two: A, B.
#pragma once

#include "detectors/soft_search.h"

namespace gfdm_im::GFDM_IM_ISA {

class FimSoftSearch final : public SoftSearch {
public:
    explicit FimSoftSearch(const Codebook& codebook);

    void clear_priors() override;
    void llrs(const Evidence* positions, float scale, bool exact, int count, float* out) override;
    void moments(const Evidence* positions, float scale, float lambda, Samples* mean,
                 Floats* energy) override;

private:
    void use_priors() override;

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
    Buffer<Floats> given_;
    Buffer<Floats> costs_;  // of the priors, laid out like given_
};

}  // namespace gfdm_im::GFDM_IM_ISA
