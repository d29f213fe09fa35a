// The MMSE estimate (G + λI)⁻¹ H̃ᴴy of (31) in Öztürk, Basar and Çırpan (2017), in O(N T³).
//
// Chain solves the pulse's band exactly. Where the pulse leaks beyond it, that solve either stands
// alone, and the leak acts as a little transmitter noise, or preconditions conjugate gradients.
#pragma once

#include "detectors/chain.h"
#include "detectors/gram.h"

namespace gfdm_im::GFDM_IM_ISA {

// inv(mean over q of covariance(q)): a subsymbol's precision with its other subsymbols unknown.
template <class V, int T, class Covariance>
void subsymbol_precision(int planes, float floor, Covariance covariance, Rows<Floats>& out) {
    for (int k = 0; k < out.K; k += lanes) {
        Matrix<V, T> mean{};
        for (int q = 0; q < planes; ++q) mean.add(covariance(q, k), all<V>(1.0 / planes));
        Cholesky<V, T> factored;
        factored.factor(mean, floor);
        const Matrix<V, T> precision = factored.inverse();
        const Cursor<Floats> to = out.at(0, k);
        for (int r = 0; r < T; ++r)
            for (int c = 0; c <= r; ++c) to.set(triangle(r) + c, convert<Floats>(precision(r, c)));
    }
}

// The same for a factored chain.
template <class V, int T>
void subsymbol_precision(const Chain<V, T>& chain, double lambda, Rows<Floats>& out) {
    const auto covariance = [&](int q, int k) { return chain.reduced(q, k).inverse(); };
    subsymbol_precision<V, T>(chain.diagonal().planes, 1e-4 / (1 + lambda), covariance, out);
}

template <class V, int T>
class Equalizer {
public:
    explicit Equalizer(Gram<V, T>& gram)
        : gram_(gram),
          K(gram.K),
          M(gram.M),
          chain_(M, K),
          solution_(M, T, K),
          residual_(M, T, K),
          direction_(M, T, K),
          product_(M, T, K) {}

    const Chain<V, T>& chain() const { return chain_; }

    // The estimate's error, weighted by G + λI, stays near `accuracy` times λ a position.
    void factor(double lambda, double accuracy, bool follow_leak) {
        lambda_ = lambda;
        tolerance_ = accuracy * lambda;
        iterate_ = follow_leak && gram_.pulse.leak() > 0;
        for (int q = 0; q < M; ++q) {
            gram_.diagonal(iterate_ ? all_taps : band_only, lambda, q, chain_.diagonal());
            if (gram_.pulse.coupled(q))
                chain_.factor(q, lambda / 2, gram_.links(q, chain_.links()), tolerance_);
            else
                chain_.factor(q, lambda / 2);
        }
    }

    // The estimate for the Gram's block, by planes of the DFT over subsymbols.
    const Rows<V>& solve() {
        gram_.match(iterate_ ? all_taps : band_only, solution_);
        precondition(solution_);
        if (iterate_) iterate();
        return solution_;
    }

private:
    static constexpr int most_iterations = 300;

    void precondition(Rows<V>& z) {
        for (int q = 0; q < M; ++q) chain_.solve(q, z);
    }

    void iterate() {
        gram_.multiply(all_taps, solution_, residual_, true);
        combine(residual_, 1, solution_, -lambda_);
        double previous = 0;
        for (int i = 0; i < most_iterations; ++i) {
            product_.copy(residual_);
            precondition(product_);
            const double error = dot(residual_, product_);
            if (!(error > tolerance_ * K)) return;
            if (i == 0)
                direction_.copy(product_);
            else
                combine(direction_, error / previous, product_, 1);
            previous = error;
            gram_.multiply(all_taps, direction_, product_, false);
            combine(product_, 1, direction_, lambda_);
            const double curvature = dot(direction_, product_);
            if (!(curvature > 0)) return;
            combine(solution_, 1, direction_, error / curvature);
            combine(residual_, 1, product_, -error / curvature);
        }
    }

    // x = a x + b y
    void combine(Rows<V>& x, double a, const Rows<V>& y, double b) const {
        const int parts = 2 * M * T;
        const V keep = all<V>(a), take = all<V>(b);
        for (int k = 0; k < K; k += lanes) {
            const Cursor<V> to = x.at(0, k), from = y.at(0, k);
            for (int i = 0; i < parts; ++i) to.part(i) = keep * to.part(i) + take * from.part(i);
        }
    }

    double dot(const Rows<V>& x, const Rows<V>& y) const {
        double total = 0;
        for (int k = 0; k < K; k += lanes) {
            const Cursor<V> a = x.at(0, k), b = y.at(0, k);
            V sum{};
            for (int i = 0; i < 2 * M * T; ++i) sum += a.part(i) * b.part(i);
            for (int i = 0; i < std::min(lanes, K - k); ++i) total += sum[i];
        }
        return total;
    }

    Gram<V, T>& gram_;
    const int K, M;
    Chain<V, T> chain_;
    Rows<V> solution_, residual_, direction_, product_;
    double lambda_ = 0, tolerance_ = 0;
    bool iterate_ = false;
};

}  // namespace gfdm_im::GFDM_IM_ISA
