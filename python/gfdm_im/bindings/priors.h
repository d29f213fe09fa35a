// The optional priors of the calls that give LLRs.
#pragma once

#include <optional>

#include "bind.h"

namespace gfdm_im {

using Priors = std::optional<Array<float>>;

// Empty for None.
inline span<const float> view(const Priors& priors, size_t bits) {
    if (!priors) return {};
    require(size_t(priors->size()) == bits, "each bit needs a prior");
    return view(*priors);
}

}  // namespace gfdm_im
