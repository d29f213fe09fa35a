#include "gfdm_im/multipath.h"

#include "core/simd.h"

namespace gfdm_im::GFDM_IM_ISA {

void multipath(MultipathShape shape, span<const Sample> x, span<const Sample> taps,
               span<Sample> history, float noise_gain, span<Sample> y) {
    constexpr size_t step = lanes / 2, unroll = 4;
    const auto [R, T, L, length] = shape;
    const size_t past = L - 1, stride = past + length + step * unroll;
    Buffer<Sample> lines(T * stride), heard(length + step * unroll);
    for (size_t block = 0; block * T * length < x.size(); ++block) {
        for (size_t t = 0; t < T; ++t) {
            Sample* line = &lines[t * stride];
            std::copy_n(history.data() + t * past, past, line);
            std::copy_n(&x[(block * T + t) * length], length, line + past);
            std::copy_n(line + length, past, history.data() + t * past);
        }
        for (size_t r = 0; r < R; ++r) {
            const Sample* h = &taps[(block * R + r) * T * L];
            for (size_t n = 0; n < length; n += step * unroll) {
                InterleavedSum sums[unroll];
                for (size_t t = 0; t < T; ++t)
                    for (size_t delay = 0; delay < L; ++delay) {
                        const Samples tap = splat(h[t * L + delay]);
                        const Sample* in = &lines[t * stride + past + n - delay];
                        for (size_t i = 0; i < unroll; ++i)
                            sums[i].add(load(in + i * step), tap.re, tap.im);
                    }
                for (size_t i = 0; i < unroll; ++i) store(&heard[n + i * step], sums[i].total());
            }
            Sample* out = &y[(block * R + r) * length];
            for (size_t n = 0; n < length; ++n) out[n] = heard[n] + noise_gain * out[n];
        }
    }
}

}  // namespace gfdm_im::GFDM_IM_ISA

#if GFDM_IM_ONCE
namespace gfdm_im {

GFDM_IM_EXPORT(multipath)

void multipath(MultipathShape shape, span<const Sample> x, span<const Sample> taps,
               span<Sample> history, float noise_gain, span<Sample> y) {
    GFDM_IM_CHOOSE(multipath)(shape, x, taps, history, noise_gain, y);
}

}  // namespace gfdm_im
#endif
