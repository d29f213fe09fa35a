// The channel that a frame's trainings show, and what they leave unexplained.
//
// The channel is a steady part, fitted to the trainings' mean, and if it fades a change for each
// training. Each has a delay profile of its own, measured on this frame. Between trainings the
// changes are interpolated for the Doppler spread that they show.
#pragma once

#include "link/soundings.h"

namespace gfdm_im::link {

class TrainingFit {
public:
    // Times the frame and fits it. The soundings are left holding what the fit does not explain,
    // without weights, and scaled by the root of their trust.
    TrainingFit(const Kit& kit, Soundings& soundings, Timing& timing);

    bool fades() const { return !changes_.empty(); }
    // The taps [rx][tx][taps] that blocks meet at a time.
    void taps_at(double time, Sample* out) const;

    Scatter residue;             // in units of the samples' power
    std::vector<float> misfits;  // [trainings], the residue's weighted power in each
    std::vector<float> signal;   // [rx], power per sample
    float channel_change = 0, phase_change = 0;  // as in FrameFacts

private:
    float change_between_trainings();
    std::vector<float> steady_profile();
    void refine_phases(const Signal& model);
    float fit_changes(float variation, float power);

    const Kit& k;
    Soundings& soundings_;
    Timing& timing_;
    float trusted_ = 0;          // the sum of the trainings' trust
    std::vector<float> levels_;  // [rx], each row's power over the mean
    Signal mean_, steady_, changes_;
    std::vector<float> errors_;  // of each change, over the signal's power
    double doppler_ = 0;
};

}  // namespace gfdm_im::link
