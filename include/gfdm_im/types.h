// Types that every kernel shares. Kernels report bad configurations with std::invalid_argument.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

namespace gfdm_im {

using Sample = std::complex<float>;
using std::size_t;
using std::span;

inline void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

// K subcarriers by M subsymbols, sent between a cyclic prefix and a cyclic suffix.
struct BlockShape {
    int subcarriers, subsymbols, cp, cs;

    size_t positions() const { return size_t(subcarriers) * subsymbols; }
    size_t samples() const { return cp + positions() + cs; }

    void check(span<const Sample> pulse, span<const int32_t> active) const {
        require(subcarriers > 0 && subsymbols > 0 && pulse.size() == positions(),
                "the pulse needs one tap for each position");
        require(cp >= 0 && cs >= 0, "the prefix and the suffix cannot be negative");
        for (int k : active) require(k >= 0 && k < subcarriers, "no such subcarrier");
    }
};

}  // namespace gfdm_im
