// ML-SIC that keeps several paths through a cluster's groups, where sic.h keeps one.
//
// With fewer receive than transmit antennas, the groups still to come cannot be nulled. They act as
// noise that does not fall with the SNR, so the first decisions have an error floor. The later
// steps reveal which was right. A step adds to a path's metric
//
//     dᴴPd - 2 Re(dᴴb) + bᴴ(P + λI)⁻¹b,
//
// with P and b as in sic.h. After the last step the sum is the cluster's exact metric. Each step
// tries every word on every path, and keeps the best few that are within a margin of the best of
// all. So most of the time only one or two are alive, and the work follows that number.
#pragma once

#include "detectors/search.h"
#include "detectors/sic_factors.h"

namespace gfdm_im::GFDM_IM_ISA {

class ListSearch {
public:
    ListSearch(const Codebook& codebook, const Layout& layout, int size);

    // As Sic::detect.
    bool detect(const SicFactors& factors, const Rows<Floats>& estimate, int parity,
                Decisions& decisions, Rows<Floats>* symbols);

    // As Groups::posteriors, over the paths. `nulled` is a position's precision with all others
    // unknown, and `priors` is empty or has the block's.
    void posteriors(const SicFactors& factors, const Rows<Floats>& estimate,
                    span<const float> priors, const Rows<Floats>& nulled, Rows<Floats>& means,
                    Rows<Floats>& doubts);

private:
    // Sorted in each lane, the best first. A lane may have fewer than `alive`.
    struct Paths {
        int alive = 0;
        Buffer<Floats> metrics;  // less the best's
        Buffer<Ints> words;      // [path][step]
        Buffer<Samples> errors;  // [path][slot][order of elimination][antenna]: x̂ - d
    };

    void search(const SicFactors& factors, const Rows<Floats>& estimate, size_t strip,
                span<const float> priors);
    void prepare(const SicFactors& factors, size_t strip, int step);
    void load_priors(const float* priors, int count, float noise_var);
    Floats cancel(int path, int step);
    void offer_words(int path, Floats base, Floats margin, bool informed);
    void insert(Floats metric, Ints origin);
    void advance(int step, Floats margin);

    size_t place(int slot, int n) const { return size_t(slot * M + n) * T; }
    Samples* errors(Paths& paths, int path) const { return &paths.errors[path * estimate_.size()]; }

    const Codebook& codebook_;
    const Layout& layout_;
    const std::shared_ptr<const WordTable> table_;
    const int size_, T, w, M, D;  // D = wT, the symbols of a part
    Paths paths_, next_;
    Buffer<Ints> origins_;  // of next_: the path and the word, as one number
    Buffer<Samples> estimate_, own_, right_, roots_, whitened_;
    std::vector<Evidence> evidence_;
    Buffer<Floats> quadratic_, letters_, candidates_, priors_, costs_;
};

}  // namespace gfdm_im::GFDM_IM_ISA
