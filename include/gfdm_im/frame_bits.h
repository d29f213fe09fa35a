// Between a header's or a payload's bytes and the bits on the air, each way in one call.
//
// Bytes go out most significant bit first. A null code sends them as they are.
#pragma once

#include "gfdm_im/code.h"

namespace gfdm_im {

// Encodes `message`, appends the bits of `padding`, and gives bits[i] the one at sources[i].
void spread_bytes(const Code* code, span<const uint8_t> message, span<const uint8_t> padding,
                  span<const int32_t> sources, span<uint8_t> bits);

// Decodes `message` from coded bits of which bit i has the LLR llrs[places[i]].
void recover_bytes(const Code* code, span<const float> llrs, span<const int32_t> places,
                   span<uint8_t> message);

}  // namespace gfdm_im
