// Algorithm 1 of Öztürk, Basar and Çırpan (2017), on each subcarrier's own MT x MT matrix.
//
// Given an estimate x̂ and its precision S, a subcarrier's metric is (d - x̂)ᴴS(d - x̂) - λ|d|². A
// block Cholesky factorisation removes the groups that are still to come. The group at hand is then
// found by ML with the earlier decisions cancelled. Only the rows of each Schur complement are
// kept, so a block costs one pass over them and no triangular solve.
#pragma once

#include "detectors/search.h"
#include "detectors/sic_factors.h"
#include "detectors/subsymbol_dft.h"

namespace gfdm_im::GFDM_IM_ISA {

template <int T>
class Sic : public SicFactors {
public:
    using Mat = Matrix<Floats, T>;
    using Col = Column<Floats, T>;

    Sic(const Layout& layout, Search& search, SubsymbolDft& dft)
        : SicFactors(layout, T),
          search_(search),
          dft_(dft),
          lags_(M),
          factors_(triangle(M)),
          errors_(layout.slots * M),
          right_(layout.slots * w),
          evidence_(layout.slots) {}

    // Whether the factors are quick to find, at (MT)³ a subcarrier, and small enough to keep.
    static bool feasible(const Layout& layout) {
        const size_t size = layout.steps * layout.shared * T;
        return size <= 256 && layout.strips.size() * layout.slots * lanes * size * size <= 1 << 26;
    }

    // `precision` holds S by planes of the DFT over subsymbols.
    void factor(const Rows<Floats>& precision, float lambda) {
        lambda_ = lambda;
        rows_.resize(layout_.strips.size() * layout_.slots * slot_size_ * T);
        Col* rows = reinterpret_cast<Col*>(rows_.data());
        for (const Strip& strip : layout_.strips)
            for (int slot = 0; slot < layout_.slots; ++slot, rows += slot_size_) {
                find_lags(precision.at(0, strip.subcarriers[slot]));
                eliminate(&subsymbols_[slot * M], rows);
            }
    }

    // Decides on `estimate`, x̂ by subsymbols. Only the decisions of clusters with this `parity`
    // are kept, also in `symbols` if given. Returns whether any cluster's differ from before.
    bool detect(const Rows<Floats>& estimate, int parity, Decisions& decisions,
                Rows<Floats>* symbols) {
        const Col* rows = reinterpret_cast<const Col*>(rows_.data());
        search_.set_regulariser(lambda_);
        Ints changed{};
        for (const Strip& strip : layout_.strips) {
            const Ints accepted = strip.lanes_with(parity);
            for (int step = layout_.steps - 1; step >= 0; --step) {
                cancel(estimate, strip, step, rows + row_start(step));
                search_.run(evidence_.data(), strip.used_lanes());
                changed |= decisions.update(step, strip.first, search_.fields(), accepted) &
                           strip.used_lanes();
                if (step > 0 || symbols) feed_back(strip, step, accepted, symbols);
            }
            rows += layout_.slots * slot_size_;
        }
        return sum_lanes(changed);
    }

private:
    // S is block-circulant: tile (m, m') is lags_[m - m'].
    void find_lags(Cursor<Floats> precision) {
        const Floats scale = splat(1.0f / M);
        Mat* lags = lags_.data();
        for (int r = 0; r < T; ++r)
            for (int c = 0; c <= r; ++c)
                dft_.run<+1>(
                    [&](int q) { return precision.get(q * triangle(T) + triangle(r) + c) * scale; },
                    [&](int lag, Samples x) {
                        lags[lag ? M - lag : 0](c, r) = x.conj();
                        lags[lag](r, c) = x;
                    });
    }

    Mat& tile(int row, int column) { return factors_[triangle(column) + row]; }

    void eliminate(const int* subsymbols, Col* rows) {
        Cholesky<Floats, T> pivot{};
        for (int step = 0; step < layout_.steps; ++step) {
            const int start = step * w;
            const bool last = start + w == M;
            for (int i = start; i < start + w; ++i) {
                Col* out = rows + row_start(step) + (i - start);
                const Mat* above_i = &tile(0, i);
                for (int j = start; j < M; ++j) {
                    const int lag = subsymbols[i] - subsymbols[j];
                    const Mat& original = lags_[lag < 0 ? lag + M : lag];
                    Mat* above_j = &tile(0, j);
#pragma GCC unroll 1
                    for (int c = 0; c < T; ++c, out += w) {
                        Col x = original.columns[c];
                        for (int p = 0; p < start; ++p)
                            above_i[p].subtract_adjoint(above_j[p].columns[c], x);
                        *out = x;
                        if (j == i) (*out)[c].re -= lambda_;
                        if (last || j < i) continue;
                        for (int p = start; p < i; ++p)
                            above_i[p].subtract_adjoint(above_j[p].columns[c], x);
                        above_j[i].columns[c] = j == i ? x : pivot.whiten(x);
                    }
                    if (j == i && !last) pivot.factor(above_j[i], lambda_ / 2);
                }
            }
        }
    }

    // b = S' (x̂ - d) with this step's own d left at zero. errors_ holds x̂ - d.
    GFDM_IM_INLINE void cancel(const Rows<Floats>& estimate, const Strip& strip, int step,
                               const Col* rows) {
        const int start = step * w, width = w, columns = (M - start) * T;
        for (int part = 0; part < layout_.slots; ++part) {
            const int slot = layout_.place(step, part).slot;
            const Col* own_rows = rows + slot * slot_size_;
            Col* errors = &errors_[slot * M + start];
            for (int p = 0; p < width; ++p)
                errors[p] = estimate.at(subsymbols_[slot * M + start + p], strip.subcarriers[slot])
                                .template column<T>();
            const Samples* flat = reinterpret_cast<const Samples*>(errors);
            for (int p = 0; p < width; ++p) {
                Col b = errors[p] * splat(lambda_);
                for (int c = 0; c < columns; ++c) b.add(own_rows[c * width + p], flat[c]);
                right_[part * width + p] = b;
            }
            evidence_[part] = {reinterpret_cast<const Samples*>(own_rows),
                               reinterpret_cast<const Samples*>(&right_[part * width])};
        }
    }

    GFDM_IM_INLINE void feed_back(const Strip& strip, int step, Ints accepted,
                                  Rows<Floats>* symbols) {
        for (int p = 0, j = 0; p < w; ++p)
            for (int part = 0; part < layout_.slots; ++part, ++j) {
                const auto [slot, subsymbol] = layout_.place(step, j);
                const Col d = search_.symbol<T>(j);
                Col& error = errors_[slot * M + step * w + p];
                error = error - d;
                if (symbols)
                    set_where(accepted, symbols->at(subsymbol, strip.subcarriers[slot]), d);
            }
    }

    Search& search_;
    SubsymbolDft& dft_;
    Buffer<Mat> lags_, factors_;
    Buffer<Col> errors_, right_;
    std::vector<Evidence> evidence_;
};

}  // namespace gfdm_im::GFDM_IM_ISA
