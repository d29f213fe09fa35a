// The detectors of Öztürk, Basar and Çırpan (2017), without their NT x NT matrices.
//
// An M-point DFT over subsymbols splits the Gram matrix into M chains of T x T blocks along the
// subcarriers, which cyclic reduction solves (equalizer.h). What is left is one small problem per
// subcarrier, one to a SIMD lane (sic.h, list_search.h, soft_canceller.h), and a search that is a
// sum over a group's positions (search.h). Those files are in lib/detectors, and docs/detector.md
// derives the metrics.
//
// NaN and infinite samples count as zero. An all-zero channel gives LLRs of zero. The noise
// variance is floored and LLRs are clamped, so they are always finite. Blocks are independent.
// A Detector serves one thread at a time.
#pragma once

#include <memory>

#include "gfdm_im/codebook.h"

namespace gfdm_im {

enum class Method { zf_sdd, mmse_jdd, mmse_jdd_true, ml_sic };

struct DetectorConfig {
    BlockShape shape;
    span<const Sample> pulse;
    span<const int32_t> active;  // subcarriers, ascending
    const Codebook& codebook;
    Method method;
    bool refine;
    int list_size = 0;  // paths that ML-SIC keeps; 0 lets it choose for each channel
};

class Detector {
public:
    static std::unique_ptr<Detector> make(const DetectorConfig& config);
    virtual ~Detector() = default;

    // taps [rx][antennas][at most N]. Factoring waits for the first block that needs it, and is
    // kept if the channel is the one set before.
    virtual void set_channel(span<const Sample> taps, int rx, float noise_var) = 0;

    // One block [rx][samples] -> [groups][group_bits].
    virtual void detect(span<const Sample> samples, span<uint8_t> bits) = 0;
    // `priors` is empty, or has an LLR for each bit. The result is extrinsic: it leaves out each
    // bit's own prior. Priors saturate at 1e4, and NaN counts as zero.
    virtual void llrs(span<const Sample> samples, bool exact, span<const float> priors,
                      span<float> llrs) = 0;
};

// Demappers for symbols [blocks][antennas][groups][group_size] with independent noise.
// `priors` is as for a Detector.
void nearest_bits(const Codebook& codebook, size_t groups, span<const Sample> symbols,
                  span<uint8_t> bits);
void symbol_llrs(const Codebook& codebook, size_t groups, span<const Sample> symbols,
                 span<const float> noise_vars, bool exact, span<const float> priors,
                 span<float> llrs);

}  // namespace gfdm_im
