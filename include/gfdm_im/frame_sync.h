// Finds frames in a stream and reads their headers' soft bits. docs/frame.md gives the format.
//
// A preamble is five periods of P samples with signs + + + - +, so products of samples one period
// apart have signs + + - -. FrameScanner correlates with that pattern. Its sum is zero, so DC and
// tones cancel, and it needs only a few sums over hops of P/8 samples. At each peak, Acquirer
// checks for the known sequence at every whole number of bins of carrier offset.
#pragma once

#include <optional>

#include "gfdm_im/fft.h"
#include "gfdm_im/types.h"

namespace gfdm_im {

// What a preamble and header tell about their frame.
struct Acquisition {
    int64_t start;             // of the frame, delayed by the channel's mean delay
    double carrier;            // radians per sample
    bool is_clear;             // the match is far beyond what chance reaches
    bool has_tone;             // a bin of the header stands far above the rest
    std::vector<Sample> dc;    // [rx]
    std::vector<float> noise;  // [rx], power per sample
    std::vector<float> llrs;   // of the header's coded bits
};

// One Acquirer may run on several threads at once.
class Acquirer {
public:
    // `preamble` is a period's spectrum [P]. Bin i of the header's [4P] carries coded bit
    // header_bits[i] times header_chips[i], which is zero on empty bins. The search covers
    // `reach` bins of carrier offset on each side.
    Acquirer(int rx, span<const Sample> preamble, span<const Sample> header_chips,
             span<const int32_t> header_bits, int reach);

    const int rx, period;
    const int occupied;  // bins of the preamble

    // Samples are [rx][view()], and the preamble starts about one period in. `carrier` is right
    // but for whole bins. Gives nothing if this is no preamble.
    size_t view() const { return 11 * size_t(period); }
    std::optional<Acquisition> acquire(span<const Sample> samples, double carrier) const;

private:
    class Attempt;
    const std::vector<Sample> preamble_, header_chips_;
    const std::vector<int32_t> header_bits_;
    const int reach_;
    const Fft to_bins_, to_delays_, to_header_bins_;
};

struct PreambleScore {
    float height;  // peaks where a preamble starts
    bool significant;
    Sample correlation;
};

// Holds the stream's recent samples. Its results do not depend on where the stream is cut.
// NaN, infinite and absurdly large samples count as zero.
class FrameScanner {
public:
    explicit FrameScanner(const Acquirer& acquirer);

    // Appends `count` samples of each antenna. Samples before `keep` may be forgotten.
    std::vector<Acquisition> push(span<const Sample* const> antennas, size_t count, int64_t keep);
    // Copies [rx][count] from `start` on, with zeros for samples that are not held.
    void read(int64_t start, span<Sample> out) const;
    // Forgets the past, so that nothing is found across this point.
    void restart();

    int rx() const { return acquirer_.rx; }
    int64_t end() const { return first_ + int64_t(length_); }

    size_t invalid = 0, clipped = 0;
    double energy = 0;

private:
    void score_hops();
    bool is_peak(size_t hop) const;
    void forget(int64_t keep);

    const Acquirer acquirer_;
    const size_t hop_;
    std::vector<std::vector<Sample>> held_;  // [rx], from sample first_ on, and room for more
    std::vector<PreambleScore> scores_;      // of a preamble at each hop from first_ on
    int64_t first_ = 0;
    size_t length_ = 0;    // samples held
    size_t examined_ = 0;  // hops
};

}  // namespace gfdm_im
