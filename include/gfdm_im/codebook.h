// What a group's bits send. Bits come most significant first. A codebook has one of three forms.
//
// fim: flexible index modulation, Öztürk, Basar and Çırpan (2017), section II. The bits choose: the
//     antenna of the real parts, the antenna of the imaginary parts (quadrature schemes), an index
//     pattern, then a point of A for each position in the pattern and a point of B for each other
//     one. All ten schemes are this with some fields empty: B = {0} switches positions off, and
//     A = {1} leaves only the antenna.
// streams: one position, and a point of A for each antenna in turn.
// table: any words (word_table.h). The head counts as the index bits.
#pragma once

#include <memory>

#include "gfdm_im/word_table.h"

namespace gfdm_im {

class Codebook {
public:
    enum class Form { fim, streams, table };

    // `orders` is [patterns][group_size]: the positions that take A, then those that take B.
    Codebook(int antennas, bool quadrature, int group_size, int primary_count,
             span<const uint8_t> orders, span<const Sample> a, span<const Sample> b);
    Codebook(int streams, span<const Sample> points);
    Codebook(int antennas, std::shared_ptr<const WordTable> table);

    const Form form;
    const std::shared_ptr<const WordTable> table;
    const int antennas;
    const int padded_antennas;  // a power of two; detectors give the extra ones no channel
    const bool quadrature;
    const int group_size;
    const int symbols;  // fields of bits that follow the antenna and index bits
    const int primary_count, patterns;
    const std::vector<Sample> a, b;
    const int antenna_bits, index_bits, a_bits, b_bits, group_bits;

    // An antenna choice is the value of a group's antenna bits.
    int antenna_choices() const { return 1 << antenna_bits; }
    int real_antenna(int choice) const { return quadrature ? choice >> antenna_bits / 2 : choice; }
    int imag_antenna(int choice) const { return choice & (antennas - 1); }

    // The position, or stream, that takes a group's n-th symbol, and that symbol's size in bits.
    const uint8_t* order(int pattern) const { return &orders_[size_t(pattern) * symbols]; }
    int position(int pattern, int n) const { return order(pattern)[n]; }
    int symbol_bits(int n) const { return n < primary_count ? a_bits : b_bits; }

    // bits [blocks][groups][group_bits] -> symbols [blocks][antennas][width]. Element j of group l
    // goes to places[l * group_size + j], and other places are zero. Only a bit's lowest bit
    // counts.
    void map(span<const uint8_t> bits, span<const int32_t> places, size_t width,
             span<Sample> out) const;

    // Every word as a head of its own, in parts of this many positions.
    bool can_be_listed() const { return group_bits <= WordTable::most_head_bits; }
    std::shared_ptr<const WordTable> listed(int positions_per_part) const;

private:
    Codebook(Form form, std::shared_ptr<const WordTable> words, int antennas, bool quadrature,
             int group_size, int primary_count, span<const uint8_t> orders, span<const Sample> a,
             span<const Sample> b);

    const std::vector<uint8_t> orders_;
};

}  // namespace gfdm_im
