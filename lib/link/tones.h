// Takes steady tones, such as a radio's spurs, out of a frame.
//
// A tone gathers in one bin of a long transform, where the signal is spread over thousands. Its
// frequency is refined over a stretch of the frame, and its least-squares fit is subtracted there.
// That costs the signal one dimension in each stretch. A weaker tone is left to the whitening.
#pragma once

#include <optional>

#include "gfdm_im/fft.h"
#include "link/samples.h"

namespace gfdm_im::link {

// One ToneRemover may run on several threads at once.
class ToneRemover {
public:
    explicit ToneRemover(int period);

    // Returns the strongest tone's frequency in cycles per sample, if there was one. Samples
    // before `first` repeat by design, and are not searched.
    std::optional<double> operator()(FrameSamples& samples, int64_t first) const;

private:
    std::optional<double> strongest_line(const FrameSamples& samples, int64_t from,
                                         int64_t to) const;

    const int size_;
    const Fft to_bins_;
};

}  // namespace gfdm_im::link
