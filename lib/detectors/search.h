// Finds each lane's best codeword without listing the codebook.
//
// A group's metric is a sum over its parts, the sets of positions that share a subcarrier; a part
// is normally one position. So each part is minimised on its own, for each antenna choice and each
// way that a pattern can deal out A and B in it. Then patterns and antennas compare sums.
#pragma once

#include "detectors/evidence.h"

namespace gfdm_im::GFDM_IM_ISA {

// The decisions of a block: `steps` rows of `width` groups.
class Decisions {
public:
    Decisions(const Codebook& codebook, int steps, int width);

    // Keeps `fields` in the lanes of `accept`. Returns the lanes where they differ from before.
    Ints update(int step, int first, const Ints* fields, Ints accept);
    void write_bits(span<uint8_t> bits);

private:
    const Codebook& codebook_;
    const int steps_, width_;
    const size_t stride_;
    std::vector<int32_t> fields_;
    std::vector<uint8_t> bits_;
    uint64_t bits_of_byte_[256];
};

class Search {
public:
    // Element j of a group is position j / parts of part j % parts.
    Search(const Codebook& codebook, int positions_per_part);

    // Whether the joint search over a part's positions is quick enough to offer.
    static bool feasible(const Codebook& codebook, int positions_per_part);

    void run(const Evidence* parts);

    // The antenna and index bits as one number, then each element's label in its constellation.
    const Ints* fields() const { return fields_.data(); }

    // Element j of the best codeword, on each antenna.
    template <int T>
    GFDM_IM_INLINE Column<Floats, T> symbol(int j) const {
        Column<Floats, T> d;
        GFDM_IM_UNROLL
        for (int t = 0; t < T; ++t)
            d[t] = {real_antenna_ == t ? points_[j].re : 0, imag_antenna_ == t ? points_[j].im : 0};
        return d;
    }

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
    Buffer<Ints> fields_;
    Buffer<Samples> points_;
    Ints real_antenna_{}, imag_antenna_{};
};

}  // namespace gfdm_im::GFDM_IM_ISA
