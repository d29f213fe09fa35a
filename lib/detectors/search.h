// Hard decisions: finding each lane's best codeword, and keeping a block's.
//
// Each form of codebook has a search of its own: fim_search.h, table_search.simd.cc and
// stream_search.simd.cc.
#pragma once

#include <memory>

#include "detectors/evidence.h"

namespace gfdm_im::GFDM_IM_ISA {

// The decisions of a block: `steps` rows of `width` groups.
class Decisions {
public:
    Decisions(const Codebook& codebook, int steps, int width);

    // Keeps `fields` in the lanes of `accept`. Returns the lanes where they differ from before.
    Ints update(int step, int first, const Ints* fields, Ints accept);
    // The same for whole words of up to 31 bits.
    Ints update(int step, int first, Ints words, Ints accept);
    void write_bits(span<uint8_t> bits);

private:
    const Codebook& codebook_;
    const int steps_, width_;
    const size_t stride_;
    std::vector<int32_t> fields_;
    Buffer<Ints> of_words_;
    std::vector<uint8_t> bits_;
    uint64_t bits_of_byte_[256];
};

class Search {
public:
    // Element j of a group is position j / parts of part j % parts. Null if the joint search over
    // a part's positions would be too slow.
    static std::unique_ptr<Search> make(const Codebook& codebook, int positions_per_part,
                                        Antennas antennas);
    virtual ~Search() = default;

    // What the evidence's P lacks to be positive definite. It may speed a search up.
    void set_regulariser(float lambda) { lambda_ = lambda; }

    // The results in lanes that are not `wanted` are finite, and no more.
    virtual void run(const Evidence* parts, Ints wanted) = 0;

    // The antenna and index bits as one number, then each element's label in its constellation.
    const Ints* fields() const { return fields_.data(); }

    // Element j of the best codeword, on each antenna.
    template <int T>
    GFDM_IM_INLINE const Column<Floats, T>& symbol(int j) const {
        return reinterpret_cast<const Column<Floats, T>*>(symbols_.data())[j];
    }

protected:
    explicit Search(const Codebook& book)
        : fields_(book.symbols + 1), symbols_(book.group_size * book.padded_antennas) {}

    Buffer<Ints> fields_;
    Buffer<Samples> symbols_;
    float lambda_ = 0;
};

std::unique_ptr<Search> make_table_search(const Codebook& codebook,
                                          std::shared_ptr<const WordTable> table);
std::unique_ptr<Search> make_stream_search(const Codebook& codebook, Antennas antennas);

// Sets fields[1 + symbols], as Search::fields has them, from whole words.
void split_words(const Codebook& codebook, Ints words, Ints* fields);

}  // namespace gfdm_im::GFDM_IM_ISA
