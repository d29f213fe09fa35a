#include <cstring>

#include "gfdm_im/frame_bits.h"
#include "gfdm_im/gather.h"

namespace gfdm_im {
namespace {

// Multiplying by this reverses a byte's bits into the bytes of a word, and back again.
constexpr uint64_t diagonal = 0x8040201008040201, lowest_bits = 0x0101010101010101;

void unpack(span<const uint8_t> bytes, uint8_t* bits) {
    for (uint8_t byte : bytes) {
        const uint64_t word = (byte * diagonal) >> 7 & lowest_bits;
        std::memcpy(bits, &word, 8);
        bits += 8;
    }
}

void pack(const uint8_t* bits, span<uint8_t> bytes) {
    for (uint8_t& byte : bytes) {
        uint64_t word;
        std::memcpy(&word, bits, 8);
        byte = (word * diagonal) >> 56;
        bits += 8;
    }
}

size_t coded_length(const Code* code, size_t bytes) {
    require(bytes > 0, "a message needs a byte");
    return code ? code->coded_length(8 * bytes) : 8 * bytes;
}

}  // namespace

void spread_bytes(const Code* code, span<const uint8_t> message, span<const uint8_t> padding,
                  span<const int32_t> sources, span<uint8_t> bits) {
    require(bits.size() == sources.size(), "each bit needs a source");
    const size_t length = coded_length(code, message.size());
    std::vector<uint8_t> coded(length + 8 * padding.size()), plain(code ? 8 * message.size() : 0);
    unpack(message, code ? plain.data() : coded.data());
    if (code) code->encode(plain, plain.size(), {coded.data(), length});
    unpack(padding, coded.data() + length);
    gather<uint8_t>(coded, coded.size(), sources, bits);
}

void recover_bytes(const Code* code, span<const float> llrs, span<const int32_t> places,
                   span<uint8_t> message) {
    std::vector<float> coded(coded_length(code, message.size()));
    require(places.size() >= coded.size(), "each coded bit needs a place");
    gather<float>(llrs, llrs.size(), places.first(coded.size()), coded);
    std::vector<uint8_t> bits(8 * message.size());
    if (code)
        code->decode(coded, bits.size(), bits);
    else
        for (size_t i = 0; i < bits.size(); ++i) bits[i] = coded[i] > 0;
    pack(bits.data(), message);
}

}  // namespace gfdm_im
