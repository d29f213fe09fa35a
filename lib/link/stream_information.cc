#include "gfdm_im/stream_information.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gfdm_im {
namespace {

constexpr int most_streams = StreamInformation::max_streams;
constexpr double least_pivot = 1e-6;  // of a channel that cannot tell its streams apart
using Complex = std::complex<double>;
using Matrix = std::array<std::array<Complex, most_streams>, most_streams>;

// A stream's SINR behind the equaliser, and with the most that a detector wins back.
struct Sinr {
    float linear, cancelled;
};

// `gram` is the lower half of HᴴH over the noise.
void add_sinrs(const Matrix& gram, int streams, const StreamInformation::Model& model,
               std::vector<Sinr>& sinrs) {
    if (streams <= 1) {
        const float sinr = (streams ? gram[0][0] : (gram[0][0] + gram[1][1]) / 2.).real();
        return sinrs.push_back({sinr, sinr});
    }
    const double ridge = !model.zero_forcing;
    Matrix factor, inverse;  // both lower triangular
    double errors[most_streams] = {}, left = 1;
    for (int i = 0; i < streams; ++i) {
        double pivot = gram[i][i].real() / streams + ridge;
        for (int j = 0; j < i; ++j) {
            Complex sum = gram[i][j] / double(streams);
            for (int k = 0; k < j; ++k) sum -= factor[i][k] * std::conj(factor[j][k]);
            pivot -= std::norm(factor[i][j] = sum * inverse[j][j].real());
        }
        left *= pivot = std::max(pivot, least_pivot);
        inverse[i][i] = 1 / std::sqrt(pivot);
        errors[i] = 1 / pivot;
        for (int j = 0; j < i; ++j) {
            Complex sum = 0;
            for (int k = j; k < i; ++k) sum -= factor[i][k] * inverse[k][j];
            errors[j] += std::norm(inverse[i][j] = sum * inverse[i][i].real());
        }
    }
    for (int i = 0; i < streams; ++i) left *= errors[i];
    const double gain = std::pow(left, model.most / streams);
    for (int i = 0; i < streams; ++i)
        sinrs.push_back({float(1 / errors[i] - ridge), float(gain / errors[i] - ridge)});
}

std::vector<Matrix> grams(span<const Sample> response, size_t rx, size_t tx, double noise_var) {
    const size_t count = response.size() / (rx * tx);
    std::vector<Matrix> all(count);
    for (size_t k = 0; k < count; ++k)
        for (size_t i = 0; i < tx; ++i)
            for (size_t j = 0; j <= i; ++j) {
                for (size_t r = 0; r < rx; ++r)
                    all[k][i][j] += std::conj(Complex(response[(r * tx + i) * count + k])) *
                                    Complex(response[(r * tx + j) * count + k]);
                all[k][i][j] /= noise_var;
            }
    return all;
}

}  // namespace

StreamInformation::StreamInformation(std::vector<Candidate> candidates, Model model)
    : candidates_(std::move(candidates)), model_(model) {
    for (const auto& candidate : candidates_)
        require(candidate.streams >= 0 && candidate.streams <= max_streams &&
                    candidate.table.size() == candidates_[0].table.size() &&
                    candidate.table.size() >= 2,
                "a candidate needs up to eight streams and a table");
}

void StreamInformation::predict(span<const Sample> response, size_t rx, size_t tx, float noise_var,
                                span<float> out) const {
    require(rx && tx && tx <= max_streams && response.size() >= rx * tx && out.size() == 2 * size(),
            "the response does not fit its antennas");
    const std::vector<Matrix> subcarriers = grams(response, rx, tx, noise_var);
    std::vector<Sinr> sinrs;
    std::vector<std::array<int, 2>> places;  // of those on the grid
    for (size_t c = 0; c < size(); ++c) {
        const auto& [streams, regained, table] = candidates_[c];
        if (c == 0 || streams != candidates_[c - 1].streams) {
            const auto place = [&, last = table.size() - 2.f](float sinr) {
                const float at = (10 * std::log10(sinr) - model_.lowest_db) / model_.step_db + 0.5f;
                return at > 0 ? int(std::min(at, last)) : 0;  // NaN too
            };
            sinrs.clear(), places.clear();
            for (const Matrix& gram : subcarriers) add_sinrs(gram, streams, model_, sinrs);
            for (Sinr sinr : sinrs) places.push_back({place(sinr.linear), place(sinr.cancelled)});
        }
        float linear = 0, next = 0, cancelled = 0;
        for (const auto [low, high] : places)
            linear += table[low], next += table[low + 1], cancelled += table[high];
        const float count = places.size();
        const float share = std::clamp(regained * (linear / count - model_.from), 0.f, model_.most);
        out[c] = (linear + share / model_.most * (cancelled - linear)) / count;
        out[size() + c] = (next - linear) / (count * model_.step_db);
    }
}

}  // namespace gfdm_im
