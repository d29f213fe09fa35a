// ML-SIC in three steps: null the other subcarriers (equalizer.h), run the paper's algorithm on
// each subcarrier (sic.h), then cancel the neighbours' decisions and run it again.
#include <optional>

#include "detectors/base.h"
#include "detectors/sic.h"
#include "detectors/soft_canceller.h"

namespace gfdm_im::GFDM_IM_ISA {
namespace {

constexpr float smallest_lambda = 4e-6f;  // per receive antenna; single precision resolves no less
constexpr int refinements = 2;            // even clusters, then odd ones

// The smallest squared distance between two points of the codebook, or 1 if that is less.
float closest_points(const Codebook& codebook) {
    std::vector<Sample> points = codebook.a;
    if (codebook.group_size > 1) points.insert(points.end(), codebook.b.begin(), codebook.b.end());
    float closest = 1;
    for (size_t i = 0; i < points.size(); ++i)
        for (size_t j = 0; j < i; ++j)
            closest = std::min(closest, std::norm(points[i] - points[j]));
    return closest;
}

template <int T>
class MlSic final : public DetectorBase {
public:
    explicit MlSic(const DetectorConfig& config)
        : DetectorBase(config),
          refine_(config.refine),
          leak_matters_(pulse_.leak() > 2e-3f * closest_points(codebook_)),
          gram_(config.shape, config.active, pulse_, front_),
          equalizer_(gram_),
          own_(M, K),
          soft_(gram_, dft_, codebook_, layout_),
          symbols_(M, T, K),
          planes_(M, T, K),
          residual_(M, T, K) {
        if (Sic<T>::feasible(layout_) && Search::feasible(codebook_, layout_.shared)) {
            search_.emplace(codebook_, layout_.shared);
            first_.emplace(layout_, *search_, dft_);
            again_.emplace(layout_, *search_, dft_);
        } else {
            llrs_.resize(bits_per_block());
        }
    }

private:
    void new_channel() override {
        lambda_ = regulariser(front_.noise_var() * T, smallest_lambda * std::max(front_.rx(), T));
        tolerance_ = 0.03f * noise_var();
        // With fewer receive antennas, nothing nulls the leak of the other transmit antennas.
        const bool follow_leak =
            leak_matters_ || (front_.rx() < T && pulse_.leak() > 10 * tolerance_);
        gram_.update_channel();
        equalizer_.factor(lambda_, follow_leak ? 0.02 : 0.1, follow_leak);
        if (pulse_.coupled())
            for (int q = 0; q < M; ++q) {
                gram_.diagonal(tolerance_, lambda_, q, own_.diagonal());
                own_.factor(q, lambda_ / 2);
            }
        hard_is_ready_ = soft_is_ready_ = false;
    }

    void estimate() {
        gram_.update_block();
        dft_.run<+1>(equalizer_.solve(), estimate_);
    }

    void hard(span<uint8_t> bits) override {
        if (!search_) {  // a subcarrier is too large to factor or to search jointly
            soft(false, {}, llrs_);
            std::ranges::transform(llrs_, bits.begin(), [](float llr) { return llr > 0; });
            return;
        }
        const bool refine = refine_ && pulse_.coupled();
        if (!std::exchange(hard_is_ready_, true)) {
            first_->factor(equalizer_.chain().diagonal(), lambda_);
            if (refine) again_->factor(own_.diagonal(), lambda_);
        }
        estimate();
        first_->detect(estimate_, every_cluster, decisions_, refine ? &symbols_ : nullptr);
        for (int pass = 0; refine && pass < refinements; ++pass) {
            cancel_neighbours();
            if (!again_->detect(estimate_, pass % 2, decisions_, &symbols_)) break;
        }
        decisions_.write_bits(bits);
    }

    // x̂ = d + (G_kk + λI)⁻¹ (H̃ᴴy - (G + λI) d), in which a subcarrier's own d cancels out.
    void cancel_neighbours() {
        dft_.run<-1>(symbols_, planes_);
        gram_.multiply(tolerance_, planes_, residual_, true);
        for (int q = 0; q < M; ++q)
            for (int k = 0; k < K; k += lanes) {
                auto d = planes_.at(q, k).template column<T>(),
                     r = residual_.at(q, k).template column<T>();
                r.add(d, splat(-lambda_));
                d.add(own_.reduced(q, k).solve(r), splat(1));
                planes_.at(q, k).set(d);
            }
        dft_.run<+1>(planes_, estimate_);
    }

    void soft(bool exact, span<const float> priors, span<float> llrs) override {
        const auto& all = equalizer_.chain();
        if (!std::exchange(soft_is_ready_, true))
            soft_.factor(all, pulse_.coupled() ? own_ : all, lambda_);
        estimate();
        soft_.llrs(estimate_, refine_ && (M > 1 || pulse_.coupled()), tolerance_, noise_var(),
                   exact, priors, llrs);
    }

    const bool refine_, leak_matters_;
    Gram<Floats, T> gram_;
    Equalizer<Floats, T> equalizer_;
    Chain<Floats, T> own_;  // G_kk + λI: each subcarrier with the others known
    SoftCanceller<T> soft_;
    std::optional<Search> search_;
    std::optional<Sic<T>> first_, again_;
    Rows<Floats> symbols_, planes_, residual_;
    std::vector<float> llrs_;
    float lambda_ = 0, tolerance_ = 0;
    bool hard_is_ready_ = false, soft_is_ready_ = false;
};

}  // namespace

std::unique_ptr<Detector> make_ml_sic(const DetectorConfig& config) {
    return make_for_antennas<MlSic>(config);
}

}  // namespace gfdm_im::GFDM_IM_ISA
