#include "detectors/search.h"

#include <map>

namespace gfdm_im::GFDM_IM_ISA {
namespace {

constexpr double most_joint_work = 1 << 23;  // vector operations for one part

// For each pattern and part, a mask of the positions that take B.
std::vector<uint64_t> deal(const Codebook& codebook, int parts) {
    std::vector<uint64_t> masks(size_t(codebook.patterns) * parts);
    for (int pattern = 0; pattern < codebook.patterns; ++pattern)
        for (int n = codebook.primary_count; n < codebook.group_size; ++n) {
            const int j = codebook.position(pattern, n);
            masks[pattern * parts + j % parts] |= uint64_t{1} << j / parts;
        }
    return masks;
}

}  // namespace

Decisions::Decisions(const Codebook& codebook, int steps, int width)
    : codebook_(codebook),
      steps_(steps),
      width_(width),
      stride_(whole_vectors(width) + lanes),
      fields_(stride_ * steps * (codebook.group_size + 1)),
      bits_(size_t(steps) * width * codebook.group_bits + 8) {
    for (int byte = 0; byte < 256; ++byte) {
        uint8_t bits[8];
        for (int i = 0; i < 8; ++i) bits[i] = byte >> (7 - i) & 1;
        std::memcpy(&bits_of_byte_[byte], bits, 8);
    }
}

Ints Decisions::update(int step, int first, const Ints* fields, Ints accept) {
    const int count = codebook_.group_size + 1;
    const size_t stride = stride_;
    int32_t* at = &fields_[step * count * stride + first];
    Ints differences{};
    for (int i = 0; i < count; ++i, at += stride) {
        const Ints before = load<Ints>(at), difference = before ^ fields[i];
        differences |= difference;
        store(at, before ^ (difference & accept));
    }
    return differences != 0;
}

void Decisions::write_bits(span<uint8_t> bits) {
    const Codebook& book = codebook_;
    const int u = book.group_size, v = book.primary_count, a_bits = book.a_bits;
    const int b_bits = book.b_bits, head_bits = book.antenna_bits + book.index_bits;
    const int width = width_, group_bits = book.group_bits, pattern_mask = book.patterns - 1;
    const size_t stride = stride_;
    uint8_t* out = bits_.data();
    // Writes eight bytes and keeps `count` of them.
    const auto put = [&out, table = bits_of_byte_](int value, int count) {
        store(out, table[uint8_t(value << (8 - count))]);
        out += count;
    };
    for (int step = 0; step < steps_; ++step) {
        const int32_t *heads = &fields_[step * (u + 1) * stride], *labels = heads + stride;
        if (u == 1 && group_bits <= 8) {
            for (int l = 0; l < width; ++l) put(heads[l] << a_bits | labels[l], group_bits);
            continue;
        }
        for (int l = 0; l < width; ++l) {
            const int head = heads[l];
            for (int left = head_bits; left > 0; left -= 8)
                put(head >> std::max(left - 8, 0), std::min(left, 8));
            const uint8_t* order = book.order(head & pattern_mask);
            for (int n = 0; n < v; ++n) put(labels[order[n] * stride + l], a_bits);
            if (b_bits)
                for (int n = v; n < u; ++n) put(labels[order[n] * stride + l], b_bits);
        }
    }
    std::copy_n(bits_.data(), bits.size(), bits.data());
}

// The metric of a part with one position.
class Search::Single {
public:
    explicit Single(const Codebook& codebook) : antennas_(codebook.antennas) {}

    static constexpr int width() { return 1; }
    GFDM_IM_INLINE void set(Evidence e, int real, int imag) { form_ = {e, antennas_, real, imag}; }
    GFDM_IM_INLINE void set_where(Ints mask, Evidence e, int real, int imag) {
        const Quadratic other(e, antennas_, real, imag);
        for (auto term :
             {&Quadratic::xx, &Quadratic::xy, &Quadratic::yy, &Quadratic::x, &Quadratic::y})
            form_.*term = mask ? other.*term : form_.*term;
    }
    GFDM_IM_INLINE Floats operator()(const Sample* points) const { return form_(*points); }

private:
    const int antennas_;
    Quadratic form_{};
};

// The metric of a part with several positions: a quadratic in their real and imaginary parts.
class Search::Joint {
public:
    Joint(const Codebook& codebook, int width, Floats* coefficients)
        : antennas_(codebook.antennas), width_(width), coefficients_(coefficients) {}

    static int size(int width) { return triangle(2 * width) + 2 * width; }
    int width() const { return width_; }

    void set(Evidence e, int real, int imag) { set_where(Ints{} - 1, e, real, imag); }
    void set_where(Ints mask, Evidence e, int real, int imag) {
        const auto index = [&](int i) { return i / 2 * antennas_ + (i % 2 ? imag : real); };
        Floats* next = coefficients_;
        const auto put = [&](Floats value) {
            *next = mask ? value : *next;
            ++next;
        };
        for (int i = 0; i < 2 * width_; ++i) {
            put(-2.0f * (i % 2 ? e.b[index(i)].im : e.b[index(i)].re));
            for (int j = 0; j <= i; ++j) {
                const Samples p = e.P[index(j) * width_ * antennas_ + index(i)];
                put((i == j ? 1.0f : 2.0f) * (i % 2 == j % 2 ? p.re : i % 2 ? p.im : -p.im));
            }
        }
    }
    Floats operator()(const Sample* points) const {
        const float* x = reinterpret_cast<const float*>(points);
        const Floats* next = coefficients_;
        Floats metric{};
        for (int i = 0; i < 2 * width_; next += i + 2, ++i) {
            if (x[i] == 0) continue;
            Floats sum = next[0];
            for (int j = 0; j <= i; ++j) sum += next[j + 1] * x[j];
            metric += sum * x[i];
        }
        return metric;
    }

private:
    const int antennas_, width_;
    Floats* coefficients_;
};

bool Search::feasible(const Codebook& codebook, int width) {
    auto masks = deal(codebook, codebook.group_size / width);
    std::sort(masks.begin(), masks.end());
    masks.erase(std::unique(masks.begin(), masks.end()), masks.end());
    double candidates = 0;
    for (uint64_t mask : masks) {
        const int in_b = std::popcount(mask);
        candidates += std::exp2((width - in_b) * codebook.a_bits + in_b * codebook.b_bits);
    }
    return candidates * codebook.antenna_choices() * Joint::size(width) <= most_joint_work;
}

Search::Search(const Codebook& codebook, int positions_per_part)
    : codebook_(codebook),
      width_(positions_per_part),
      parts_(codebook.group_size / width_),
      coefficients_(Joint::size(width_)),
      fields_(codebook.group_size + 1),
      points_(codebook.group_size) {
    std::map<uint64_t, int> known;
    for (uint64_t mask : deal(codebook, parts_)) {
        const auto [found, is_new] = known.try_emplace(mask, kinds_.size());
        if (is_new) list_candidates(mask);
        kind_of_.push_back(found->second);
    }
    minima_.resize(parts_ * kinds_.size());
}

void Search::list_candidates(uint64_t takes_b) {
    const int in_b = std::popcount(takes_b);
    const int count = 1 << ((width_ - in_b) * codebook_.a_bits + in_b * codebook_.b_bits);
    kinds_.push_back({int(labels_.size()) / width_, count});
    for (int candidate = 0; candidate < count; ++candidate)
        for (int position = 0, rest = candidate; position < width_; ++position) {
            const auto& points = takes_b >> position & 1 ? codebook_.b : codebook_.a;
            labels_.push_back(rest % points.size());
            candidates_.push_back(points[labels_.back()]);
            rest /= points.size();
        }
}

void Search::run(const Evidence* parts) {
    if (codebook_.group_size == 1)
        run_one_position(parts[0]);
    else if (width_ == 1)
        run_with(parts, Single(codebook_));
    else
        run_with(parts, Joint(codebook_, width_, coefficients_.data()));
}

void Search::set_antennas(Ints choice) {
    imag_antenna_ = choice & (codebook_.antennas - 1);
    real_antenna_ = codebook_.quadrature ? choice >> codebook_.antenna_bits / 2 : choice;
}

// Without patterns there are no sums to compare, and one pass finds everything.
void Search::run_one_position(Evidence evidence) {
    const Codebook& book = codebook_;
    const Sample* points = book.a.data();
    const int count = book.a.size();
    Floats best = splat(no_metric);
    Ints word{}, next{};
    for (int choice = 0; choice < book.antenna_choices(); ++choice) {
        const Quadratic form(evidence, book.antennas, book.real_antenna(choice),
                             book.imag_antenna(choice));
        for (int i = 0; i < count; ++i, next += 1) {
            const Floats metric = form(points[i]);
            word = metric < best ? next : word;
            best = min(metric, best);
        }
    }
    const Ints label = word & (count - 1);
    Samples point{};
    for (int i = 0; i < count; ++i)
        point = {label == i ? points[i].real() : point.re,
                 label == i ? points[i].imag() : point.im};
    fields_[0] = word >> book.a_bits;
    fields_[1] = label;
    points_[0] = point;
    set_antennas(fields_[0]);
}

template <class Form>
void Search::run_with(const Evidence* parts, Form form) {
    const Codebook& book = codebook_;
    const int kinds = kinds_.size(), count = parts_;
    const Sample* candidates = candidates_.data();
    Floats* minima = minima_.data();
    Floats best = splat(no_metric);
    Ints head{}, next{};
    for (int choice = 0; choice < book.antenna_choices(); ++choice) {
        for (int part = 0; part < count; ++part) {
            form.set(parts[part], book.real_antenna(choice), book.imag_antenna(choice));
            for (int kind = 0; kind < kinds; ++kind) {
                const Range range = kinds_[kind];
                Floats lowest = splat(no_metric);
                for (int i = range.first; i < range.first + range.count; ++i)
                    lowest = min(form(candidates + i * form.width()), lowest);
                minima[part * kinds + kind] = lowest;
            }
        }
        const int32_t* kind = kind_of_.data();
        for (int pattern = 0; pattern < book.patterns; ++pattern, next += 1) {
            Floats sum{};
            for (int part = 0; part < count; ++part) sum += minima[part * kinds + *kind++];
            head = sum < best ? next : head;
            best = min(sum, best);
        }
    }
    fields_[0] = head;
    const Ints choice = head >> book.index_bits, row = (head & (book.patterns - 1)) * count;
    set_antennas(choice);
    for (int part = 0; part < count; ++part) {
        for (int other = 0; other < book.antenna_choices(); ++other)
            form.set_where(choice == other, parts[part], book.real_antenna(other),
                           book.imag_antenna(other));
        Ints kind;
        for (int lane = 0; lane < lanes; ++lane) kind[lane] = kind_of_[row[lane] + part];
        choose_points(part, kind, form);
    }
}

template <class Form>
void Search::choose_points(int part, Ints kind, const Form& form) {
    const int width = form.width();
    Floats best = splat(no_metric);
    Ints winner{};
    for (int other = 0; other < int(kinds_.size()); ++other) {
        const Range range = kinds_[other];
        const Floats penalty = kind == other ? 0 : splat(no_metric);
        for (int i = range.first; i < range.first + range.count; ++i) {
            const Floats metric = form(&candidates_[i * width]) + penalty;
            winner = metric < best ? i * width : winner;
            best = min(metric, best);
        }
    }
    for (int position = 0; position < width; ++position) {
        Ints label{};
        Samples point{};
        for (int i = position; i < int(labels_.size()); i += width) {
            const Ints won = winner == i - position;
            label = won ? int(labels_[i]) : label;
            point = {won ? candidates_[i].real() : point.re,
                     won ? candidates_[i].imag() : point.im};
        }
        fields_[1 + position * parts_ + part] = label;
        points_[position * parts_ + part] = point;
    }
}

}  // namespace gfdm_im::GFDM_IM_ISA
