#include "gfdm_im/code.h"

#include <algorithm>

namespace gfdm_im {

Code::Code(int outputs, span<const uint8_t> keep) : outputs(outputs), period_(keep.size()) {
    require(outputs == 2 || outputs == 3, "a code has two or three generators");
    require(period_ > 0 && period_ % outputs == 0, "puncturing must cover whole steps");
    for (size_t i = 0; i < period_; ++i)
        if (keep[i]) kept_.push_back(i);
}

size_t Code::sent_in(size_t steps) const {
    const size_t all = steps * outputs;
    const auto in_last_period = std::ranges::lower_bound(kept_, all % period_) - kept_.begin();
    return all / period_ * kept_.size() + in_last_period;
}

void Code::check_rows(size_t message_items, size_t message_bits, size_t coded_items) const {
    require(message_bits > 0 && message_items % message_bits == 0 &&
                coded_items == message_items / message_bits * coded_length(message_bits),
            "the messages and the codewords do not agree in size");
}

}  // namespace gfdm_im
