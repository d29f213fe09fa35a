#include <memory>

#include "coding/unrolled.h"
#include "gfdm_im/code.h"

namespace gfdm_im::GFDM_IM_ISA {
namespace {

constexpr int memory = Code::memory, states = 1 << memory, vectors = states / lanes;
constexpr int lane_bits = std::countr_zero(unsigned(lanes));
constexpr int32_t name_mask = states - 1;

// A step moves a metric by at most 3 * full_scale, so states lie within 36 * full_scale of each
// other. With four segments between recentrings, metrics stay within 112 * full_scale of the
// centre: positive, and ordered like the normal floats that have the same bits.
constexpr int llr_bits = 17, typical_bits = 11, recentre_every = 4;
constexpr int32_t full_scale = states << llr_bits, centre = 128 * full_scale;
constexpr int32_t unreachable = 40 * full_scale;

// With this layout, four vectors' names pack into bytes in the order of the states.
constexpr int state_at(int vector, int lane) {
    return vector % 4 + 4 * (lane + vector / 4 * lanes);
}

// Generator j's bit on the branch that leaves `state` as it is. All generators tap both the newest
// and the oldest input, so those cancel, and the other branch into `state` sends the complement.
constexpr int output_bit(int j, int phase, int state) {
    int bit = 0;
    for (int age = 1; age < memory; ++age)
        bit ^= Code::generators[j] >> (memory - age) & state >> (phase + memory - age) % memory;
    return bit & 1;
}

GFDM_IM_INLINE Ints smaller(Ints a, Ints b) {
#if GFDM_IM_ONCE && defined(__x86_64__)
    return Ints(_mm_min_ps(Floats(a), Floats(b)));  // SSE2 has no minimum of 32-bit integers
#else
    return a < b ? a : b;
#endif
}

template <int Outputs, int Phase>
GFDM_IM_INLINE void step(Ints (&metrics)[vectors], const int32_t* llrs) {
    Ints costs[Outputs], next[vectors];
    unrolled<Outputs>([&]<int J>() __attribute__((always_inline)) {
        const Ints ones = by_lane([](int i) { return -output_bit(J, Phase, state_at(0, i)); });
        costs[J] = (llrs[J] ^ ones) - ones;
    });
    unrolled<vectors>([&]<int V>() __attribute__((always_inline)) {
        // Up to its sign, a branch cost is one of two or four sums, which the vectors share.
        constexpr int first = output_bit(0, Phase, state_at(V, 0));
        Ints cost = costs[0];
        unrolled<Outputs - 1>([&]<int J>() __attribute__((always_inline)) {
            constexpr bool same = output_bit(J + 1, Phase, state_at(V, 0)) == first;
            cost = same ? cost + costs[J + 1] : cost - costs[J + 1];
        });
        Ints other;
        if constexpr (Phase < 2) {
            other = metrics[V ^ 1 << Phase];
        } else if constexpr (Phase < 2 + lane_bits) {
            const Floats own = Floats(metrics[V]);
            other = Ints(shuffle(own, own, [](int i) { return i ^ 1 << (Phase - 2); }));
        } else {
            other = metrics[V ^ 1 << (Phase - lane_bits)];
        }
        next[V] = first ? smaller(metrics[V] - cost, other + cost)
                        : smaller(metrics[V] + cost, other - cost);
    });
    unrolled<vectors>([&]<int V>() __attribute__((always_inline)) { metrics[V] = next[V]; });
}

// Fills origins [segments][states]. The first segment leaves out its first `skipped` steps.
template <int Outputs>
void add_compare_select(const int32_t* llrs, size_t segments, int skipped, uint8_t* origins) {
    Ints metrics[vectors];
    unrolled<vectors>([&]<int V>() {
        metrics[V] = by_lane([](int i) { return centre + (state_at(V, i) ? unreachable : 0); });
    });
    unrolled<memory>([&]<int Phase>() __attribute__((always_inline)) {
        if (Phase < skipped) return;
        step<Outputs, Phase>(metrics, llrs);
        llrs += Outputs;
    });
    for (size_t segment = 1; segment < segments; ++segment, llrs += memory * Outputs) {
        if (segment % recentre_every == 0) {
            const int32_t drift = (metrics[0][0] & ~name_mask) - centre;
            unrolled<vectors>([&]<int V>() { metrics[V] -= drift; });
        }
        unrolled<vectors>([&]<int V>() __attribute__((always_inline)) {
            metrics[V] = (metrics[V] & ~name_mask) | by_lane([](int i) { return state_at(V, i); });
        });
        unrolled<memory>([&]<int Phase>() __attribute__((always_inline)) {
            step<Outputs, Phase>(metrics, llrs + Phase * Outputs);
        });
        unrolled<vectors / 4>([&]<int V>() __attribute__((always_inline)) {
            Ints names{};
            unrolled<4>([&]<int I>() { names |= (metrics[4 * V + I] & name_mask) << 8 * I; });
            store(origins + segment * states + V * sizeof names, names);
        });
    }
}

// The last segment is the tail, so the path ends in state 0.
void trace_back(const uint8_t* origins, size_t segments, int skipped, uint8_t* message) {
    static_assert(std::endian::native == std::endian::little);
    const auto spread = [](uint64_t state) { return state * 0x810204081 & 0x010101010101; };
    uint64_t state = origins[(segments - 1) * states];
    for (size_t segment = segments - 2; segment > 0; --segment) {
        const uint64_t bits = spread(state);
        std::memcpy(message + segment * memory - skipped, &bits, memory);
        state = origins[segment * states + state];
    }
    const uint64_t bits = spread(state >> skipped);
    std::memcpy(message, &bits, memory - skipped);
}

// The exponent of a typical magnitude, judged from 64 scattered LLRs that are not erasures.
int typical_exponent(span<const float> llrs) {
    constexpr uint32_t samples = 64, golden = 0x9e3779b9;
    uint8_t exponents[samples];
    for (uint32_t i = 0; i < samples; ++i) {
        size_t at = uint64_t(i * golden) * llrs.size() >> 32;
        for (size_t tried = 1; !(std::abs(llrs[at]) > 0); ++tried) {
            if (tried == llrs.size()) return 0;
            if (++at == llrs.size()) at = 0;
        }
        exponents[i] = uint8_t(std::bit_cast<uint32_t>(llrs[at]) >> 23);
    }
    const auto ranked = [&](uint8_t rank) {
        uint8_t found = 0;
        for (uint8_t bit = 128; bit; bit >>= 1) {
            uint8_t below = 0;
            for (uint8_t exponent : exponents) below += exponent < uint8_t(found | bit);
            if (below < rank) found |= bit;
        }
        return found - 127;
    };
    // The median, unless that would blur a weak minority. It is then lowered, but not so far that
    // LLRs under 256 saturate: true LLRs above that are all as good as certain.
    return std::min(ranked(samples / 2), std::max(ranked(samples / 16) + 7, 2));
}

void quantise(span<const float> llrs, int32_t* levels) {
    const int exponent = std::max(typical_exponent(llrs), typical_bits - 127);
    const float scale = std::ldexp(1.0f, typical_bits - exponent);
    const auto level = [scale](Floats x) {
        const Floats size = min(abs(x) * scale + 1, splat(1 << llr_bits));
        const Ints steps = __builtin_convertvector(size, Ints) * states;
        return x > 0 ? steps : x < 0 ? -steps : 0;
    };
    size_t i = 0;
    for (; i + lanes <= llrs.size(); i += lanes) store(levels + i, level(load(&llrs[i])));
    Floats rest{};
    std::memcpy(&rest, llrs.data() + i, (llrs.size() - i) * sizeof(float));
    store(levels + i, level(rest));
}

void quantise(span<const uint8_t> bits, int32_t* __restrict levels) {
    for (uint8_t bit : bits) *levels++ = bit ? states : -states;
}

template <class Item>
void decode_rows(const Code& code, span<const Item> coded, size_t message_bits,
                 span<uint8_t> messages) {
    const size_t steps = message_bits + memory, length = code.coded_length(message_bits);
    const size_t segments = (steps + memory - 1) / memory;
    const int skipped = segments * memory - steps;
    const auto sent = std::make_unique_for_overwrite<int32_t[]>(length + lanes);
    const auto origins = std::make_unique_for_overwrite<uint8_t[]>(segments * states);
    Buffer<int32_t> all(code.punctured() ? steps * code.outputs : 0);
    const auto forward = code.outputs == 2 ? add_compare_select<2> : add_compare_select<3>;
    for (size_t row = 0; row * length < coded.size(); ++row) {
        quantise(coded.subspan(row * length, length), sent.get());
        if (code.punctured())
            code.for_each_sent(length, [&](size_t i, size_t at) { all[at] = sent[i]; });
        forward(code.punctured() ? all.data() : sent.get(), segments, skipped, origins.get());
        trace_back(origins.get(), segments, skipped, &messages[row * message_bits]);
    }
}

}  // namespace

void decode_llrs(const Code& code, span<const float> llrs, size_t bits, span<uint8_t> messages) {
    decode_rows(code, llrs, bits, messages);
}
void decode_bits(const Code& code, span<const uint8_t> coded, size_t bits, span<uint8_t> messages) {
    decode_rows(code, coded, bits, messages);
}

}  // namespace gfdm_im::GFDM_IM_ISA

#if GFDM_IM_ONCE
namespace gfdm_im {

GFDM_IM_EXPORT(decode_llrs)
GFDM_IM_EXPORT(decode_bits)

void Code::decode(span<const float> llrs, size_t message_bits, span<uint8_t> messages) const {
    check_rows(messages.size(), message_bits, llrs.size());
    GFDM_IM_CHOOSE(decode_llrs)(*this, llrs, message_bits, messages);
}

void Code::decode_hard(span<const uint8_t> coded, size_t message_bits,
                       span<uint8_t> messages) const {
    check_rows(messages.size(), message_bits, coded.size());
    GFDM_IM_CHOOSE(decode_bits)(*this, coded, message_bits, messages);
}

}  // namespace gfdm_im
#endif
