// The kernel behind every interleaver: reorder each row by one table.
#pragma once

#include "gfdm_im/types.h"

namespace gfdm_im {

// out[row][i] = in[row][sources[i]], or zero where sources[i] is negative. Rows of `in` hold
// `width` items. Defined for uint8_t, float and Sample.
template <class Item>
void gather(span<const Item> in, size_t width, span<const int32_t> sources, span<Item> out);

}  // namespace gfdm_im
