// The rows of the Schur complements that sic.h finds, for it and for list_search.h to run on.
#pragma once

#include "detectors/layout.h"

namespace gfdm_im::GFDM_IM_ISA {

class SicFactors {
public:
    float lambda() const { return lambda_; }

    // The subsymbol that is eliminated n-th. A step has w of them, from step * w on.
    int subsymbol(int slot, int n) const { return subsymbols_[slot * M + n]; }

    // A step's wT rows, column by column, from its own positions to the last. The diagonal is
    // without λ.
    const Samples* rows(size_t strip, int slot, int step) const {
        return &rows_[((strip * layout_.slots + slot) * slot_size_ + row_start(step)) * antennas_];
    }

protected:
    SicFactors(const Layout& layout, int antennas)
        : layout_(layout),
          antennas_(antennas),
          w(layout.shared),
          M(layout.steps * w),
          slot_size_(size_of_last(layout.steps)),
          subsymbols_(layout.slots * M) {
        for (int step = 0; step < layout.steps; ++step)
            for (int j = 0; j < layout.slots * w; ++j) {
                const auto [slot, subsymbol] = layout.place(step, j);
                subsymbols_[slot * M + step * w + j / layout.slots] = subsymbol;
            }
    }

    // Sizes count columns of T numbers.
    size_t size_of_last(int steps) const { return size_t(antennas_) * w * w * triangle(steps); }
    // The last step comes first, so that detection reads memory in one ascending stream.
    size_t row_start(int step) const { return size_of_last(layout_.steps - 1 - step); }

    const Layout& layout_;
    const int antennas_, w, M;
    const size_t slot_size_;
    float lambda_ = 0;
    std::vector<int> subsymbols_;
    Buffer<Samples> rows_;
};

}  // namespace gfdm_im::GFDM_IM_ISA
