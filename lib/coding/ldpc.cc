#include "gfdm_im/ldpc.h"

#include <bit>
#include <numeric>

namespace gfdm_im {
namespace {

// Table 5.3.2-1: set i holds the sizes a * 2^j, for a = 2, 3, 5, 7, ..., 15.
int lifting_set(int lifting) { return (lifting >> std::countr_zero(unsigned(lifting))) / 2; }
constexpr int lifting_sets = 8;

// Section 5.2.2.
int choose_lifting(int graph, size_t bits) {
    require(graph == 1 || graph == 2, "the base graph is 1 or 2");
    require(bits >= 1 && bits <= Ldpc::max_message_bits(graph),
            "a code block holds 1 to 8448 bits with base graph 1, and 1 to 3840 with graph 2");
    const size_t columns = graph == 1 ? 22 : bits > 640 ? 10 : bits > 560 ? 9 : bits > 192 ? 8 : 6;
    int lifting = std::max(2, int((bits + columns - 1) / columns));
    while (lifting_set(lifting) >= lifting_sets) ++lifting;
    return lifting;
}

}  // namespace

int Ldpc::standard_graph(size_t message_bits, size_t coded_bits) {
    const double rate = double(message_bits) / coded_bits;
    return message_bits <= 292 || (message_bits <= 3824 && rate <= 0.67) || rate <= 0.25 ? 2 : 1;
}

Ldpc::Ldpc(size_t message_bits, size_t coded_bits)
    : Ldpc(message_bits > max_message_bits(2) ? 1 : standard_graph(message_bits, coded_bits),
           message_bits, coded_bits) {}

Ldpc::Ldpc(int graph, size_t message_bits, size_t coded_bits)
    : graph(graph),
      message_bits(message_bits),
      coded_bits(coded_bits),
      lifting(choose_lifting(graph, message_bits)) {
    require(coded_bits >= 1, "a codeword needs a bit");
    const int parity_bits = int(distinct_bits()) - int(sent_message_bits());
    const int used_rows = std::max(core_rows, (parity_bits + lifting - 1) / lifting);
    const int set = lifting_set(lifting);
    edges_.reserve(base_graph(graph).size());
    row_starts_.resize(used_rows + 1);
    for (const Entry& entry : base_graph(graph)) {
        if (entry.row == used_rows) break;
        if (entry.column >= message_columns() || size_t(entry.column * lifting) < message_bits)
            edges_.push_back({entry.column, entry.shifts[set] % lifting});
        row_starts_[entry.row + 1] = int(edges_.size());
    }

    // A row says nothing while two of its columns are unknown, and a short row says most.
    schedule_.resize(used_rows);
    std::iota(schedule_.begin(), schedule_.end(), 0);
    std::ranges::sort(schedule_, {}, [this](int r) {
        const bool both_punctured = row(r).size() > 1 && row(r)[1].column < punctured_columns;
        return (both_punctured * (max_degree + 1) + int(row(r).size())) * rows() + r;
    });
}

size_t Ldpc::sent_message_bits() const {
    return std::max(int(message_bits) - punctured_columns * lifting, 0);
}

size_t Ldpc::distinct_bits() const {
    const size_t all_rows = base_graph(graph).back().row + 1;
    return std::min(coded_bits, sent_message_bits() + all_rows * lifting);
}

}  // namespace gfdm_im
