#include "link/tones.h"

namespace gfdm_im::link {
namespace {

constexpr int most_tones = 4;
// In periods. A real spur keeps its phase over a stretch, and a stretch's cost is at -42 dB.
constexpr int transform_periods = 32, stretch_periods = 128;
// Over the mean of the bins nearby. A frame's own lines reach about 15 on one antenna.
constexpr float stands_out = 20;
constexpr int nearest = 3, farthest = 18;  // of those, in bins of a transform without padding
// The frequency is refined on sums over this share of the transform.
constexpr int chunks_per_transform = 8;

using Exact = std::complex<double>;

// Subtracts the tone near `frequency` from samples [from, to).
void subtract(FrameSamples& samples, int64_t from, int64_t to, double frequency, int chunk) {
    const int64_t count = to - from, chunks = count / chunk;
    Signal tone(count, 1);
    rotate(tone.data(), tone.data(), count, {0, two_pi * frequency});
    std::vector<Exact> sums;
    for (int r = 0; r < samples.rx; ++r)
        for (int64_t i = 0; i < chunks; ++i)
            sums.push_back(dot(samples.row(r) + from + i * chunk, &tone[i * chunk], chunk));
    // The phase gained over ever longer lags. Each is small once the one before is taken off.
    double step = 0;
    for (int64_t lag = 1; lag < chunks; lag = std::min(4 * lag, (2 * chunks + 2) / 3)) {
        Exact turn = 0;
        for (size_t row = 0; row < sums.size(); row += chunks)
            for (int64_t i = lag; i < chunks; ++i)
                turn += sums[row + i] * std::conj(sums[row + i - lag]);
        step += std::arg(turn * std::polar(1.0, -step * lag)) / lag;
        if (3 * lag >= 2 * chunks) break;
    }
    std::ranges::fill(tone, 1);
    rotate(tone.data(), tone.data(), count, {0, two_pi * frequency + step / chunk});
    for (int r = 0; r < samples.rx; ++r) {
        const Sample amplitude = dot(samples.row(r) + from, tone.data(), count) / float(count);
        add_scaled(samples.row(r) + from, -amplitude, tone.data(), count);
        samples.tones[r] += std::norm(amplitude) * count / samples.length;
    }
}

}  // namespace

ToneRemover::ToneRemover(int period)
    : size_(transform_periods * period), to_bins_(size_, Fft::forward) {}

std::optional<double> ToneRemover::operator()(FrameSamples& samples, int64_t first) const {
    // The stream may end before the frame's margin does, and the tone with it.
    int64_t count = samples.length - first;
    while (count > 0 && samples.row(0)[first + count - 1] == samples.row(0)[samples.length - 1])
        --count;
    const int64_t stretches = std::max<int64_t>(count / (stretch_periods * samples.period), 1);
    std::optional<double> strongest;
    for (int64_t i = 0; i < stretches && count > 0; ++i) {
        const int64_t from = first + count * i / stretches,
                      to = first + count * (i + 1) / stretches;
        for (int tone = 0; tone < most_tones; ++tone) {
            const auto frequency = strongest_line(samples, from, to);
            if (!frequency) break;
            subtract(samples, from, to, *frequency, size_ / chunks_per_transform);
            if (!strongest) strongest = frequency;
        }
    }
    return strongest;
}

std::optional<double> ToneRemover::strongest_line(const FrameSamples& samples, int64_t from,
                                                  int64_t to) const {
    const int count = std::min<int64_t>(size_, to - from), stride = size_ / count;
    Signal x(size_), bins(size_);
    std::vector<float> power(size_);
    for (int r = 0; r < samples.rx; ++r) {
        std::copy_n(samples.row(r) + (from + to - count) / 2, count, x.begin());
        to_bins_(x.data(), bins.data());
        add_power(bins.data(), power.data(), size_);
    }
    const int peak = std::ranges::max_element(power) - power.begin();
    float nearby = 0;
    for (int i = nearest; i <= farthest; ++i)
        for (int side : {-stride, stride}) nearby += power[(peak + i * side) & (size_ - 1)];
    if (!(power[peak] * 2 * (farthest - nearest + 1) > stands_out * nearby)) return {};
    return std::remainder(double(peak) / size_, 1);
}

}  // namespace gfdm_im::link
