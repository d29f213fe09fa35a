// The flexible index modulation codebook of Öztürk, Basar and Çırpan (2017), section II.
//
// A group's bits, most significant first, choose: the antenna of the real parts, the antenna of
// the imaginary parts (quadrature schemes), an index pattern, then a point of A for each position
// in the pattern and a point of B for each other one. All ten schemes are this with some fields
// empty: B = {0} switches positions off, and A = {1} leaves only the antenna.
#pragma once

#include "gfdm_im/types.h"

namespace gfdm_im {

class Codebook {
public:
    // `orders` is [patterns][group_size]: the positions that take A, then those that take B.
    Codebook(int antennas, bool quadrature, int group_size, int primary_count,
             span<const uint8_t> orders, span<const Sample> a, span<const Sample> b);

    const int antennas;
    const bool quadrature;
    const int group_size, primary_count, patterns;
    const std::vector<Sample> a, b;
    const int antenna_bits, index_bits, a_bits, b_bits, group_bits;

    // An antenna choice is the value of a group's antenna bits.
    int antenna_choices() const { return 1 << antenna_bits; }
    int real_antenna(int choice) const { return quadrature ? choice >> antenna_bits / 2 : choice; }
    int imag_antenna(int choice) const { return choice & (antennas - 1); }

    // The position that takes a group's n-th symbol, and that symbol's size in bits.
    const uint8_t* order(int pattern) const { return &orders_[size_t(pattern) * group_size]; }
    int position(int pattern, int n) const { return order(pattern)[n]; }
    int symbol_bits(int n) const { return n < primary_count ? a_bits : b_bits; }

    // bits [blocks][groups][group_bits] -> symbols [blocks][antennas][width]. Element j of group l
    // goes to places[l * group_size + j], and other places are zero. Only a bit's lowest bit
    // counts.
    void map(span<const uint8_t> bits, span<const int32_t> places, size_t width,
             span<Sample> symbols) const;

private:
    const std::vector<uint8_t> orders_;
};

}  // namespace gfdm_im
