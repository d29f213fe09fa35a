// Time-reversal space-time coding (TR-STC) of pairs of blocks over two transmit antennas.
//
// Reversing and conjugating a block conjugates its spectrum, so the encoder needs no transform
// and each frequency bin carries an Alamouti code. The combiner costs one FFT per antenna and
// block, and works across bins in SIMD lanes.
//
// NaN and infinite samples count as zero, and a bin that no antenna hears gives zero. One TrStc may
// run on several threads at once.
#pragma once

#include <memory>

#include "gfdm_im/types.h"

namespace gfdm_im {

// [count][rx][2][length]; each serves an equal run of pairs.
struct StcChannels {
    span<const Sample> values;
    size_t count, rx, length;
};

class TrStc {
public:
    // `ramp` weights the first samples of the prefix and, reversed, the last of the suffix.
    static std::unique_ptr<TrStc> make(BlockShape shape, span<const float> ramp);
    virtual ~TrStc() = default;

    virtual BlockShape shape() const = 0;

    // [blocks][samples] -> [blocks][2][samples], for an even number. Each antenna gets half the
    // power, which equalize, whiten and noise_gains allow for.
    virtual void encode(span<const Sample> blocks, span<Sample> antennas) const = 0;

    // y [blocks][rx][samples] -> the blocks as sent, [blocks][samples], by zero forcing.
    virtual void equalize(span<const Sample> y, StcChannels taps, span<Sample> blocks) const = 0;

    // The same with the noise left white: the blocks as one antenna would hear them through
    // `equivalent` [count][positions], the taps whose spectrum is the root of the combined power.
    virtual void whiten(span<const Sample> y, StcChannels taps, span<Sample> blocks,
                        span<Sample> equivalent) const = 0;

    // Like equalize, from frequency responses to unitary spectra [blocks][positions]. The
    // responses include the sender's split of power.
    virtual void equalize_spectra(span<const Sample> y, StcChannels responses,
                                  span<Sample> spectra) const = 0;

    // [count][subcarriers]: the noise power after equalize and a demodulator, for unit noise.
    // Subcarrier k sums weights[i] / power[kM + bins[i]], where each bin is below `positions`.
    virtual void noise_gains(StcChannels taps, span<const int32_t> bins, span<const float> weights,
                             span<float> gains) const = 0;
};

}  // namespace gfdm_im
