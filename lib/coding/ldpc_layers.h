// The LDPC decoder's iterations, on beliefs of 8 bits that are negative for 1.
#pragma once

#include <memory>

#include "core/simd.h"
#include "gfdm_im/ldpc.h"

namespace gfdm_im::GFDM_IM_ISA {

using Bytes = Vector<uint8_t>;  // signed values too, so that they may wrap
using SignedBytes = Vector<int8_t>;
constexpr int byte_lanes = sizeof(Bytes);

// Finer steps leave too little range at high rates, and coarser ones lose at low rates.
constexpr int steps_per_llr = 6;
constexpr int certain = 127, max_message = certain / 2;
constexpr int ln_2 = 4;  // in steps

GFDM_IM_INLINE Bytes same(int value) { return Bytes{} + uint8_t(value); }
GFDM_IM_INLINE Bytes least(Bytes a, Bytes b) { return a < b ? a : b; }
GFDM_IM_INLINE Bytes most(Bytes a, Bytes b) { return a > b ? a : b; }
GFDM_IM_INLINE Bytes excess(Bytes a, Bytes over) { return most(a, over) - over; }
GFDM_IM_INLINE Bytes is_negative(Bytes a) { return Bytes(SignedBytes(a) < 0); }
GFDM_IM_INLINE Bytes negated_where(Bytes mask, Bytes a) { return (a ^ mask) - mask; }

GFDM_IM_INLINE Bytes magnitude(Bytes a) {
#if defined(GFDM_IM_AVX512)
    return Bytes(_mm512_maskz_abs_epi8(~0ull, __m512i(a)));
#elif defined(GFDM_IM_AVX2)
    return Bytes(_mm256_abs_epi8(__m256i(a)));
#else
    return least(a, -a);
#endif
}

GFDM_IM_INLINE Bytes saturated_sum(Bytes a, Bytes b) {
#if defined(GFDM_IM_AVX512)
    return Bytes(_mm512_adds_epi8(__m512i(a), __m512i(b)));
#elif defined(GFDM_IM_AVX2)
    return Bytes(_mm256_adds_epi8(__m256i(a), __m256i(b)));
#elif defined(__x86_64__)
    return Bytes(_mm_adds_epi8(__m128i(a), __m128i(b)));
#else
    const Bytes sum = a + b;
    return is_negative((sum ^ a) & (sum ^ b)) ? same(127) ^ is_negative(a) : sum;
#endif
}

// The magnitude that two magnitudes a <= b give their sum mod 2. It is a - g(b - a) + g(b + a)
// for g(x) = ln(1 + exp(-x)), which is taken as a line of slope -1/4 that ends at zero.
GFDM_IM_INLINE Bytes combined(Bytes a, Bytes b) {
    const auto g = [](Bytes x) { return excess(same(ln_2), x >> 2); };
    return excess(a + g(a + b), g(b - a));
}

class Layers {
public:
    explicit Layers(const Ldpc& code)
        : code_(code),
          z_(code.lifting),
          vectors_((z_ + byte_lanes - 1) / byte_lanes),
          memory_(new Bytes[(2 * code.columns() + code.edge_count()) * vectors_]) {}

    // From the channel's beliefs [columns][Z].
    void start(const int8_t* word) {
        const int needed = z_ + vectors_ * byte_lanes;
        for (int c = 0; c < code_.columns(); ++c)
            for (int at = 0; at < needed; at += z_)
                std::memcpy(column(c) + at, word + c * z_, std::min(z_, needed - at));
        std::ranges::fill(rotations_, 0);
        std::fill_n(messages(), code_.edge_count() * vectors_, Bytes{});
    }

    // Returns how many checks failed when their turn came.
    int iterate() {
        using Counts = Vector<uint16_t>;
        Counts failed{};
        Bytes* row_messages = messages();
        for (const int r : code_.schedule()) {
            const Counts pairs = Counts(update(code_.row(r), row_messages));
            failed += (pairs & 0xff) + (pairs >> 8);
            row_messages += code_.row(r).size() * vectors_;
        }
        return sum_lanes(failed);
    }

    bool checks_hold() const {
        for (int r = 0; r < code_.rows(); ++r) {
            const uint8_t* from[Ldpc::max_degree];
            const int degree = locate(code_.row(r), from);
            Bytes failed{};
            for (int v = 0; v < vectors_; ++v) {
                Bytes signs{};
                for (int e = 0; e < degree; ++e) signs ^= load<Bytes>(from[e] + v * byte_lanes);
                failed |= signs;
            }
            if (sum_lanes(Vector<uint64_t>(failed >> 7))) return false;
        }
        return true;
    }

    // The beliefs [count][Z] of the first columns.
    void read(int count, int8_t* word) const {
        for (int c = 0; c < count; ++c) std::memcpy(word + c * z_, rotated({c, 0}), z_);
    }

private:
    static constexpr int max_columns = 68, max_vectors = Ldpc::max_lifting / byte_lanes;

    // Lanes beyond Z repeat the first checks, so they need no mask. Returns the failures by lane.
    Bytes update(span<const Ldpc::Edge> edges, Bytes* row_messages) {
        const int z = z_, vectors = vectors_;  // stores of bytes might alias the members
        const uint8_t* from[Ldpc::max_degree];
        const int degree = locate(edges, from);
        struct {
            Bytes weakest, to_weakest, to_others;
        } checks[max_vectors];

        // Gather what each bit believes without this check, and leave it in the message's place.
        Bytes failed{};
        for (int v = 0; v < vectors; ++v) {
            Bytes* slots = row_messages + v * degree;
            Bytes first = same(certain), second = first, third = first, signs{};
#pragma GCC unroll 2
            for (int e = 0; e < degree; ++e) {
                const Bytes belief = saturated_sum(load<Bytes>(from[e] + v * byte_lanes), slots[e]);
                const Bytes size = magnitude(belief);
                slots[e] = belief;
                signs ^= belief;
                third = least(third, most(second, size));
                second = least(second, most(first, size));
                first = least(first, size);
            }
            const Bytes odd = is_negative(signs), rest = combined(second, third);
            const Bytes all = combined(least(first, rest), most(first, rest));
            // Only an erasure silences a check: chains of them may have to restore lost bits.
            const auto message = [&](Bytes size, Bytes source) {
                size = most(least(size, same(max_message)), least(source, same(1)));
                return negated_where(odd, size);
            };
            checks[v] = {first, message(rest, second), message(all, first)};
            failed -= odd & Bytes(lane_numbers() < same(std::min(z - v * byte_lanes, byte_lanes)));
        }

        uint8_t* to[Ldpc::max_degree];
        for (int e = 0; e < degree; ++e) {
            to[e] = column(edges[e].column);
            rotations_[edges[e].column] = edges[e].shift;
        }
        for (int v = 0; v < vectors; ++v) {
            Bytes* slots = row_messages + v * degree;
            const auto [weakest, to_weakest, to_others] = checks[v];
#pragma GCC unroll 2
            for (int e = 0; e < degree; ++e) {
                const Bytes before = slots[e];
                const Bytes size = magnitude(before) == weakest ? to_weakest : to_others;
                const Bytes after = saturated_sum(before, negated_where(is_negative(before), size));
                // Keep what undoes the change. Undoing the whole message would wear a saturated
                // belief down, until a word that was nearly decoded falls apart.
                slots[e] = before - after;
                uint8_t* const place = to[e] + v * byte_lanes;
                store(place, after);
                store(place + z, after);
            }
        }
        return failed;
    }

    static GFDM_IM_INLINE Bytes lane_numbers() {
        return []<int... I>(std::integer_sequence<int, I...>) {
            return Bytes{I...};
        }(std::make_integer_sequence<int, byte_lanes>{});
    }
    int locate(span<const Ldpc::Edge> edges, const uint8_t** places) const {
        for (const Ldpc::Edge edge : edges) *places++ = rotated(edge);
        return int(edges.size());
    }
    const uint8_t* rotated(Ldpc::Edge edge) const {
        const int more = edge.shift - rotations_[edge.column];
        return column(edge.column) + more + (z_ & -int(more < 0));
    }
    uint8_t* column(int c) const { return reinterpret_cast<uint8_t*>(&memory_[2 * c * vectors_]); }
    Bytes* messages() const { return &memory_[2 * code_.columns() * vectors_]; }

    const Ldpc& code_;
    const int z_, vectors_;
    // Beliefs [columns][2 * vectors], then for each row its messages [vectors][edges].
    const std::unique_ptr<Bytes[]> memory_;
    int rotations_[max_columns];
};

}  // namespace gfdm_im::GFDM_IM_ISA
