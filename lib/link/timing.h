// When, and at what phase, each part of a frame arrives.
//
// The carrier and the clock are straight lines over the frame. What the phase does beyond its line
// is kept for each training, and interpolated between them.
#pragma once

#include "link/kit.h"

namespace gfdm_im::link {

// Times are the transmitter's, in samples from the frame's start.
class Timing {
public:
    Timing(const Kit& kit, const Acquisition& acquisition, FramePlan plan);

    std::vector<double> times;   // of the trainings' middles
    std::vector<double> phases;  // there, beyond the carrier's
    double carrier;              // radians per sample
    double clock = 0;            // extra samples received per sample sent
    int centre;                  // the channel's delay at the first training
    int shift = 0;               // from there to the middle of the blocks' prefix
    float snr = 0;               // roughly, which tells what is worth correcting

    double delay_at(double time) const { return centre + clock * (time - times[0]); }
    double spacing() const { return times[1] - times[0]; }
    double block_time(size_t block) const;
    double mean_carrier() const;  // with the slope that is left in `phases`

    Placement training(size_t i, double delay) const;
    Placement training(size_t i) const { return training(i, delay_at(times[i])); }
    Placement block(size_t block) const;

    // Goes back to what was known without the trainings.
    void reset();
    // Whether that is too rough to tell how many turns lie between two trainings.
    bool needs_prefixes() const;
    // Each block's prefix repeats a block later, turned by the carrier. The clock turns it too, as
    // far as the signal's `centroid`, in radians per sample, lies off the carrier. Returns whether
    // the answer has moved enough to change the number of turns.
    bool consult_prefixes(const FrameSamples& samples, double centroid);
    // Takes the slopes out of `phases` and the trainings' delays, whose errors have this variance.
    void fit_lines(span<const double> delays, double variance);
    // Takes noise of this variance out of `phases`. Returns what FrameFacts calls phase_change.
    float smooth_phases(float variance);
    // Sets `shift` for a delay profile. Returns false if `centre` had better move by that much.
    bool place_prefix(span<const float> profile);

private:
    double stretching(int size) const;

    const Kit& k;
    const FramePlan plan_;
    const double acquired_carrier_;
    double rough_carrier_;  // before the trainings are asked
    const double carrier_error_;
};

}  // namespace gfdm_im::link
