// Small Hermitian matrices, a few at once: one to a lane of the portable vectors.
#pragma once

#include "core/simd.h"
#include "link/noise.h"

namespace gfdm_im::link {

using GFDM_IM_ISA::Floats;
using GFDM_IM_ISA::lanes;
using GFDM_IM_ISA::Samples;

class Triangle {
public:
    explicit Triangle(int size) : size(size), entries_(lower(size)) {}

    const int size;

    Samples& operator[](size_t at) { return entries_[at]; }
    Samples& operator()(int row, int column) { return entries_[lower(row, column)]; }
    Samples operator()(int row, int column) const { return entries_[lower(row, column)]; }
    // An entry of the Hermitian matrix whose lower triangle this is.
    Samples mirrored(int row, int column) const {
        return column <= row ? (*this)(row, column) : (*this)(column, row).conj();
    }

    // Turns a Hermitian C into the inverse W of its Cholesky factor, so that W C Wᴴ = I.
    void make_whitener() {
        // Single precision resolves no smaller pivot, relative to the diagonal.
        constexpr float least_pivot = 1e-6f;
        Triangle& m = *this;
        for (int r = 0; r < size; ++r) {
            Floats pivot = m(r, r).re;
            const Floats least = least_pivot * GFDM_IM_ISA::abs(pivot) + 1e-30f;
            // The rows above are W's already. They turn this one into the factor's.
            for (int c = r - 1; c >= first_column(r); --c) {
                Samples sum{};
                for (int k = first_column(r); k <= c; ++k) sum.add(m(r, k), m(c, k).conj());
                m(r, c) = sum, pivot -= sum.norm();
            }
            const Floats gain = 1 / GFDM_IM_ISA::sqrt(GFDM_IM_ISA::max(pivot, least));
            for (int c = first_column(r); c < r; ++c) {
                Samples sum{};
                for (int k = c; k < r; ++k) sum.subtract(m(r, k), m(k, c));
                m(r, c) = sum * gain;
            }
            m(r, r) = Samples{gain, Floats{}};
        }
    }

    // Of a whitener: ln det C in one lane.
    float log_determinant(int lane) const {
        double sum = 0;
        for (int first = 0; first < size; first += cluster) {
            double product = 1;
            for (int r = first; r < std::min(first + cluster, size); ++r)
                product *= (*this)(r, r).re[lane];
            sum += std::log(product);
        }
        return -2 * sum;
    }

    // Of a whitener: entry `row` on the diagonal of W S Wᴴ, for a Hermitian S.
    Floats whitened_power(int row, const Triangle& s) const {
        Floats power{};
        for (int a = first_column(row); a <= row; ++a) {
            Samples sum{};
            for (int b = first_column(row); b < a; ++b) sum.add(s(a, b), (*this)(row, b).conj());
            power += (*this)(row, a).norm() * s(a, a).re + 2 * ((*this)(row, a) * sum).re;
        }
        return power;
    }

private:
    std::vector<Samples> entries_;
};

}  // namespace gfdm_im::link
