#include "detectors/base.h"

namespace gfdm_im {

GFDM_IM_EXPORT(make_linear)
GFDM_IM_EXPORT(make_ml_sic)

std::unique_ptr<Detector> Detector::make(const DetectorConfig& config) {
    config.shape.check(config.pulse, config.active);
    if (config.method == Method::ml_sic) return GFDM_IM_CHOOSE(make_ml_sic)(config);
    return GFDM_IM_CHOOSE(make_linear)(config);
}

}  // namespace gfdm_im
