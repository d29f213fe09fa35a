// What the detectors share: the front end, and keeping the work done for a channel.
#pragma once

#include "detectors/front_end.h"
#include "detectors/layout.h"
#include "detectors/search.h"
#include "gfdm_im/detector.h"

namespace gfdm_im::GFDM_IM_ISA {

std::unique_ptr<Detector> make_linear(const DetectorConfig& config);
std::unique_ptr<Detector> make_ml_sic(const DetectorConfig& config);

template <template <int> class Kind>
std::unique_ptr<Detector> make_for_antennas(const DetectorConfig& config) {
    switch (config.codebook.padded_antennas) {
        case 1:
            return std::make_unique<Kind<1>>(config);
        case 2:
            return std::make_unique<Kind<2>>(config);
        case 4:
            return std::make_unique<Kind<4>>(config);
        default:
            return std::make_unique<Kind<8>>(config);
    }
}

// Couplings decay to denormal numbers, which x86 handles slowly.
class FlushDenormals {
#ifdef __x86_64__
public:
    FlushDenormals() { _mm_setcsr(before_ | 0x8040); }
    ~FlushDenormals() { _mm_setcsr(before_); }

private:
    const unsigned before_ = _mm_getcsr();
#endif
};

class DetectorBase : public Detector {
public:
    void set_channel(span<const Sample> taps, int rx, float noise_var) final {
        const size_t links = size_t(rx) * codebook_.antennas;
        require(rx > 0 && !taps.empty() && taps.size() % links == 0 &&
                    taps.size() / links <= size_t(K) * M,
                "each link needs from 1 to N taps");
        if (rx == front_.rx() && noise_var == given_noise_var_ && std::ranges::equal(taps, taps_))
            return;
        [[maybe_unused]] const FlushDenormals flush;
        taps_.assign(taps.begin(), taps.end());
        given_noise_var_ = noise_var;
        front_.set_channel(padded(taps, rx), rx, noise_var);
        new_channel();
    }

    void detect(span<const Sample> samples, span<uint8_t> bits) final {
        [[maybe_unused]] const FlushDenormals flush;
        set_block(samples, bits.size());
        hard(bits);
    }

    void llrs(span<const Sample> samples, bool exact, span<const float> priors,
              span<float> llrs) final {
        require(priors.empty() || priors.size() == llrs.size(), "each bit needs a prior");
        [[maybe_unused]] const FlushDenormals flush;
        set_block(samples, llrs.size());
        if (std::ranges::all_of(taps_, [](Sample tap) { return tap == Sample{}; }))
            std::ranges::fill(llrs, 0.0f);  // exactly, where a search would leave its rounding
        else
            soft(exact, priors, llrs);
    }

protected:
    explicit DetectorBase(const DetectorConfig& config)
        : K(config.shape.subcarriers),
          M(config.shape.subsymbols),
          codebook_(config.codebook),
          layout_(config.active, M, codebook_.group_size),
          pulse_(config.shape, config.pulse),
          front_(config.shape, codebook_.padded_antennas, pulse_),
          dft_(M),
          decisions_(codebook_, layout_.steps, layout_.clusters),
          estimate_(M, codebook_.padded_antennas, K),
          block_samples_(config.shape.samples()) {}

    virtual void new_channel() = 0;
    // These work on the front end's block.
    virtual void hard(span<uint8_t> bits) = 0;
    virtual void soft(bool exact, span<const float> priors, span<float> llrs) = 0;

    // Relative to the channel's gain. The floor is an SNR of 90 dB.
    float noise_var() const { return std::max(front_.noise_var(), 1e-9f); }
    // λ = N0 T for a true MMSE estimate. A huge λ would round the channel away, to no purpose.
    static float regulariser(float lambda, float floor) { return std::clamp(lambda, floor, 1e4f); }
    span<const Sample> taps() const { return taps_; }
    size_t bits_per_block() const {
        return size_t(layout_.steps) * layout_.clusters * codebook_.group_bits;
    }

    const int K, M;
    const Codebook codebook_;
    const Layout layout_;
    PulseModel pulse_;
    FrontEnd front_;
    SubsymbolDft dft_;
    Decisions decisions_;
    Rows<Floats> estimate_;  // x̂ by subsymbols

private:
    span<const Sample> padded(span<const Sample> taps, int rx) {
        if (codebook_.padded_antennas == codebook_.antennas) return taps;
        const size_t given = taps.size() / rx;
        const size_t wanted = given / codebook_.antennas * codebook_.padded_antennas;
        padded_.assign(rx * wanted, Sample{});
        for (int r = 0; r < rx; ++r) std::copy_n(&taps[r * given], given, &padded_[r * wanted]);
        return padded_;
    }

    void set_block(span<const Sample> samples, size_t outputs) {
        require(front_.rx() > 0, "the detector has no channel");
        require(samples.size() == front_.rx() * block_samples_ && outputs == bits_per_block(),
                "the block has the wrong size");
        front_.set_block(samples);
    }

    const size_t block_samples_;
    std::vector<Sample> taps_, padded_;
    float given_noise_var_ = 0;
};

}  // namespace gfdm_im::GFDM_IM_ISA
