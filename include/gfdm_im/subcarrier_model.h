// The per-subcarrier model Y_q = H_q X_q + W_q of Linsalata and Magarini, (5) and (6).
//
// H_q and the noise's covariance are circulant, so an M-point DFT over the subsymbols makes both
// diagonal. Receive antennas then combine bin by bin, and MMSE needs no matrix inverse.
//
// An all-zero channel gives gains of zero and huge variances. Threads may share one model.
#pragma once

#include "gfdm_im/fft.h"

namespace gfdm_im {

class SubcarrierModel {
public:
    enum Output {
        bins,          // values = gain * (unitary DFT of X_q) + white noise; levels are the gains
        mmse,          // values are unbiased MMSE estimates of X_q; levels are their variances
        own_gain_only  // likewise, dividing by H_q's diagonal as if the rest of it were zero
    };

    // With G and Γ the spectra of the pulse and of the analysis window, `weights` [M][K] holds for
    // each bin f the DFT over p of Γ*(f + pM) G(f + pM) / K. `noise_gains` [M] is the factor by
    // which the window raises the noise in each bin.
    SubcarrierModel(int subcarriers, span<const Sample> weights, span<const double> noise_gains);

    size_t positions() const { return weights_.size(); }

    // Demodulated y [n][run][rx][M][K], taps [n][rx][tap_count] and noise_vars [n] give values and
    // levels, both [n][run][M][K].
    void equalise(Output output, span<const Sample> y, size_t rx, span<const Sample> taps,
                  span<const float> noise_vars, span<Sample> values, span<float> levels) const;

private:
    class Pass;

    size_t subcarriers_, subsymbols_;
    std::vector<Sample> weights_, turns_;
    std::vector<double> noise_gains_;
    Fft fft_;
};

}  // namespace gfdm_im
