// Finds each lane's best FIM codeword without listing the codebook.
//
// A group's metric is a sum over its parts, the sets of positions that share a subcarrier; a part
// is normally one position. So each part is minimised on its own, for each antenna choice and each
// way that a pattern can deal out A and B in it. Then patterns and antennas compare sums.
#pragma once

#include "detectors/search.h"

namespace gfdm_im::GFDM_IM_ISA {

class FimSearch final : public Search {
public:
    FimSearch(const Codebook& codebook, int positions_per_part);

    // Whether the joint search over a part's positions is quick enough to offer.
    static bool feasible(const Codebook& codebook, int positions_per_part);

    void run(const Evidence* parts, Ints wanted) override;

private:
    struct Range {
        int first, count;
    };
    class Single;
    class Joint;

    void list_candidates(uint64_t takes_b);
    void run_one_position(Evidence evidence);
    template <class Form>
    void run_with(const Evidence* parts, Form form);
    template <class Form>
    void choose_points(int part, Ints kind, const Form& form);
    void set_antennas(Ints choice);

    const Codebook& codebook_;
    const int width_, parts_;
    std::vector<Range> kinds_;        // the candidates of each way to deal out A and B in a part
    std::vector<int32_t> kind_of_;    // [pattern][part]
    std::vector<Sample> candidates_;  // [candidate][position]
    std::vector<uint8_t> labels_;
    Buffer<Floats> minima_, coefficients_;
    Buffer<Samples> points_;
    Ints real_antenna_{}, imag_antenna_{};
};

}  // namespace gfdm_im::GFDM_IM_ISA
