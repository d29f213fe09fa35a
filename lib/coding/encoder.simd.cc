#include "core/simd.h"
#include "gfdm_im/code.h"

namespace gfdm_im::GFDM_IM_ISA {
namespace {

// `in` starts with six zeros. The compiler vectorises along the steps.
template <int Outputs>
void convolve(const uint8_t* __restrict in, size_t steps, uint8_t* __restrict out) {
    for (size_t t = 0; t < steps; ++t)
#pragma GCC unroll 3
        for (int j = 0; j < Outputs; ++j) {
            uint8_t bit = 0;
#pragma GCC unroll 7
            for (int tap = 0; tap <= Code::memory; ++tap)
                if (Code::generators[j] >> tap & 1) bit ^= in[t + tap];
            out[t * Outputs + j] = bit;
        }
}

}  // namespace

void encode_rows(const Code& code, span<const uint8_t> messages, size_t message_bits,
                 span<uint8_t> coded) {
    const size_t steps = message_bits + Code::memory, length = code.coded_length(message_bits);
    Buffer<uint8_t> padded(Code::memory + steps), all(code.punctured() ? steps * code.outputs : 0);
    for (size_t row = 0; row * length < coded.size(); ++row) {
        uint8_t* sent = &coded[row * length];
        uint8_t* out = code.punctured() ? all.data() : sent;
        std::copy_n(&messages[row * message_bits], message_bits, &padded[Code::memory]);
        (code.outputs == 2 ? convolve<2> : convolve<3>)(padded.data(), steps, out);
        if (code.punctured())
            code.for_each_sent(length, [=](size_t i, size_t at) { sent[i] = out[at]; });
    }
}

}  // namespace gfdm_im::GFDM_IM_ISA

#if GFDM_IM_ONCE
namespace gfdm_im {

GFDM_IM_EXPORT(encode_rows)

void Code::encode(span<const uint8_t> messages, size_t message_bits, span<uint8_t> coded) const {
    check_rows(messages.size(), message_bits, coded.size());
    GFDM_IM_CHOOSE(encode_rows)(*this, messages, message_bits, coded);
}

}  // namespace gfdm_im
#endif
