// Loops and vectors that the decoders spell out at compile time.
#pragma once

#include "core/simd.h"

namespace gfdm_im::GFDM_IM_ISA {

template <int Count, class Body>
GFDM_IM_INLINE void unrolled(Body body) {
    [&]<int... I>(std::integer_sequence<int, I...>) __attribute__((always_inline)) {
        (body.template operator()<I>(), ...);
    }(std::make_integer_sequence<int, Count>{});
}

template <class Value>
GFDM_IM_INLINE Ints by_lane(Value value) {
    return [&]<int... I>(std::integer_sequence<int, I...>) {
        return Ints{value(I)...};
    }(std::make_integer_sequence<int, lanes>{});
}

}  // namespace gfdm_im::GFDM_IM_ISA
