// What the pulse does in the frequency domain.
//
// Let D[k, q] be the DFT over subsymbols of subcarrier k. Bin jM + offset(q) of the block's
// spectrum is gain(q) Σ c[δ] D[j - δ, q], with c[0] = 1: for each q, a circular convolution C along
// the subcarriers. Pulses defined on the DFT grid have at most two taps, the "band". Those sampled
// in time leak a little into all the others.
#pragma once

#include <limits>

#include "detectors/rows.h"
#include "gfdm_im/fft.h"

namespace gfdm_im::GFDM_IM_ISA {

// A tolerance for the energy of the taps left out, as a share of the pulse's.
constexpr float band_only = std::numeric_limits<float>::infinity(), all_taps = 0;

class PulseModel {
public:
    struct Tap {
        int shift;  // δ, in [0, K)
        Sample value;
        float rest;  // the energy in this tap and the weaker ones, as a share of the pulse's
    };
    enum Operator { direct, adjoint, inverse };

    PulseModel(BlockShape shape, span<const Sample> pulse);

    int offset(int q) const { return planes_[q].offset; }
    Sample gain(int q) const { return planes_[q].gain; }  // for the pulse at unit energy
    double norm() const { return norm_; }
    float leak() const { return leak_; }  // the largest share outside the band
    bool coupled(int q) const { return planes_[q].taps.size() > 1; }
    bool coupled() const { return coupled_; }

    // The band's taps, then the strongest others until the rest are within the tolerance.
    span<const Tap> taps(int q, float tolerance) const;
    span<const Tap> inverse_taps(int q) const { return planes_[q].inverse_taps; }

    // Plane q of out = C in, Cᴴ in or C⁻¹ in. Wraps that plane of `in`.
    template <class V>
    void apply(Operator which, float tolerance, int q, Rows<V>& in, Rows<V>& out);

    // Plane q of out[k] = Σ |tap|² in[k + direction δ]. Wraps that plane of `in`.
    template <class V>
    static void spread(span<const Tap> taps, int direction, int q, Rows<V>& in, Rows<V>& out);

private:
    struct Plane {
        int offset;
        Sample gain;
        std::vector<Tap> taps, inverse_taps;
        Buffer<Sample> windows[3];  // each Operator, diagonalised
    };

    Plane make_plane(int q, span<const Sample> spectrum);
    template <class V>
    void apply_by_fft(const Buffer<Sample>& window, int q, const Rows<V>& in, Rows<V>& out);

    const int K, M;
    const Fft forward_, backward_;
    Buffer<Sample> line_, transformed_;
    std::vector<Plane> planes_;
    double norm_ = 0;
    float leak_ = 0;
    bool coupled_ = false;
};

}  // namespace gfdm_im::GFDM_IM_ISA
