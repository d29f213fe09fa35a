// The GFDM modulator x = A d and its adjoint.
//
// After a K-point inverse FFT of each subsymbol, sample n + mK is a length-M circular convolution
// over m with the pulse's n-th polyphase component. That is exact for any pulse and vectorises
// along n. ZF and MMSE demodulators are the adjoint of a Modem made from the dual pulse.
//
// A NaN stays within its block. One Modem may run on several threads at once.
#pragma once

#include <memory>

#include "gfdm_im/types.h"

namespace gfdm_im {

class Modem {
public:
    // Subcarriers that are not in `active` send nothing and read as zero. `ramp` weights the first
    // samples of the prefix and, reversed, the last of the suffix.
    static std::unique_ptr<Modem> make(BlockShape shape, span<const Sample> pulse,
                                       span<const int32_t> active, span<const float> ramp);
    virtual ~Modem() = default;

    virtual BlockShape shape() const = 0;
    // [blocks][positions] -> [blocks][samples]
    virtual void modulate(span<const Sample> symbols, span<Sample> samples) const = 0;
    // [blocks][samples] -> [blocks][positions]
    virtual void demodulate(span<const Sample> samples, span<Sample> symbols) const = 0;
};

}  // namespace gfdm_im
