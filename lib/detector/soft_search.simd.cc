#include "detector/soft_search.h"

#include <numbers>

namespace gfdm_im::GFDM_IM_ISA {
namespace {

// exp(-x) to 3 %, for x >= 0, by writing -x / ln 2 into a float's exponent.
GFDM_IM_INLINE Floats rough_decay(Floats x) {
    return Floats(__builtin_convertvector(max(1064986816.0f - x * 12102203.0f, Floats{}), Ints));
}

// ln(1 + exp(-x)) to 1e-6, for x >= 0.
GFDM_IM_INLINE Floats log_one_plus_decay(Floats x) {
    const Floats power = min(x, splat(40)) * std::numbers::log2e_v<float>;
    const Ints whole = __builtin_convertvector(power + 0.5f, Ints);
    const Floats r = (__builtin_convertvector(whole, Floats) - power) * std::numbers::ln2_v<float>;
    Floats series = splat(1);
    for (float n = 6; n > 0; --n) series = 1.0f + series * r * (1 / n);
    const Floats decay = series * Floats((127 - whole) << 23);
    const Floats s = decay / (2.0f + decay);  // ln(1 + y) = 2 artanh(y / (2 + y))
    Floats sum{};
    for (float n = 11; n > 0; n -= 2) sum = 2 / n + sum * (s * s);
    return sum * s;
}

// The metric of "a or b".
struct MaxLog {
    GFDM_IM_INLINE Floats operator()(Floats a, Floats b) const { return min(a, b); }
};
struct Exact {
    Floats operator()(Floats a, Floats b) const {
        return min(a, b) - log_one_plus_decay(abs(a - b));
    }
};

}  // namespace

SoftSearch::SoftSearch(const Codebook& book) : codebook_(book), points_(book.a) {
    const int u = book.group_size, v = book.primary_count;
    if (u > v) points_.insert(points_.end(), book.b.begin(), book.b.end());
    metrics_.resize(book.antenna_choices() * u * points_.size());
    totals_.resize(2 * u);
    others_.resize(2 * u);
    given_.resize(book.antenna_choices() + book.patterns + v * book.a.size() +
                  (u - v) * book.b.size());
    llrs_.resize(book.group_bits);
}

// Fills metrics[position][point] and totals_ for one choice of antennas.
template <class Merge>
GFDM_IM_INLINE void SoftSearch::measure(const Evidence* positions, float scale, int choice,
                                        Floats* metrics, Merge merge) {
    const Codebook& book = codebook_;
    const int ends[] = {0, int(book.a.size()), int(points_.size())};
    const Sample* points = points_.data();
    for (int j = 0; j < book.group_size; ++j, metrics += ends[2]) {
        const Quadratic form(positions[j], book.antennas, book.real_antenna(choice),
                             book.imag_antenna(choice));
        for (int set = 0; set < 2; ++set) {
            Floats total = splat(no_metric);
            for (int i = ends[set]; i < ends[set + 1]; ++i)
                total = merge(metrics[i] = form(points[i]) * scale, total);
            totals_[2 * j + set] = total;
        }
    }
}

template <class Merge>
void SoftSearch::marginalise(const Evidence* positions, float scale, Merge merge) {
    const Codebook& book = codebook_;
    const int u = book.group_size, v = book.primary_count, in_a = book.a.size();
    const int in_b = book.b.size(), points = points_.size(), symbols = book.b_bits ? u : v;
    Floats* given_pattern = &given_[book.antenna_choices()];
    const Floats *totals = totals_.data(), *metrics = metrics_.data();
    for (int choice = 0; choice < book.antenna_choices(); ++choice) {
        measure(positions, scale, choice, metrics_.data(), merge);
        Floats given_choice = splat(no_metric);
        for (int pattern = 0; pattern < book.patterns; ++pattern) {
            const uint8_t* order = book.order(pattern);
            Floats sum{};
            for (int n = 0; n < u; ++n) sum += totals[2 * order[n] + (n >= v)];
            given_choice = merge(sum, given_choice);
            given_pattern[pattern] = merge(sum, given_pattern[pattern]);
            Floats* given = given_pattern + book.patterns;
            for (int n = 0; n < symbols; ++n) {
                const Floats rest = sum - totals[2 * order[n] + (n >= v)];
                const Floats* own = metrics + order[n] * points + (n < v ? 0 : in_a);
                for (int i = 0; i < (n < v ? in_a : in_b); ++i, ++given)
                    *given = merge(rest + own[i], *given);
            }
        }
        given_[choice] = given_choice;
    }
}

template <class Merge>
void SoftSearch::marginalise_one_position(Evidence evidence, float scale, Merge merge) {
    const Codebook& book = codebook_;
    const int count = points_.size();
    const Sample* points = points_.data();
    Floats* given_point = &given_[book.antenna_choices() + 1];
    for (int choice = 0; choice < book.antenna_choices(); ++choice) {
        const Quadratic form(evidence, book.antennas, book.real_antenna(choice),
                             book.imag_antenna(choice));
        Floats given_choice = splat(no_metric);
        for (int i = 0; i < count; ++i) {
            const Floats metric = form(points[i]) * scale;
            given_choice = merge(metric, given_choice);
            given_point[i] = merge(metric, given_point[i]);
        }
        given_[choice] = given_choice;
    }
}

template <class Merge>
void SoftSearch::write(int count, float* out, Merge merge) {
    const Codebook& book = codebook_;
    Floats *given = given_.data(), *llr = llrs_.data();
    // Takes a field's bits from the last to the first, folding each one away.
    const auto field = [&](int bits) {
        for (int bit = bits - 1; bit >= 0; --bit) {
            Floats zero = given[0], one = given[1];
            given[0] = merge(zero, one);
            for (int i = 1; i < 1 << bit; ++i) {
                zero = merge(given[2 * i], zero);
                one = merge(given[2 * i + 1], one);
                given[i] = merge(given[2 * i], given[2 * i + 1]);
            }
            llr[bit] = min(max(zero - one, splat(-largest_llr)), splat(largest_llr));
        }
        given += 1 << bits;
        llr += bits;
    };
    field(book.antenna_bits);
    field(book.index_bits);
    for (int n = 0; n < book.group_size; ++n) field(book.symbol_bits(n));
    const int bits = book.group_bits;
    for (int bit = 0; bit < bits; ++bit) {
        const float* from = reinterpret_cast<const float*>(&llrs_[bit]);
        for (int lane = 0; lane < count; ++lane) out[lane * bits + bit] = from[lane];
    }
}

void SoftSearch::llrs(const Evidence* positions, float scale, bool exact, int count, float* out) {
    const auto run = [&](auto merge) {
        for (Floats& metric : given_) metric = splat(no_metric);
        if (codebook_.group_size == 1)
            marginalise_one_position(positions[0], scale, merge);
        else
            marginalise(positions, scale, merge);
        write(count, out, merge);
    };
    exact ? run(Exact{}) : run(MaxLog{});
}

// Makes metrics_ the best that the whole group can do with each point. Returns the best of all.
Floats SoftSearch::add_other_positions(const Evidence* positions, float scale) {
    const Codebook& book = codebook_;
    const int u = book.group_size, v = book.primary_count, in_a = book.a.size(),
              points = points_.size();
    const Floats* totals = totals_.data();
    Floats *others = others_.data(), *metrics = metrics_.data(), best = splat(no_metric);
    for (int choice = 0; choice < book.antenna_choices(); ++choice, metrics += u * points) {
        measure(positions, scale, choice, metrics, MaxLog{});
        if (u == 1) {
            best = min(totals[0], best);
            continue;
        }
        for (int i = 0; i < 2 * u; ++i) others[i] = splat(no_metric);
        for (int pattern = 0; pattern < book.patterns; ++pattern) {
            const uint8_t* order = book.order(pattern);
            Floats sum{};
            for (int n = 0; n < u; ++n) sum += totals[2 * order[n] + (n >= v)];
            best = min(sum, best);
            for (int n = 0; n < u; ++n) {
                Floats& other = others[2 * order[n] + (n >= v)];
                other = min(sum, other);
            }
        }
        for (int j = 0; j < u; ++j)
            for (int set = 0; set < 2; ++set) {
                const Floats total = totals[2 * j + set], with_rest = others[2 * j + set];
                for (int i = set ? in_a : 0; i < (set ? points : in_a); ++i)
                    metrics[j * points + i] = (metrics[j * points + i] - total) + with_rest;
            }
    }
    return best;
}

void SoftSearch::moments(const Evidence* positions, float scale, float lambda, Samples* mean,
                         Floats* energy) {
    const Codebook& book = codebook_;
    const int u = book.group_size, T = book.antennas, count = points_.size();
    const Sample* points = points_.data();
    const Floats best = add_other_positions(positions, scale);
    for (int j = 0; j < u; ++j, mean += T) {
        for (int t = 0; t < T; ++t) mean[t] = Samples{};
        Floats total{}, weighted{};
        for (int choice = 0; choice < book.antenna_choices(); ++choice) {
            const Floats* metrics = &metrics_[(choice * u + j) * count];
            Floats x{}, y{}, xx{}, xy{}, yy{};
            for (int i = 0; i < count; ++i) {
                const Floats weight = rough_decay(metrics[i] - best);
                const Floats re = weight * points[i].real(), im = weight * points[i].imag();
                total += weight;
                x += re;
                y += im;
                xx += re * points[i].real();
                xy += re * points[i].imag();
                yy += im * points[i].imag();
            }
            const int real = book.real_antenna(choice), imag = book.imag_antenna(choice);
            const Quadratic form(positions[j], T, real, imag);
            weighted += (form.xx + lambda) * xx + form.xy * xy + (form.yy + lambda) * yy;
            mean[real].re += x;
            mean[imag].im += y;
        }
        const Floats share = 1.0f / max(total, splat(1e-20f));
        for (int t = 0; t < T; ++t) mean[t] = mean[t] * share;
        energy[j] = weighted * share;
    }
}

}  // namespace gfdm_im::GFDM_IM_ISA
