#include "detectors/base.h"

namespace gfdm_im {

GFDM_IM_EXPORT(make_linear)
GFDM_IM_EXPORT(make_ml_sic)

std::unique_ptr<Detector> Detector::make(const DetectorConfig& config) {
    config.shape.check(config.pulse, config.active);
    require(config.list_size >= 0 && config.list_size <= 64, "a list holds at most 64 paths");
    require(config.list_size <= 1 || config.codebook.can_be_listed(),
            "the codebook has too many words for a list search");
    if (config.method == Method::ml_sic) return GFDM_IM_CHOOSE(make_ml_sic)(config);
    return GFDM_IM_CHOOSE(make_linear)(config);
}

}  // namespace gfdm_im
