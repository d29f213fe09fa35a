#include "detectors/list_search.h"

#include "detectors/letters.h"
#include "detectors/soft_math.h"

namespace gfdm_im::GFDM_IM_ISA {
namespace {

// A path is dropped once it is this many nats less likely than the best: 1e-7.
constexpr float margin_in_nats = 16;

// y += A x for `Height` rows of a matrix that lies column by column.
template <int Height>
GFDM_IM_INLINE void add_rows(const Samples* a, int stride, const Samples* x, int columns,
                             Samples* y) {
    using Col = Column<Floats, Height>;
    Col sum = *reinterpret_cast<const Col*>(y);
    for (int c = 0; c < columns; ++c, a += stride) sum.add(*reinterpret_cast<const Col*>(a), x[c]);
    *reinterpret_cast<Col*>(y) = sum;
}

void add_product(const Samples* a, int rows, const Samples* x, int columns, Samples* y) {
    int r = 0;
    for (; r + 4 <= rows; r += 4) add_rows<4>(a + r, rows, x, columns, y + r);
    for (; r + 2 <= rows; r += 2) add_rows<2>(a + r, rows, x, columns, y + r);
    if (r < rows) add_rows<1>(a + r, rows, x, columns, y + r);
}

// L of P + λI = L Lᴴ, row by row, with the reciprocals of its diagonal.
void find_root(const Samples* P, int size, float lambda, Samples* l) {
    for (int c = 0; c < size; ++c)
        for (int r = c; r < size; ++r) {
            Samples x = P[c * size + r];
            for (int k = 0; k < c; ++k) x.subtract(l[r * size + k], l[c * size + k].conj());
            l[r * size + c] = r == c ? Samples{inverse_root(x.re + lambda, lambda / 2), Floats{}}
                                     : x * l[c * size + c].re;
        }
}

// |L⁻¹b|², with `x` as room for L⁻¹b.
Floats whitened_energy(const Samples* l, int size, const Samples* b, Samples* x) {
    Floats energy{};
    for (int r = 0; r < size; ++r, l += size) {
        Samples rest = b[r];
        for (int k = 0; k < r; ++k) rest.subtract(l[k], x[k]);
        x[r] = rest * l[r].re;
        energy += x[r].norm();
    }
    return energy;
}

template <class V>
GFDM_IM_INLINE void copy_where(Ints mask, const V* from, int count, V* to) {
    for (int i = 0; i < count; ++i) to[i] = mask ? from[i] : to[i];
}

}  // namespace

ListSearch::ListSearch(const Codebook& codebook, const Layout& layout, int size)
    : codebook_(codebook),
      layout_(layout),
      table_(codebook.listed(layout.shared)),
      size_(size),
      T(codebook.padded_antennas),
      w(layout.shared),
      M(layout.steps * w),
      D(w * T),
      origins_(size),
      estimate_(layout.slots * M * T),
      own_(layout.slots * D),
      right_(own_.size()),
      roots_(own_.size() * D),
      whitened_(D),
      evidence_(layout.slots),
      quadratic_(table_->letter_count()),
      letters_(quadratic_.size()),
      candidates_(table_->heads()),
      priors_(codebook.group_bits) {
    paths_ = next_ = {0, Buffer<Floats>(size), Buffer<Ints>(size * layout.steps),
                      Buffer<Samples>(size * estimate_.size())};
}

bool ListSearch::detect(const SicFactors& factors, const Rows<Floats>& estimate, int parity,
                        Decisions& decisions, Rows<Floats>* symbols) {
    Ints changed{};
    for (size_t index = 0; index < layout_.strips.size(); ++index) {
        const Strip& strip = layout_.strips[index];
        const Ints accepted = strip.lanes_with(parity);
        search(factors, estimate, index, {});
        for (int step = 0; step < layout_.steps; ++step)
            changed |= decisions.update(step, strip.first, paths_.words[step], accepted) &
                       strip.used_lanes();
        for (int slot = 0; symbols && slot < layout_.slots; ++slot)
            for (int n = 0; n < M; ++n) {
                const auto to = symbols->at(factors.subsymbol(slot, n), strip.subcarriers[slot]);
                for (size_t t = 0, i = place(slot, n); t < size_t(T); ++t, ++i)
                    set_where(accepted, to, t, estimate_[i] - paths_.errors[i]);
            }
    }
    return any(changed);
}

void ListSearch::posteriors(const SicFactors& factors, const Rows<Floats>& estimate,
                            span<const float> priors, const Rows<Floats>& nulled,
                            Rows<Floats>& means, Rows<Floats>& doubts) {
    const float lambda = factors.lambda();
    for (size_t index = 0; index < layout_.strips.size(); ++index) {
        const Strip& strip = layout_.strips[index];
        search(factors, estimate, index, priors);
        const span<Floats> weights(paths_.metrics.data(), paths_.alive);
        Floats total{};
        for (Floats& weight : weights)
            total += weight = rough_decay(weight * (codebook_.antennas / lambda));
        for (Floats& weight : weights) weight /= total;
        for (int slot = 0; slot < layout_.slots; ++slot)
            for (int n = 0; n < M; ++n) {
                const int m = factors.subsymbol(slot, n), k = strip.subcarriers[slot];
                const size_t first = place(slot, n);
                Samples mean[8] = {}, off[8];
                for (int path = 0; path < paths_.alive; ++path)
                    for (int t = 0; t < T; ++t)
                        mean[t] = mean[t] + errors(paths_, path)[first + t] * weights[path];
                const Cursor<Floats> S = nulled.at(0, k);
                Floats spread{};
                for (int path = 0; paths_.alive > 1 && path < paths_.alive; ++path)
                    for (int r = 0; r < T; ++r) {
                        off[r] = errors(paths_, path)[first + r] - mean[r];
                        Samples row = off[r] * (0.5f * S(r, r).re);
                        for (int c = 0; c < r; ++c) row.add(S(r, c), off[c]);
                        spread += weights[path] * (off[r].conj() * row).re;
                    }
                for (int t = 0; t < T; ++t)
                    set_where(strip.used_lanes(), means.at(m, k), t,
                              estimate_[first + t] - mean[t]);
                set_where(strip.used_lanes(), doubts.at(m, k), 0,
                          {max(spread * (2 / lambda), Floats{}), Floats{}});
            }
    }
}

void ListSearch::search(const SicFactors& factors, const Rows<Floats>& estimate, size_t index,
                        span<const float> priors) {
    const Strip& strip = layout_.strips[index];
    for (int slot = 0; slot < layout_.slots; ++slot)
        for (int n = 0; n < M; ++n) {
            const auto from = estimate.at(factors.subsymbol(slot, n), strip.subcarriers[slot]);
            for (int t = 0; t < T; ++t) estimate_[place(slot, n) + t] = from.get(t);
        }
    const float noise_var = factors.lambda() / codebook_.antennas;
    // A lane that is not in use keeps no path, and so causes no work.
    const Floats margin = strip.used_lanes() ? splat(margin_in_nats * noise_var) : -no_metric;
    paths_.alive = 1;
    paths_.metrics[0] = Floats{};
    for (int step = layout_.steps - 1; step >= 0; --step) {
        prepare(factors, index, step);
        const size_t group = size_t(step) * layout_.clusters + strip.first;
        if (!priors.empty())
            load_priors(&priors[group * codebook_.group_bits], strip.count, noise_var);
        next_.alive = 0;
        std::ranges::fill(next_.metrics, splat(no_metric));
        std::ranges::fill(origins_, Ints{});
        for (int path = 0; path < paths_.alive; ++path)
            offer_words(path, paths_.metrics[path] + cancel(path, step), margin, !priors.empty());
        advance(step, margin);
    }
}

// The work of a step that all paths share.
void ListSearch::prepare(const SicFactors& factors, size_t strip, int step) {
    for (int part = 0; part < layout_.slots; ++part) {
        const int slot = layout_.place(step, part).slot;
        const Samples *P = factors.rows(strip, slot, step), *x = &estimate_[place(slot, step * w)];
        for (int i = 0; i < D; ++i) own_[part * D + i] = x[i] * splat(factors.lambda());
        add_product(P, D, x, D, &own_[part * D]);
        if (paths_.alive > 1) find_root(P, D, factors.lambda(), &roots_[part * D * D]);
        evidence_[part] = {P, &right_[part * D]};
    }
    measure_letters<quadratic_terms>(*table_, evidence_.data(), nullptr, quadratic_.data());
}

void ListSearch::load_priors(const float* priors, int count, float noise_var) {
    for (int lane = 0; lane < count; ++lane)
        for (Floats& prior : priors_) prior[lane] = *priors++;
    for (Floats& prior : priors_) prior = usable_prior(prior) * noise_var;
    costs_.resize(candidates_.size());
    prior_costs(priors_.data(), priors_.size(), costs_.data());
}

// Sets b for a path. Returns bᴴ(P + λI)⁻¹b, unless there is no other path to compare with.
Floats ListSearch::cancel(int path, int step) {
    const int later = (step + 1) * w;
    Floats energy{};
    std::ranges::copy(own_, right_.begin());
    for (int part = 0; part < layout_.slots; ++part) {
        Samples* b = &right_[part * D];
        const Samples* known = errors(paths_, path) + place(layout_.place(step, part).slot, later);
        add_product(evidence_[part].P + D * D, D, known, (M - later) * T, b);
        if (paths_.alive > 1)
            energy += whitened_energy(&roots_[part * D * D], D, b, whitened_.data());
    }
    return energy;
}

void ListSearch::offer_words(int path, Floats base, Floats margin, bool informed) {
    const WordTable& table = *table_;
    const int words = table.heads(), parts = table.parts;
    measure_letters<linear_terms>(table, evidence_.data(), quadratic_.data(), letters_.data());
    Floats *candidates = candidates_.data(), lowest = splat(no_metric);
    for (int word = 0; word < words; ++word) {
        Floats metric = sum_of_kinds(letters_.data(), &table.kinds[word * parts], parts);
        if (informed) metric += costs_[word];
        lowest = min(candidates[word] = metric + base, lowest);
    }
    const Floats limit = min(lowest, next_.metrics[0]) + margin;
    // Each lane takes its own words in order, since the lanes seldom want the same ones.
    while (any((lowest <= limit) & (lowest < next_.metrics[size_ - 1]))) {
        Floats second = splat(no_metric);
        Ints found{}, next{};
        for (int word = 0; word < words; ++word, next += 1) {
            const Floats metric = candidates[word];
            found = metric == lowest ? next : found;
            second = min(metric > lowest ? metric : no_metric, second);
        }
        insert(lowest <= limit ? lowest : no_metric, path << table.head_bits | found);
        lowest = second;
    }
}

void ListSearch::insert(Floats metric, Ints origin) {
    next_.alive = std::min(next_.alive + 1, size_);
    for (int i = 0; i < next_.alive; ++i) {
        const Floats held = next_.metrics[i];
        const Ints held_origin = origins_[i], earlier = metric < held;
        next_.metrics[i] = min(metric, held);
        origins_[i] = earlier ? origin : held_origin;
        metric = max(metric, held);
        origin = earlier ? held_origin : origin;
    }
}

// Makes the candidates that were kept the paths.
void ListSearch::advance(int step, Floats margin) {
    const WordTable& table = *table_;
    const int later = (step + 1) * w, steps = layout_.steps;
    const Floats best = next_.metrics[0];
    int count = 0;
    for (; count < std::max(next_.alive, 1); ++count) {
        const Floats metric = next_.metrics[count] - best;
        if (count && !any(metric <= margin)) break;
        next_.metrics[count] = count == 0 ? Floats{} : metric <= margin ? metric : no_metric;
        const Ints parent = origins_[count] >> table.head_bits;
        const Ints word = origins_[count] & (table.heads() - 1);
        Samples* to = errors(next_, count);
        Ints* words = &next_.words[count * steps];
        for (int path = 0; path < paths_.alive; ++path) {
            const Ints mask = parent == path;
            if (!any(mask)) continue;
            copy_where(mask, &paths_.words[path * steps], steps, words);
            for (int slot = 0; slot < layout_.slots; ++slot)
                copy_where(
                    mask,
                    reinterpret_cast<const Floats*>(errors(paths_, path) + place(slot, later)),
                    2 * (M - later) * T, reinterpret_cast<Floats*>(to + place(slot, later)));
        }
        words[step] = word;
        for (int part = 0; part < table.parts; ++part) {
            const Ints letter = look_up(table.kinds.data(), word * table.parts + part) * D;
            const size_t own = place(layout_.place(step, part).slot, step * w);
            for (int i = 0; i < D; ++i)
                to[own + i] = estimate_[own + i] - look_up(&table.letters[i], letter);
        }
    }
    next_.alive = count;
    std::swap(paths_, next_);
}

}  // namespace gfdm_im::GFDM_IM_ISA
