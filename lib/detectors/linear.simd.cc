// ZF-SDD and MMSE-JDD: (25), (28), (30) and (31) of Öztürk, Basar and Çırpan (2017).
//
// They run in double precision. HᴴH squares the channel's condition number, and these detectors
// are used at 40 dB and more, where the deepest fades make the errors.
#include "detectors/base.h"
#include "detectors/equalizer.h"
#include "detectors/groups.h"

namespace gfdm_im::GFDM_IM_ISA {
namespace {

constexpr float smallest_lambda = 1e-11f;

template <int T>
class Linear final : public DetectorBase {
public:
    explicit Linear(const DetectorConfig& config)
        : DetectorBase(config),
          method_(config.method),
          gram_(config.shape, config.active, pulse_, front_),
          equalizer_(gram_),
          search_(Search::make(codebook_, 1, Antennas::separate)),
          groups_(codebook_, layout_, Antennas::separate),
          bin_factors_(M * whole_vectors(K) / lanes),
          bins_(M, T, K),
          planes_(M, T, K),
          bin_covariance_(M, triangle(T), K),
          covariance_(M, triangle(T), K),
          precision_(1, triangle(T), K) {}

private:
    void new_channel() override {
        gram_.update_channel();
        lambda_ = -1;
        has_precision_ = false;
    }

    void hard(span<uint8_t> bits) override {
        estimate(method_ == Method::mmse_jdd ? 1 : codebook_.antennas);
        groups_.decide(
            [&](int m, int k, Metric<T>& metric) {
                metric.P = {};
                metric.P.add_to_diagonal(1);
                metric.b = estimate_.at(m, k).template column<T>();
            },
            *search_, decisions_);
        decisions_.write_bits(bits);
    }

    // LLRs use the whole T x T covariance of a position's error, and so the true λ.
    void soft(bool exact, span<const float> priors, span<float> llrs) override {
        estimate(codebook_.antennas);
        if (!std::exchange(has_precision_, true)) {
            if (method_ == Method::zf_sdd)
                zero_forcing_precision();
            else
                subsymbol_precision(equalizer_.chain(), lambda_, precision_);
        }
        groups_.set_priors(priors);
        groups_.llrs(
            [&](int m, int k, Metric<T>& metric) {
                metric.set(precision_.at(0, k), estimate_.at(m, k), lambda_);
            },
            noise_var(), exact, llrs);
    }

    void estimate(float noise_weight) {
        if (method_ == Method::zf_sdd) return force_zeros();
        const float lambda = regulariser(front_.noise_var() * noise_weight, 100 * smallest_lambda);
        if (std::exchange(lambda_, lambda) != lambda) equalizer_.factor(lambda, 1e-9, true);
        gram_.update_block();
        dft_.run<+1>(equalizer_.solve(), estimate_);
    }

    Cholesky<Wide, T>& bin_factor(int q, int k) { return bin_factors_[k / lanes * M + q]; }

    void force_zeros() {
        const bool factored = std::exchange(lambda_, smallest_lambda) > 0;
        gram_.combine(bins_);
        for (int q = 0; q < M; ++q) {
            for (int k = 0; k < K; k += lanes) {
                if (!factored) {
                    auto bin = gram_.bins().at(q, k).template hermitian<T>();
                    bin.add_to_diagonal(smallest_lambda);
                    bin_factor(q, k).factor(bin, smallest_lambda);
                }
                const Cursor<Wide> at = bins_.at(q, k);
                at.set(bin_factor(q, k).solve(at.column<T>()));
            }
            pulse_.apply(PulseModel::inverse, all_taps, q, bins_, planes_);
        }
        dft_.run<+1>(planes_, estimate_);
    }

    void zero_forcing_precision() {
        for (int q = 0; q < M; ++q) {
            for (int k = 0; k < K; k += lanes)
                bin_covariance_.at(q, k).set_hermitian(bin_factor(q, k).inverse());
            PulseModel::spread(pulse_.inverse_taps(q), -1, q, bin_covariance_, covariance_);
        }
        const auto covariance = [&](int q, int k) {
            return covariance_.at(q, k).template hermitian<T>();
        };
        subsymbol_precision<Wide, T>(M, 1e-4f, covariance, precision_);
    }

    const Method method_;
    Gram<Wide, T> gram_;
    Equalizer<Wide, T> equalizer_;
    const std::unique_ptr<Search> search_;
    Groups<T> groups_;
    Buffer<Cholesky<Wide, T>> bin_factors_;
    Rows<Wide> bins_, planes_, bin_covariance_, covariance_;
    Rows<Floats> precision_;
    float lambda_ = -1;  // what the factors are for; negative while there are none
    bool has_precision_ = false;
};

}  // namespace

std::unique_ptr<Detector> make_linear(const DetectorConfig& config) {
    return make_for_antennas<Linear>(config);
}

}  // namespace gfdm_im::GFDM_IM_ISA
