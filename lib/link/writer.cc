#include "gfdm_im/frame_writer.h"
#include "link/vectors.h"

namespace gfdm_im {

using link::Signal;

FrameWriter::FrameWriter(int tx, span<const Sample> preamble, span<const Sample> header_chips,
                         span<const Sample> training, float gain)
    : tx(tx),
      preamble_(preamble.begin(), preamble.end()),
      header_chips_(header_chips.begin(), header_chips.end()),
      training_(training.begin(), training.end()),
      gain_(gain),
      to_time_(header_chips.size() / std::max(tx, 1), Fft::inverse, tx) {}

size_t FrameWriter::write(span<const uint8_t> header, span<const uint8_t> bits, Stages stages,
                          FramePlan plan, span<Sample> frame) const {
    const size_t length = frame.size() / tx, bins = header_chips_.size() / tx;
    const BlockShape shape = stages.modem.shape();
    const size_t run = plan.run, size = shape.samples(), mapped = stages.codebook.antennas;
    const size_t antennas = stages.stc ? 2 : mapped;
    const size_t block_bits =
        stages.places.size() / stages.codebook.group_size * stages.codebook.group_bits;
    require(header.size() == bins && bits.size() == plan.blocks.size() * block_bits,
            "the bits do not fit the frame");
    require(antennas <= tx && run == (stages.stc ? 2 : 1) && plan.blocks.size() % run == 0 &&
                (!stages.stc || (mapped == 1 && stages.stc->shape().samples() == size)),
            "the stages do not fit the frame");

    size_t clipped = 0;
    const auto put = [&](size_t antenna, size_t at, const Sample* from, size_t count, float gain) {
        require(at <= length && count <= length - at, "a part lies outside the frame");
        clipped += link::copy_clipped(from, frame.data() + antenna * length + at, count, gain);
    };

    Signal spectra(header_chips_.size()), body(spectra.size());
    for (size_t t = 0; t < tx; ++t)
        for (size_t k = 0; k < bins; ++k)
            spectra[t * bins + k] = header_chips_[t * bins + k] * (2.f * header[k] - 1);
    to_time_(spectra.data(), body.data());
    const size_t preamble = preamble_.size() / tx, training = training_.size() / tx;
    for (size_t t = 0, prefix = bins / 8; t < tx; ++t) {
        put(t, 0, preamble_.data() + t * preamble, preamble, 1);
        put(t, preamble, &body[(t + 1) * bins - prefix], prefix, 1);
        put(t, preamble + prefix, &body[t * bins], bins, 1);
        for (int start : plan.trainings)
            put(t, start, training_.data() + t * training, training, 1);
    }

    Signal symbols(run * mapped * shape.positions()), blocks(run * mapped * size);
    Signal pair(stages.stc ? 4 * size : 0), silence(antennas < tx ? size : 0);
    for (size_t first = 0; first < plan.blocks.size(); first += run) {
        stages.codebook.map(bits.subspan(first * block_bits, run * block_bits), stages.places,
                            shape.positions(), symbols);
        stages.modem.modulate(symbols, blocks);
        if (stages.stc) stages.stc->encode(blocks, pair);
        const Sample* rows = stages.stc ? pair.data() : blocks.data();
        for (size_t i = 0; i < run; ++i)
            for (size_t t = 0; t < tx; ++t) {
                const Sample* row =
                    t < antennas ? rows + (i * antennas + t) * size : silence.data();
                put(t, plan.blocks[first + i], row, size, gain_);
            }
    }
    return clipped;
}

}  // namespace gfdm_im
