// The unnormalised M-point DFT across subsymbols, a subcarrier to a lane.
#pragma once

#include <numbers>

#include "detectors/rows.h"

namespace gfdm_im::GFDM_IM_ISA {

class SubsymbolDft {
public:
    explicit SubsymbolDft(int subsymbols) : M(subsymbols), pairs_(M) {
        for (int i = 0; i < M; ++i)
            roots_.emplace_back(std::polar(1.0, 2 * std::numbers::pi * i / M));
    }

    // out(q, Σ in(m) exp(Sign j2πqm/M))
    template <int Sign, class In, class Out>
    GFDM_IM_INLINE void run(In in, Out out) {
        if (M == 5) {
            Samples pairs[5];
            transform<Sign>(5, pairs, in, out);
        } else {
            transform<Sign>(M, pairs_.data(), in, out);
        }
    }

    // Transforms each row across the planes.
    template <int Sign, class V>
    void run(const Rows<V>& in, Rows<Floats>& out) {
        const int rows = in.rows;
        const Floats scale = splat(Sign < 0 ? 1.0f / M : 1.0f);  // so that the two are inverses
        for (int k = 0; k < in.K; k += lanes) {
            const Cursor<V> from = in.at(0, k);
            const Cursor<Floats> to = out.at(0, k);
            for (int row = 0; row < rows; ++row)
                run<Sign>(
                    [&](int m) { return convert<Floats>(from.get(m * rows + row)); },
                    [&](int q, Samples x) { to.set(q * rows + row, Sign < 0 ? x * scale : x); });
        }
    }

private:
    // Inputs m and M - m share their cosines and sines, and so do outputs q and M - q.
    template <int Sign, class In, class Out>
    GFDM_IM_INLINE void transform(const int size, Samples* pairs, In in, Out out) const {
        const int half = (size - 1) / 2;
        const Samples first = in(0), middle = size % 2 ? Samples{} : in(size / 2);
        const Sample* roots = roots_.data();
        Samples total = size % 2 ? first : first + middle;
        for (int m = 1; m <= half; ++m) {
            const Samples a = in(m), b = in(size - m);
            pairs[m] = a + b;
            pairs[size - m] = a - b;
            total = total + pairs[m];
        }
        out(0, total);
        for (int q = 1; q <= size / 2; ++q) {
            Samples even = size % 2 ? first : q % 2 ? first - middle : first + middle, odd{};
            for (int m = 1, turn = q; m <= half; ++m, turn += turn + q >= size ? q - size : q) {
                even = even + pairs[m] * splat(roots[turn].real());
                odd = odd + pairs[size - m] * splat(roots[turn].imag());
            }
            const Samples turned = Sign > 0 ? Samples{-odd.im, odd.re} : Samples{odd.im, -odd.re};
            out(q, even + turned);
            if (2 * q != size) out(size - q, even - turned);
        }
    }

    const int M;
    std::vector<Sample> roots_;
    Buffer<Samples> pairs_;
};

}  // namespace gfdm_im::GFDM_IM_ISA
