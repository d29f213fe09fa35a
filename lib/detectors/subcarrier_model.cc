#include "gfdm_im/subcarrier_model.h"

#include <numbers>
#include <numeric>

#include "core/simd.h"

namespace gfdm_im {

SubcarrierModel::SubcarrierModel(int subcarriers, span<const Sample> weights,
                                 span<const double> noise_gains)
    : subcarriers_(subcarriers),
      subsymbols_(noise_gains.size()),
      weights_(weights.begin(), weights.end()),
      noise_gains_(noise_gains.begin(), noise_gains.end()),
      fft_(subcarriers, Fft::forward, noise_gains.size()) {
    require(positions() == subcarriers_ * subsymbols_,
            "the model needs a weight for each position");
    for (size_t n = 0; n < positions(); ++n)
        turns_.emplace_back(std::polar(1.0, -2 * std::numbers::pi * n / positions()));
}

// One call's work. Powers are doubles, so that taps of any scale can be squared.
class SubcarrierModel::Pass {
public:
    Pass(const SubcarrierModel& model, Output output, size_t rx)
        : model_(model),
          output_(output),
          K(model.subcarriers_),
          M(model.subsymbols_),
          N(K * M),
          rx_(rx),
          folded_(N),
          gains_(N),
          filter_(rx * N),
          power_(N),
          scales_(N),
          levels_(N) {}

    void set_channel(span<const Sample> taps, double noise_var) {
        std::ranges::fill(power_, 0);
        const auto& noise_gains = model_.noise_gains_;
        const double mean_noise_gain = std::reduce(noise_gains.begin(), noise_gains.end()) / M;
        for (size_t r = 0; r < rx_; ++r) {
            find_gains(taps.subspan(r * taps.size() / rx_, taps.size() / rx_));
            if (output_ == own_gain_only) average_gains();
            for (size_t f = 0; f < M; ++f) {
                const double whiten =
                    1 / (output_ == own_gain_only ? mean_noise_gain : noise_gains[f]);
                for (size_t i = f * K; i < (f + 1) * K; ++i) {
                    const Precise gain = gains_[i];
                    filter_[r * N + i] = std::conj(gain) * whiten;
                    power_[i] += (gain.real() * gain.real() + gain.imag() * gain.imag()) * whiten;
                }
            }
        }
        if (output_ == bins)
            scale_to_white_noise();
        else
            scale_to_unbiased(noise_var);
    }

    void run(const Sample* y, Sample* values, float* levels) {
        Sample* combined = output_ == bins ? values : folded_.data();
        std::fill_n(combined, N, Sample{});
        for (size_t r = 0; r < rx_; ++r) {
            transform(y + r * N, false, gains_.data());
            for (size_t i = 0; i < N; ++i)
                combined[i] += Sample(filter_[r * N + i] * scales_[i]) * gains_[i];
        }
        if (output_ != bins) transform(combined, true, values);
        std::ranges::copy(levels_, levels);
    }

private:
    using Precise = std::complex<double>;
    static constexpr double noise_floor = 1e-10, tiny = 1e-150, huge_variance = 1e30;

    // gains_[f][q]: the eigenvalues of H_q.
    void find_gains(span<const Sample> taps) {
        std::ranges::fill(folded_, Sample{});
        for (size_t f = 0; f < M; ++f)
            for (size_t delay = 0; delay < taps.size(); ++delay) {
                const size_t i = f * K + delay % K;
                folded_[i] += taps[delay] * model_.turns_[f * delay % N] * model_.weights_[i];
            }
        model_.fft_(folded_.data(), gains_.data());
    }

    // A circulant's diagonal is the mean of its eigenvalues.
    void average_gains() {
        for (size_t i = K; i < N; ++i) gains_[i] += gains_[i - K];
        for (size_t k = 0; k < K; ++k) gains_[k] = gains_[N - K + k] / float(M);
        for (size_t i = K; i < N; ++i) gains_[i] = gains_[i - K];
    }

    void scale_to_white_noise() {
        for (size_t i = 0; i < N; ++i) {
            const double gain = std::sqrt(power_[i]);
            scales_[i] = 1 / (gain + tiny);
            levels_[i] = gain;
        }
    }

    // (7), and the variance under (11), both divided by the bias. Where the bins' powers are equal,
    // as for own_gain_only, this is a plain division by the gain.
    void scale_to_unbiased(double noise_var) {
        const double mean_power = std::reduce(power_.begin(), power_.end()) / N;
        noise_var = std::max(noise_var, noise_floor * mean_power + tiny);
        for (size_t i = 0; i < N; ++i) scales_[i] = 1 / (power_[i] + noise_var);
        for (size_t k = 0; k < K; ++k) {
            double signal = tiny, error = 0;
            for (size_t i = k; i < N; i += K) {
                signal += power_[i] * scales_[i];
                error += noise_var * scales_[i];
            }
            const double unbias = M / signal, variance = std::min(error / signal, huge_variance);
            for (size_t i = k; i < N; i += K) {
                scales_[i] *= variance < huge_variance ? unbias : 0;
                levels_[i] = variance;
            }
        }
    }

    // The unitary M-point DFT down each column of [M][K].
    void transform(const Sample* in, bool inverse, Sample* __restrict out) const {
        const float unit = 1 / std::sqrt(float(M));
        std::fill_n(out, N, Sample{});
        for (size_t f = 0; f < M; ++f)
            for (size_t m = 0; m < M; ++m) {
                const Sample turn = model_.turns_[(inverse ? M - f : f) * m % M * K] * unit;
                for (size_t k = 0; k < K; ++k) out[f * K + k] += turn * in[m * K + k];
            }
    }

    const SubcarrierModel& model_;
    const Output output_;
    const size_t K, M, N, rx_;
    portable::Buffer<Sample> folded_, gains_;
    std::vector<Precise> filter_;
    std::vector<double> power_, scales_;
    std::vector<float> levels_;
};

void SubcarrierModel::equalise(Output output, span<const Sample> y, size_t rx,
                               span<const Sample> taps, span<const float> noise_vars,
                               span<Sample> values, span<float> levels) const {
    const size_t N = positions(), blocks = values.size() / N, channels = noise_vars.size();
    if (!blocks) return;
    require(rx > 0 && channels > 0 && blocks % channels == 0, "each channel needs an equal run");
    const size_t run = blocks / channels, tap_count = taps.size() / channels;
    Pass pass(*this, output, rx);
    for (size_t block = 0; block < blocks; ++block) {
        const size_t channel = block / run;
        if (block % run == 0)
            pass.set_channel(taps.subspan(channel * tap_count, tap_count), noise_vars[channel]);
        pass.run(&y[block * rx * N], &values[block * N], &levels[block * N]);
    }
}

}  // namespace gfdm_im
