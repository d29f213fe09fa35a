#include "link/kit.h"

#include "link/noise.h"

namespace gfdm_im::link {

// A training's bins keep the samples' noise power. A block's go back to samples as they are.
Kit::Kit(FrameTracker::Format format, span<const Sample> spectrum)
    : Format(format),
      fitter(rx, tx, spectrum, period / 2),
      taps(std::min<size_t>(fitter.taps, shape.positions())),
      links(fitter.links),
      trainings(spectrum.size(), fitter.taps / 2, 1 / std::sqrt(float(spectrum.size()))),
      blocks(shape.positions(), fitter.taps / 2, 1.f / shape.positions()),
      remove_tones(period),
      training(spectrum.begin(), spectrum.end()) {
    const int size = spectrum.size();
    filled = fitter.occupied * tx / size;
    for (int t = 0; t < tx; ++t) {
        for (int l = 0; l < fitter.taps; ++l)
            comb_turns.emplace_back(
                std::polar<double>(gain * std::sqrt(filled), two_pi * t * l / size));
        for (int bin = t; bin < size; bin += tx) {
            const bool is_sent = spectrum[bin] != Sample{};
            training_bands.push_back(is_sent ? band_of(bin, size, period) : no_band);
            bandwidth += is_sent * std::pow(two_pi * std::remainder(double(bin) / size, 1), 2);
        }
    }
    bandwidth = std::sqrt(bandwidth / (filled * size));
    for (int bin = 0; bin < blocks.size; ++bin) {
        const bool is_sent = spectrum[band_of(bin, blocks.size, size)] != Sample{};
        block_bands.push_back(is_sent ? band_of(bin, blocks.size, period) : no_band);
    }

    std::vector<int> sent;
    for (int bin = 0; bin < blocks.size; ++bin)
        if (block_bands[bin] != no_band) sent.push_back(bin);
    require(!sent.empty(), "the training lies outside the blocks' band");
    probe_tones.assign(probes * blocks.stride, 1);
    for (int i = 0; i < probes; ++i) {
        const int bin = sent[(2 * i + 1) * sent.size() / (2 * probes)];
        Sample* tone = &probe_tones[i * blocks.stride];
        rotate(tone, tone, blocks.size, {0, two_pi * bin / blocks.size});
    }
}

}  // namespace gfdm_im::link
