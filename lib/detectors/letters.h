// The metrics of a word table's letters.
#pragma once

#include "detectors/evidence.h"

namespace gfdm_im::GFDM_IM_ISA {

enum Terms { quadratic_terms = 1, linear_terms = 2, all_terms = 3 };

// out[letter] = those terms of dᴴPd - 2 Re(dᴴb), plus start[letter] unless that is null.
template <Terms Which>
GFDM_IM_INLINE void measure_letters(const WordTable& table, const Evidence* parts,
                                    const Floats* start, Floats* out) {
    constexpr int size = WordTable::tile_size;
    for (const WordTable::Tile& tile : table.tiles) {
        Floats sums[size];
#pragma GCC unroll 8
        for (int i = 0; i < size; ++i) sums[i] = start ? *start++ : Floats{};
        const auto add = [&](const std::vector<WordTable::Term>& terms, const Samples* from) {
            for (const WordTable::Term& term : terms) {
                const Floats x = reinterpret_cast<const Floats*>(from)[term.source];
#pragma GCC unroll 8
                for (int i = 0; i < size; ++i) sums[i] += x * term.weights[i];
            }
        };
        if (Which & quadratic_terms) add(tile.quadratic, parts[tile.part].P);
        if (Which & linear_terms) add(tile.linear, parts[tile.part].b);
#pragma GCC unroll 8
        for (int i = 0; i < size; ++i) *out++ = sums[i];
    }
}

// The sum over a head's parts of values[kind].
GFDM_IM_INLINE Floats sum_of_kinds(const Floats* values, const int32_t* kinds, int parts) {
    Floats sum = values[kinds[0]];
    for (int part = 1; part < parts; ++part) sum += values[kinds[part]];
    return sum;
}

}  // namespace gfdm_im::GFDM_IM_ISA
