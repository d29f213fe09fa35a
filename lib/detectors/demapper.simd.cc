// Demappers for symbols that are already equalised.
#include "detectors/search.h"
#include "detectors/soft_search.h"
#include "gfdm_im/detector.h"

namespace gfdm_im::GFDM_IM_ISA {
namespace {

// Loads a vector of groups as evidence with a diagonal P.
class SymbolEvidence {
public:
    SymbolEvidence(const Codebook& codebook, size_t groups)
        : T(codebook.antennas),
          stride_(codebook.padded_antennas),
          u(codebook.group_size),
          groups_(groups),
          P_(u * stride_ * stride_),
          b_(u * stride_) {
        for (int j = 0; j < u; ++j)
            evidence_.push_back({&P_[j * stride_ * stride_], &b_[j * stride_]});
    }

    size_t block_size() const { return T * groups_ * u; }

    // Without `noise_vars` the variances are 1. A symbol or variance that is not finite is an
    // erasure.
    const Evidence* load(const Sample* block, const float* noise_vars, size_t first, int count) {
        for (int j = 0; j < u; ++j)
            for (int t = 0; t < T; ++t) {
                Samples d{};
                Floats variance = splat(1);
                for (int lane = 0; lane < count; ++lane) {
                    const size_t at = (t * groups_ + first + lane) * u + j;
                    d.re[lane] = block[at].real();
                    d.im[lane] = block[at].imag();
                    if (noise_vars) variance[lane] = noise_vars[at];
                }
                const Ints sane = (abs(d.re) + abs(d.im) < 1e9f) & (variance >= 0);
                const Floats weight = sane ? 1.0f / max(variance, splat(1e-9f)) : 0;
                P_[(j * stride_ + t) * stride_ + t].re = weight;
                b_[j * stride_ + t] = {sane ? d.re * weight : 0, sane ? d.im * weight : 0};
            }
        return evidence_.data();
    }

private:
    const int T, stride_, u;
    const size_t groups_;
    Buffer<Samples> P_, b_;
    std::vector<Evidence> evidence_;
};

}  // namespace

void nearest_bits(const Codebook& codebook, size_t groups, span<const Sample> symbols,
                  span<uint8_t> bits) {
    SymbolEvidence evidence(codebook, groups);
    const auto search = Search::make(codebook, 1, Antennas::separate);
    Decisions decisions(codebook, 1, groups);
    const size_t block_bits = groups * codebook.group_bits;
    for (size_t block = 0; block * block_bits < bits.size(); ++block) {
        for (size_t first = 0; first < groups; first += lanes) {
            const int count = std::min<size_t>(lanes, groups - first);
            search->run(
                evidence.load(&symbols[block * evidence.block_size()], nullptr, first, count),
                lane_numbers() < count);
            decisions.update(0, first, search->fields(), lane_numbers() < count);
        }
        decisions.write_bits(bits.subspan(block * block_bits, block_bits));
    }
}

void symbol_llrs(const Codebook& codebook, size_t groups, span<const Sample> symbols,
                 span<const float> noise_vars, bool exact, span<const float> priors,
                 span<float> llrs) {
    SymbolEvidence evidence(codebook, groups);
    const auto search = SoftSearch::make(codebook, Antennas::separate);
    float* out = llrs.data();
    for (size_t start = 0; start < symbols.size(); start += evidence.block_size())
        for (size_t first = 0; first < groups; first += lanes) {
            const int count = std::min<size_t>(lanes, groups - first);
            if (!priors.empty()) search->set_priors(&priors[out - llrs.data()], count);
            search->llrs(evidence.load(&symbols[start], &noise_vars[start], first, count), 1, exact,
                         count, out);
            out += count * codebook.group_bits;
        }
}

}  // namespace gfdm_im::GFDM_IM_ISA

#if GFDM_IM_ONCE
namespace gfdm_im {

GFDM_IM_EXPORT(nearest_bits)
GFDM_IM_EXPORT(symbol_llrs)

void nearest_bits(const Codebook& codebook, size_t groups, span<const Sample> symbols,
                  span<uint8_t> bits) {
    GFDM_IM_CHOOSE(nearest_bits)(codebook, groups, symbols, bits);
}

void symbol_llrs(const Codebook& codebook, size_t groups, span<const Sample> symbols,
                 span<const float> noise_vars, bool exact, span<const float> priors,
                 span<float> llrs) {
    GFDM_IM_CHOOSE(symbol_llrs)(codebook, groups, symbols, noise_vars, exact, priors, llrs);
}

}  // namespace gfdm_im
#endif
