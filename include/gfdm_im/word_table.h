// Any codebook, in the form that makes trying all its words cheap.
//
// A group's positions are dealt into parts, normally of one position. What a word sends in a part
// is a letter, and words share letters. So a search measures each letter once, and a word's metric
// is a sum of look-ups. A word's first bits are its head, which names a letter for each part. With
// symbol bits, as in multi-mode IM, it names the first of a run of letters, a kind, and each
// part's own bits choose among those.
//
// A letter's metric dᴴPd - 2 Re(dᴴb) is linear in the numbers of P and b. Its weights are listed
// here for tiles of letters, without those that are zero throughout a tile.
#pragma once

#include "gfdm_im/types.h"

namespace gfdm_im {

class WordTable {
public:
    static constexpr int most_head_bits = 16;
    static constexpr int tile_size = 8;  // as many sums as stay in registers

    struct Term {
        int32_t source;  // counts real and imaginary parts, of P column by column or of b
        float weights[tile_size];
    };
    struct Tile {
        int part;
        std::vector<Term> quadratic, linear;
    };

    // words [2^bits][antennas][group_size]. Element j is position j / parts of part j % parts.
    WordTable(span<const Sample> words, int antennas, int group_size, int positions_per_part);
    // One antenna: modes [count][2^symbol_bits], and each position's mode [2^bits][group_size].
    WordTable(span<const Sample> modes, int count, span<const int32_t> mode_of, int group_size);

    int parts, dimension, head_bits, symbol_bits = 0;
    std::vector<int32_t> kinds;   // [head][part]; a kind's first letter is kind << symbol_bits
    std::vector<Sample> letters;  // [letter][position][padded antennas]
    std::vector<float> energies;  // [letter]
    std::vector<int> first, end;  // each part's letters; the gaps between parts hold zeros
    std::vector<Tile> tiles;

    int heads() const { return 1 << head_bits; }
    int letter_count() const { return energies.size(); }
    const Sample* letter(int index) const { return &letters[size_t(index) * dimension]; }

private:
    int next_letter() const { return letters.size() / dimension; }
    void end_part();
    void weigh(int part);
};

}  // namespace gfdm_im
