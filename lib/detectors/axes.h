// A constellation as independent choices. A grid, such as square QAM, is a level on each of two
// axes, which makes 256 points cost as much as 32. Any other is one choice in the plane.
#pragma once

#include "detectors/evidence.h"

namespace gfdm_im::GFDM_IM_ISA {

struct Axis {
    enum Kind { real, imaginary, plane };

    Kind kind;
    int first_bit, bits;
    std::vector<Sample> points;
    std::vector<float> energies;

    // Calls visit(i, |p|² square - 2 Re(conj(p) linear)) for each point p.
    template <class Visit>
    GFDM_IM_INLINE void measure(Floats square, Samples linear, Visit visit) const {
        const Samples twice = linear * splat(2);
        const Sample* p = points.data();
        const float* energy = energies.data();
        const int count = 1 << bits;
        if (kind == plane) {
            for (int i = 0; i < count; ++i)
                visit(i, square * energy[i] - twice.re * p[i].real() - twice.im * p[i].imag());
            return;
        }
        const Floats along = kind == real ? twice.re : twice.im;
        const float* level = levels();
        for (int i = 0; i < count; ++i) visit(i, (square * level[2 * i] - along) * level[2 * i]);
    }

    // Every second number is a point's place on a real or imaginary axis.
    const float* levels() const {
        return reinterpret_cast<const float*>(points.data()) + (kind == imaginary);
    }
};

// The axes, in the order of their bits.
inline std::vector<Axis> axes_of(span<const Sample> points) {
    const int bits = std::countr_zero(points.size());
    std::vector<Axis> axes{{Axis::plane, 0, bits, {points.begin(), points.end()}, {}}};
    for (int low = 1; low < bits; ++low) {
        Axis real{Axis::real, 0, bits - low, {}, {}},
            imag{Axis::imaginary, bits - low, low, {}, {}};
        for (int i = 0; i < 1 << real.bits; ++i) real.points.emplace_back(points[i << low].real());
        for (int i = 0; i < 1 << low; ++i) imag.points.emplace_back(0, points[i].imag());
        bool is_grid = true;
        for (size_t i = 0; i < points.size(); ++i)
            is_grid &= points[i] == real.points[i >> low] + imag.points[i % (1 << low)];
        if (is_grid) axes = {real, imag};
    }
    for (Axis& axis : axes)
        for (Sample point : axis.points) axis.energies.push_back(std::norm(point));
    return axes;
}

}  // namespace gfdm_im::GFDM_IM_ISA
