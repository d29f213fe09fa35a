#include "core/simd.h"
#include "gfdm_im/ldpc.h"

namespace gfdm_im::GFDM_IM_ISA {
namespace {

// Bytes, whole vectors at a time: `sum` and `from` need a vector's room after their last.
void add(uint8_t* sum, const uint8_t* from, int count) {
    using Bytes = Vector<uint8_t>;
    for (int i = 0; i < count; i += sizeof(Bytes))
        store(sum + i, load<Bytes>(sum + i) ^ load<Bytes>(from + i));
}

}  // namespace

void encode_block(const Ldpc& code, span<const uint8_t> message, span<uint8_t> coded) {
    const int z = code.lifting, first_parity = code.message_columns();
    constexpr int room = GFDM_IM_VECTOR_BYTES;
    std::vector<uint8_t> word(code.columns() * z + room);
    std::ranges::copy(message, word.begin());

    uint8_t sum[Ldpc::max_lifting + room] = {};
    const auto add_edge = [&](Ldpc::Edge edge) {
        // The first run spills over its end, where the second one starts.
        uint8_t rotated[Ldpc::max_lifting + 2 * room];
        const uint8_t* column = &word[edge.column * z];
        for (int i = edge.shift; i < z; i += room)
            std::memcpy(rotated + i - edge.shift, column + i, room);
        for (int i = 0; i < edge.shift; i += room)
            std::memcpy(rotated + z - edge.shift + i, column + i, room);
        add(sum, rotated, z);
    };

    // In the sum of the core's rows all parity cancels, except one of the first column's three
    // rotations: the other two are equal.
    int shift = 0;
    for (int r = 0; r < Ldpc::core_rows; ++r)
        for (const Ldpc::Edge edge : code.row(r)) {
            if (edge.column < first_parity) add_edge(edge);
            if (edge.column == first_parity) shift ^= edge.shift;
        }
    std::rotate_copy(sum, sum + z - shift, sum + z, &word[first_parity * z]);

    // Each row but the core's last then ends in one unknown column, which is not rotated.
    for (int r = 0; r < code.rows(); ++r) {
        if (r == Ldpc::core_rows - 1) continue;
        const auto edges = code.row(r);
        std::fill_n(sum, z, 0);
        for (const Ldpc::Edge edge : edges.first(edges.size() - 1)) add_edge(edge);
        std::copy_n(sum, z, &word[edges.back().column * z]);
    }
    code.for_each_run(coded.size(), [&](size_t sent, size_t place, size_t count) {
        std::copy_n(&word[place], count, &coded[sent]);
    });
}

}  // namespace gfdm_im::GFDM_IM_ISA

#if GFDM_IM_ONCE
namespace gfdm_im {

GFDM_IM_EXPORT(encode_block)

void Ldpc::encode(span<const uint8_t> message, span<uint8_t> coded) const {
    require(message.size() == message_bits && coded.size() == coded_bits,
            "the message or the codeword has the wrong length");
    GFDM_IM_CHOOSE(encode_block)(*this, message, coded);
}

}  // namespace gfdm_im
#endif
