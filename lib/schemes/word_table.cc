#include "gfdm_im/word_table.h"

#include <algorithm>
#include <bit>
#include <string_view>
#include <unordered_map>

namespace gfdm_im {
namespace {

int bits_for(size_t items, int items_each, int most) {
    require(items_each > 0 && items % items_each == 0 && std::has_single_bit(items / items_each),
            "words and points come in powers of two");
    const int bits = std::countr_zero(items / items_each);
    require(bits <= most, "the codebook is too large");
    return bits;
}

}  // namespace

WordTable::WordTable(span<const Sample> words, int antennas, int group_size, int width)
    : parts(group_size / width),
      dimension(width * std::bit_ceil(unsigned(antennas))),
      head_bits(bits_for(words.size(), antennas * group_size, most_head_bits)),
      kinds(size_t(heads()) * parts) {
    std::vector<Sample> sent(size_t(heads()) * dimension);
    for (int part = 0; part < parts; ++part) {
        std::unordered_map<std::string_view, int> known;
        first.push_back(next_letter());
        for (size_t word = 0; word < size_t(heads()); ++word) {
            Sample* own = &sent[word * dimension];
            for (int p = 0; p < width; ++p)
                for (int t = 0; t < antennas; ++t)  // adding zero turns -0 into 0
                    own[p * dimension / width + t] =
                        words[(word * antennas + t) * group_size + p * parts + part] + Sample{};
            const auto [found, is_new] = known.try_emplace(
                {reinterpret_cast<const char*>(own), dimension * sizeof(Sample)}, next_letter());
            if (is_new) letters.insert(letters.end(), own, own + dimension);
            kinds[word * parts + part] = found->second;
        }
        end_part();
    }
}

WordTable::WordTable(span<const Sample> modes, int count, span<const int32_t> mode_of,
                     int group_size)
    : parts(group_size),
      dimension(1),
      head_bits(bits_for(mode_of.size(), group_size, most_head_bits)),
      symbol_bits(bits_for(modes.size(), count, 8)),
      kinds(mode_of.begin(), mode_of.end()) {
    for (int mode : mode_of) require(mode >= 0 && mode < count, "no such mode");
    for (int part = 0; part < parts; ++part) {
        first.push_back(next_letter());
        letters.insert(letters.end(), modes.begin(), modes.end());
        end_part();
    }
    for (size_t i = 0; i < kinds.size(); ++i) kinds[i] += first[i % parts] >> symbol_bits;
}

void WordTable::end_part() {
    end.push_back(next_letter());
    letters.resize(size_t(next_letter() + tile_size - 1) / tile_size * tile_size * dimension);
    for (int index = first.back(); index < next_letter(); ++index) {
        energies.push_back(0);
        for (Sample d : span(letter(index), dimension)) energies.back() += std::norm(d);
    }
    weigh(end.size() - 1);
}

void WordTable::weigh(int part) {
    for (int start = first[part]; start < end[part]; start += tile_size) {
        Tile tile{part, {}, {}};
        // Lists the term Re(conj(weight) x), where x is the complex number at `place`.
        const auto add = [&](std::vector<Term>& terms, int place, auto weight) {
            Term real{2 * place, {}}, imag{2 * place + 1, {}};
            for (int i = 0; i < tile_size; ++i) {
                const Sample w = weight(letter(start + i));
                real.weights[i] = w.real();
                imag.weights[i] = w.imag();
            }
            for (const Term& term : {real, imag})
                if (std::ranges::count(term.weights, 0.0f) < tile_size) terms.push_back(term);
        };
        for (int r = 0; r < dimension; ++r) {
            add(tile.linear, r, [&](const Sample* d) { return -2.0f * d[r]; });
            for (int c = 0; c <= r; ++c)
                add(tile.quadratic, c * dimension + r, [&](const Sample* d) {
                    return c == r ? Sample(std::norm(d[r])) : 2.0f * d[r] * std::conj(d[c]);
                });
        }
        tiles.push_back(std::move(tile));
    }
}

}  // namespace gfdm_im
