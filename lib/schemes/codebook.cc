#include "gfdm_im/codebook.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <numeric>

namespace gfdm_im {
namespace {

int bits_for(size_t count) {
    require(std::has_single_bit(count), "antennas, patterns and points come in powers of two");
    return std::countr_zero(count);
}

// Reads fields of up to 16 bits from one bit per byte, eight bytes at a time.
class BitReader {
public:
    explicit BitReader(span<const uint8_t> bits) : next_(bits.data()), end_(next_ + bits.size()) {}

    unsigned take(int count) {
        if (held_ < count) refill();
        held_ -= count;
        return (word_ >> held_) & ((1u << count) - 1);
    }

private:
    void refill() {
        for (; held_ <= 48 && end_ - next_ >= 8; next_ += 8, held_ += 8) {
            uint64_t bytes;
            std::memcpy(&bytes, next_, 8);
            word_ = word_ << 8 | ((bytes & 0x0101010101010101) * 0x8040201008040201) >> 56;
        }
        for (; held_ <= 48 && next_ != end_; ++held_) word_ = word_ << 1 | (*next_++ & 1);
    }

    const uint8_t *next_, *end_;
    uint64_t word_ = 0;
    int held_ = 0;
};

std::vector<uint8_t> in_order(int count) {
    require(count > 0 && count <= 64, "the codebook is too large");
    std::vector<uint8_t> order(count);
    std::iota(order.begin(), order.end(), 0);
    return order;
}

constexpr Sample unused[1] = {};

void map_streams(const Codebook& book, BitReader& reader, span<const int32_t> places, size_t width,
                 Sample* block) {
    for (int place : places)
        for (int t = 0; t < book.antennas; ++t)
            block[t * width + place] = book.a[reader.take(book.a_bits)];
}

void map_table(const Codebook& book, BitReader& reader, span<const int32_t> places, size_t width,
               Sample* block) {
    const WordTable& table = *book.table;
    for (size_t first = 0; first < places.size(); first += table.parts) {
        const int32_t* kinds = &table.kinds[size_t(reader.take(table.head_bits)) * table.parts];
        for (int j = 0; j < table.parts; ++j) {
            const Sample* sent = table.letter(kinds[j] << book.a_bits | reader.take(book.a_bits));
            for (int t = 0; t < book.antennas; ++t) block[t * width + places[first + j]] = sent[t];
        }
    }
}

}  // namespace

Codebook::Codebook(int antennas, bool quadrature, int group_size, int primary_count,
                   span<const uint8_t> orders, span<const Sample> a, span<const Sample> b)
    : Codebook(Form::fim, {}, antennas, quadrature, group_size, primary_count, orders, a, b) {}

Codebook::Codebook(int streams, span<const Sample> points)
    : Codebook(Form::streams, {}, streams, false, 1, streams, in_order(streams), points, unused) {}

Codebook::Codebook(int antennas, std::shared_ptr<const WordTable> table)
    : Codebook(Form::table, table, antennas, false, table->parts, table->parts,
               in_order(table->parts), unused, unused) {
    require(table->dimension == padded_antennas, "the table is for other antennas");
}

Codebook::Codebook(Form form, std::shared_ptr<const WordTable> words, int antennas, bool quadrature,
                   int group_size, int primary_count, span<const uint8_t> orders,
                   span<const Sample> a, span<const Sample> b)
    : form(form),
      table(std::move(words)),
      antennas(antennas),
      padded_antennas(std::bit_ceil(unsigned(std::clamp(antennas, 1, 8)))),
      quadrature(quadrature),
      group_size(group_size),
      symbols(form == Form::streams ? antennas : group_size),
      primary_count(primary_count),
      patterns(orders.size() / std::max(symbols, 1)),
      a(a.begin(), a.end()),
      b(b.begin(), b.end()),
      antenna_bits(form == Form::fim ? bits_for(antennas) * (quadrature ? 2 : 1) : 0),
      index_bits(table ? table->head_bits : bits_for(patterns)),
      a_bits(table ? table->symbol_bits : bits_for(a.size())),
      b_bits(bits_for(b.size())),
      group_bits(antenna_bits + index_bits + primary_count * a_bits +
                 (symbols - primary_count) * b_bits),
      orders_(orders.begin(), orders.end()) {
    require(antennas <= 8 && group_size <= 64 && index_bits <= 16 && a_bits <= 8 && b_bits <= 8,
            "the codebook is too large");
    require(antennas >= 1 && primary_count >= 1 && primary_count <= symbols && group_bits > 0,
            "the codebook is empty");
    for (int position : orders) require(position < symbols, "no such position in a group");
}

std::shared_ptr<const WordTable> Codebook::listed(int positions_per_part) const {
    require(can_be_listed(), "the codebook has too many words to list");
    if (table && !table->symbol_bits && positions_per_part == 1) return table;
    std::vector<uint8_t> bits;
    for (int word = 0; word < 1 << group_bits; ++word)
        for (int bit = group_bits - 1; bit >= 0; --bit) bits.push_back(word >> bit & 1);
    std::vector<int32_t> places(group_size);
    std::iota(places.begin(), places.end(), 0);
    std::vector<Sample> words(size_t(antennas) * group_size << group_bits);
    map(bits, places, group_size, words);
    return std::make_shared<WordTable>(words, antennas, group_size, positions_per_part);
}

void Codebook::map(span<const uint8_t> bits, span<const int32_t> places, size_t width,
                   span<Sample> out) const {
    uint32_t last = 0;
    for (uint32_t place : places) last = std::max(last, place);
    require(places.empty() || last < width, "no such place in a block");
    BitReader reader(bits);
    const size_t block_size = antennas * width;
    for (size_t start = 0; start < out.size(); start += block_size) {
        Sample* block = &out[start];
        std::fill_n(block, block_size, Sample{});
        if (form != Form::fim) {
            (table ? map_table : map_streams)(*this, reader, places, width, block);
            continue;
        }
        if (group_size == 1 && patterns == 1) {  // one take for each position
            for (int place : places) {
                const unsigned word = reader.take(group_bits), choice = word >> a_bits;
                const Sample point = a[word & (a.size() - 1)];
                block[real_antenna(choice) * width + place].real(point.real());
                block[imag_antenna(choice) * width + place].imag(point.imag());
            }
            continue;
        }
        for (size_t first = 0; first < places.size(); first += group_size) {
            const int choice = reader.take(antenna_bits), pattern = reader.take(index_bits);
            Sample* real_row = block + real_antenna(choice) * width;
            Sample* imag_row = block + imag_antenna(choice) * width;
            for (int n = 0; n < group_size; ++n) {
                const Sample point = (n < primary_count ? a : b)[reader.take(symbol_bits(n))];
                const int place = places[first + position(pattern, n)];
                real_row[place].real(point.real());
                imag_row[place].imag(point.imag());
            }
        }
    }
}

}  // namespace gfdm_im
