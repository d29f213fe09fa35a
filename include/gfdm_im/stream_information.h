// Predicts the information in a mode's LLRs from the channel, for choosing among modes.
//
// On each subcarrier, a Cholesky factor of I + HᴴH/(s N0) gives the SINR of each of s streams
// behind an MMSE equaliser, and the capacity. A table turns a SINR into a modulation's information.
// A detector that cancels streams wins back a share of the capacity that the equaliser leaves.
#pragma once

#include "gfdm_im/types.h"

namespace gfdm_im {

// It never changes, so threads may share one.
class StreamInformation {
public:
    static constexpr int alamouti = 0, max_streams = 8;

    struct Candidate {
        int streams;  // on the first antennas, or `alamouti` on the first two
        // The share won back is regained * (information - from), from 0 up to `most`.
        float regained;
        std::vector<float> table;  // bits that an LLR tells of its bit, at each SINR of the grid
    };
    struct Model {
        float lowest_db, step_db;  // the grid
        float from, most;
        bool zero_forcing;  // in place of MMSE
    };
    StreamInformation(std::vector<Candidate> candidates, Model model);

    size_t size() const { return candidates_.size(); }

    // response [rx][tx][subcarriers] -> [2][candidates]: the information, and its slope per dB.
    void predict(span<const Sample> response, size_t rx, size_t tx, float noise_var,
                 span<float> out) const;

private:
    const std::vector<Candidate> candidates_;
    const Model model_;
};

}  // namespace gfdm_im
