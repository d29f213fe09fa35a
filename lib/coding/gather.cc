#include "gfdm_im/gather.h"

namespace gfdm_im {

template <class Item>
void gather(span<const Item> in, size_t width, span<const int32_t> sources, span<Item> out) {
    require(width > 0, "rows must not be empty");
    Item* to = out.data();
    for (size_t start = 0; start < in.size(); start += width) {
        const Item* row = &in[start];
#pragma GCC unroll 4
        for (int32_t source : sources) {
            if (size_t(source) < width) [[likely]] {
                *to++ = row[source];
            } else {
                require(source < 0, "no such item in a row");
                *to++ = Item{};
            }
        }
    }
}

template void gather(span<const uint8_t>, size_t, span<const int32_t>, span<uint8_t>);
template void gather(span<const float>, size_t, span<const int32_t>, span<float>);
template void gather(span<const Sample>, size_t, span<const int32_t>, span<Sample>);

}  // namespace gfdm_im
