// What lies between two radios, for streams that may be cut anywhere.
//
// Both kernels work in segments of 64 samples, counted from the start of the stream. Within a
// segment the taps move along a straight line, so a filter that changes with every sample costs
// two fixed ones and vectorises along time. A segment that a call ends in is computed again by
// the next call: the output does not depend on the cuts. A NaN reaches as far as the taps do.
#pragma once

#include <memory>

#include "gfdm_im/types.h"

namespace gfdm_im {

// Output n is the input at time n + n * drift - delay.
struct Resampling {
    static constexpr int taps = 48, phases = 512, margin = 64;
    static constexpr int rows = phases + 2 * margin + 1;

    size_t antennas;
    double drift, delay;          // |drift| stays below margin / phases per segment
    int64_t input_at, output_at;  // the stream positions of x[0] and y[0]
};

// x [antennas][m] -> y [antennas][n]; samples outside x count as zero. Row p of `table`
// [rows][taps] interpolates at (p - margin) / phases samples after its tap taps / 2 - 1.
void resample(Resampling how, span<const float> table, span<const Sample> x, span<Sample> y);

// Fading, carrier offset, phase noise, noise and interference, the receiver's gain, I/Q imbalance,
// DC offset, clipping and quantisation, in that order.
class Impairments {
public:
    // Taps that fade. Each path's gain is a sum of unit sinusoids. The roots of correlation
    // matrices then mix the taps, and the steady part is added. Any of those may be empty.
    struct Scattering {
        std::vector<float> paths;  // [paths][taps], or empty for taps that cannot move
        std::vector<Sample> rx_root, tx_root, joint_root;  // square: rx, tx and rx * tx * taps
        std::vector<Sample> steady;                        // [rx][tx][taps]
        // [sinusoids][rx][tx][paths]: shares of the largest Doppler shift, and phases in turns.
        std::vector<double> shifts, phases;
        double steady_shift;  // the share at which `steady` turns
    };
    // What may change within a stream. Phases and taps go on from where they are.
    struct Tuning {
        double carrier, doppler;  // turns per sample
        float phase_step;         // deviation of the phase's walk, in turns
        Sample dc;
    };
    // A PLL's phase error in turns: jitter[n + 1] = pole * jitter[n] + step * Gaussian.
    struct Jitter {
        double first, pole, step;
    };
    struct Settings {
        size_t rx, tx, taps;
        // [rx][tx][taps], which give way to the scattering once there is Doppler; or empty.
        std::vector<Sample> fixed;
        Scattering scattering;
        Tuning tuning;
        Jitter jitter;
        Sample quadrature;            // Q becomes its real part times Q plus its imaginary times I
        float clip;                   // of I and of Q; 0 for none
        int bits;                     // of the converter, whose full scale is `clip`; 0 for none
        std::vector<uint32_t> seeds;  // [seed_words]
    };
    static constexpr size_t segment = 64, seed_words = 4 * segment;
    static constexpr float max_phase_step = 0.07f;  // its largest draw stays within half a turn

    static std::unique_ptr<Impairments> make(const Settings& settings);
    virtual ~Impairments() = default;

    // x [tx][n] -> y [rx][n], with noise of this deviation in I and in Q. The interference
    // `added` [rx][n] and the receiver's `gain` [n] are each given in every call, or always empty.
    virtual void apply(span<const Sample> x, float noise, span<const Sample> added,
                       span<const float> gain, span<Sample> y) = 0;
    // Takes effect with the next segment, at the latest.
    virtual void tune(Tuning tuning) = 0;
    // The taps [rx][tx][taps] that the next sample meets.
    virtual void taps(span<Sample> out) const = 0;

    const size_t rx, tx, tap_count;

protected:
    explicit Impairments(const Settings& s) : rx(s.rx), tx(s.tx), tap_count(s.taps) {}
};

}  // namespace gfdm_im
