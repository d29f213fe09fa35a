// What a detector knows about some positions, in the form that the codeword searches take.
#pragma once

#include "detectors/rows.h"
#include "gfdm_im/codebook.h"

namespace gfdm_im::GFDM_IM_ISA {

// The metric dᴴPd - 2 Re(dᴴb) of the symbols d, position by position and antenna by antenna.
// It has the codebook's padded antennas.
struct Evidence {
    const Samples* P;  // column by column
    const Samples* b;
};

// Whether a search over several streams takes them together, or one by one as a linear receiver
// does. The two agree where P is diagonal.
enum class Antennas { joint, separate };

// For one position and one choice of antennas, the metric of the point x + jy is a quadratic.
struct Quadratic {
    Floats xx, xy, yy, x, y;

    Quadratic() = default;
    GFDM_IM_INLINE Quadratic(Evidence e, int antennas, int real_antenna, int imag_antenna)
        : xx(e.P[real_antenna * (antennas + 1)].re),
          xy(e.P[imag_antenna * antennas + real_antenna].im * -2.0f),
          yy(e.P[imag_antenna * (antennas + 1)].re),
          x(e.b[real_antenna].re * -2.0f),
          y(e.b[imag_antenna].im * -2.0f) {}

    GFDM_IM_INLINE Floats operator()(Sample point) const {
        const float re = point.real(), im = point.imag();
        return (x + xx * re) * re + (y + xy * re + yy * im) * im;
    }
};

constexpr float no_metric = 1e30f;  // worse than any codeword's

}  // namespace gfdm_im::GFDM_IM_ISA
