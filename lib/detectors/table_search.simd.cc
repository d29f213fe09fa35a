// The searches of a word table: measure the letters, reduce each kind, and add up each head.
#include "detectors/letters.h"
#include "detectors/search.h"
#include "detectors/soft_math.h"
#include "detectors/soft_search.h"

namespace gfdm_im::GFDM_IM_ISA {
namespace {

class TableSearch final : public Search {
public:
    TableSearch(const Codebook& codebook, std::shared_ptr<const WordTable> table)
        : Search(codebook),
          codebook_(codebook),
          table_(std::move(table)),
          metrics_(table_->letter_count()),
          labels_(table_->symbol_bits ? metrics_.size() >> table_->symbol_bits : 0) {}

    void run(const Evidence* evidence, Ints) override {
        const WordTable& table = *table_;
        const int parts = table.parts, T = codebook_.padded_antennas;
        measure_letters<all_terms>(table, evidence, nullptr, metrics_.data());
        if (table.symbol_bits) keep_best_of_each_kind();
        const Ints head = best_head();
        if (table.symbol_bits)
            fields_[0] = head;
        else
            split_words(codebook_, head, fields_.data());
        for (int part = 0; part < parts; ++part) {
            Ints letter = look_up(table.kinds.data(), head * parts + part);
            if (table.symbol_bits) {
                for (int lane = 0; lane < lanes; ++lane)
                    fields_[1 + part][lane] = labels_[letter[lane]][lane];
                letter = letter << table.symbol_bits | fields_[1 + part];
            }
            for (int i = 0; i < table.dimension; i += T)
                for (int t = 0; t < T; ++t)
                    symbols_[i * parts + part * T + t] =
                        look_up(&table.letters[i + t], letter * table.dimension);
        }
    }

private:
    // Afterwards metrics_ is indexed by kind.
    void keep_best_of_each_kind() {
        const int size = 1 << table_->symbol_bits;
        const Floats* metric = metrics_.data();
        for (size_t kind = 0; kind < labels_.size(); ++kind) {
            Floats best = *metric++;
            Ints label{};
            for (int i = 1; i < size; ++i, ++metric) {
                label = *metric < best ? i : label;
                best = min(*metric, best);
            }
            metrics_[kind] = best;
            labels_[kind] = label;
        }
    }

    Ints best_head() const {
        const int parts = table_->parts, heads = table_->heads();
        const int32_t* kinds = table_->kinds.data();
        Floats best = splat(no_metric);
        Ints winner{}, next{};
        for (int head = 0; head < heads; ++head, kinds += parts, next += 1) {
            const Floats sum = sum_of_kinds(metrics_.data(), kinds, parts);
            winner = sum < best ? next : winner;
            best = min(sum, best);
        }
        return winner;
    }

    const Codebook& codebook_;
    const std::shared_ptr<const WordTable> table_;
    Buffer<Floats> metrics_;
    Buffer<Ints> labels_;
};

class TableSoftSearch final : public SoftSearch {
public:
    TableSoftSearch(const Codebook& codebook, std::shared_ptr<const WordTable> table)
        : SoftSearch(codebook),
          table_(std::move(table)),
          bits_(table_->symbol_bits),
          size_(1 << bits_),
          measured_(table_->letter_count()),
          metrics_(measured_.size()),
          totals_(measured_.size() >> bits_),
          given_kind_(totals_.size()),
          given_head_(table_->heads()),
          given_label_(size_) {}

    void llrs(const Evidence* positions, float scale, bool exact, int count, float* out) override {
        exact ? find_llrs(positions, scale, Exact{}) : find_llrs(positions, scale, MaxLog{});
        transpose(llrs_.data(), llrs_.size(), count, out);
    }

    void moments(const Evidence* positions, float scale, float lambda, Samples* mean,
                 Floats* energy) override {
        const WordTable& table = *table_;
        const int T = table.dimension;
        weigh_heads(positions, scale, true, MaxLog{});
        Floats best = splat(no_metric);
        for (Floats metric : given_head_) best = min(metric, best);
        for (int j = 0; j < table.parts; ++j, mean += T) {
            Floats total{}, sum{}, *weights = metrics_.data();  // each is read just before
            for (int i = table.first[j]; i < table.end[j]; ++i) {
                weights[i] = rough_decay(max(given_letter(i) - best, Floats{}));
                total += weights[i];
                sum += weights[i] * (measured_[i] + lambda * table.energies[i]);
            }
            const Floats share = 1.0f / max(total, splat(1e-20f));
            energy[j] = sum * share;
            for (int t = 0; t < T; ++t) {
                Samples d{};
                for (int i = table.first[j]; i < table.end[j]; ++i)
                    d = d + splat(table.letter(i)[t]) * weights[i];
                mean[t] = d * share;
                energy[j] += 2.0f * (mean[t].conj() * positions[j].b[t]).re;
            }
        }
    }

private:
    void use_priors() override {
        head_costs_.resize(given_head_.size());
        label_costs_.resize(table_->parts * size_);
        prior_costs(priors_.data(), table_->head_bits, head_costs_.data());
        for (int j = 0; j < table_->parts; ++j)
            prior_costs(priors_from(first_bit(j)), bits_, &label_costs_[j * size_]);
    }

    int first_bit(int position) const { return table_->head_bits + position * bits_; }

    // The metric of all words with this letter.
    Floats given_letter(int i) const {
        return given_kind_[i >> bits_] + (metrics_[i] - totals_[i >> bits_]);
    }

    // Fills given_head_, and given_kind_ if it is asked for.
    template <class Merge>
    void weigh_heads(const Evidence* positions, float scale, bool and_kinds, Merge merge) {
        const WordTable& table = *table_;
        const int parts = table.parts, size = size_;
        measure_letters<all_terms>(table, positions, nullptr, measured_.data());
        for (int j = 0; j < parts; ++j)
            for (int first = table.first[j]; first < table.end[j]; first += size) {
                Floats total{};
                for (int i = 0; i < size; ++i) {
                    Floats metric = measured_[first + i] * scale;
                    if (informed_) metric += label_costs_[j * size + i];
                    total = i ? merge(metric, total) : metric;
                    metrics_[first + i] = metric;
                }
                totals_[first >> bits_] = total;
            }
        if (and_kinds) std::ranges::fill(given_kind_, splat(no_metric));
        const int32_t* kinds = table.kinds.data();
        for (size_t head = 0; head < given_head_.size(); ++head, kinds += parts) {
            Floats sum = sum_of_kinds(totals_.data(), kinds, parts);
            if (informed_) sum += head_costs_[head];
            given_head_[head] = sum;
            for (int j = 0; and_kinds && j < parts; ++j)
                given_kind_[kinds[j]] = merge(sum, given_kind_[kinds[j]]);
        }
    }

    template <class Merge>
    void find_llrs(const Evidence* positions, float scale, Merge merge) {
        const WordTable& table = *table_;
        weigh_heads(positions, scale, bits_ > 0, merge);
        fold_field(given_head_.data(), table.head_bits, priors_from(0), merge, llrs_.data());
        for (int j = 0; bits_ && j < table.parts; ++j) {
            std::ranges::fill(given_label_, splat(no_metric));
            for (int i = table.first[j]; i < table.end[j]; ++i) {
                Floats& given = given_label_[i & (size_ - 1)];
                given = merge(given_letter(i), given);
            }
            fold_field(given_label_.data(), bits_, priors_from(first_bit(j)), merge,
                       &llrs_[first_bit(j)]);
        }
    }

    const std::shared_ptr<const WordTable> table_;
    const int bits_, size_;              // of a position's symbol, and of a kind
    Buffer<Floats> measured_, metrics_;  // [letter]: as measured, and scaled with its prior's cost
    Buffer<Floats> totals_;              // [kind]: the metric with the letter unknown
    Buffer<Floats> given_kind_, given_head_, given_label_, head_costs_, label_costs_;
};

}  // namespace

std::unique_ptr<Search> make_table_search(const Codebook& codebook,
                                          std::shared_ptr<const WordTable> table) {
    return std::make_unique<TableSearch>(codebook, std::move(table));
}

std::unique_ptr<SoftSearch> make_table_soft_search(const Codebook& codebook,
                                                   std::shared_ptr<const WordTable> table) {
    return std::make_unique<TableSoftSearch>(codebook, std::move(table));
}

}  // namespace gfdm_im::GFDM_IM_ISA
