// Estimates noise and interference across frequency and antennas, and whitens them.
//
// Spectra that hold no signal are summed into a covariance matrix for each band. A band has too few
// of them to stand alone, and how far its neighbours may help depends on the interferer: not at all
// beside a narrow one, widely under a wide one. So several widths of smoothing are tried, and each
// band takes the width at which its neighbours best predict it without its own help.
//
// The inverse of each band's Cholesky factor then whitens it. That turns down the bins that an
// interferer covers, or where antennas are to spare, only the direction that it comes from.
#pragma once

#include "link/vectors.h"

namespace gfdm_im::link {

// Antennas are related only within clusters, so that the work grows no faster than their number.
// A frame's trainings would not pin down a larger matrix anyway.
constexpr int cluster = 8;
constexpr int first_column(int row) { return row / cluster * cluster; }

// The clusters' lower triangles are stored row by row. lower(rows) is the number of entries.
constexpr size_t lower(int row, int column = 0) {
    const int within = row % cluster;
    return row / cluster * (cluster * (cluster + 1) / 2) + within * (within + 1) / 2 +
           column % cluster;
}

class Triangle;

// A lower triangle of antennas by antennas for each of `size` bins, with a row for each entry.
class BinMatrices {
public:
    BinMatrices(int rx, size_t size) : rx(rx), size(size), entries_(lower(rx) * size) {}

    int rx;
    size_t size;

    Sample* entry(size_t at) { return &entries_[at * size]; }
    const Sample* entry(size_t at) const { return &entries_[at * size]; }
    // A vector of bins from `first` on.
    void get(size_t first, Triangle& to) const;
    void set(size_t first, Triangle& from);

protected:
    Signal entries_;
};

class Whitener : public BinMatrices {
public:
    using BinMatrices::BinMatrices;
    // In place, on spectra [rx] that are `stride` apart.
    void apply(Sample* spectra, size_t stride) const;
};

// The sum of x xᴴ in each bin.
class Scatter : public BinMatrices {
public:
    using BinMatrices::BinMatrices;
    void add(const Sample* spectra, size_t stride);
    void fade(float keep);

    float count = 0;  // of spectra
};

// The same in bands, with the number of observations in each.
class Covariance : public BinMatrices {
public:
    // `bands` is a power of two, at least 32. `floor` [rx] is white noise to add.
    Covariance(const Scatter& scatter, size_t bands, span<const int> band_of_bin,
               span<const float> floor = {});

    struct Colour {
        float gain;           // in SNR that whitening would bring, as a factor
        bool is_significant;  // it is more than chance, and worth having
    };
    // Antennas that differ only in their level count as white.
    Colour colour() const;

    std::vector<float> counts;                  // [bands]
    std::vector<Sample> mean;                   // a lower triangle, over all bands
    std::vector<Sample> mean_whitener() const;  // likewise
    float power(int r) const { return mean[lower(r, r)].real(); }
};

class NoiseSpectrum {
public:
    // A rough one smooths over three bands on each side everywhere, in an eighth of the time.
    explicit NoiseSpectrum(const Covariance& covariance, bool is_rough = false);

    // For spectra of any size.
    Whitener whitener(size_t size) const;
    // Each band's noise power in row `row` of mixer x, for a lower triangle `mixer`.
    std::vector<float> power(span<const Sample> mixer, int row) const;
    // Each band's mean over the antennas.
    std::vector<float> power() const;
    // What is left in a typical band's quietest direction, which interferers do not reach.
    float floor() const;

    std::vector<uint8_t> used;  // [bands]

private:
    BinMatrices covariances_, whiteners_;
};

// The band of `bands` that bin `bin` of `size` lies in.
inline int band_of(size_t bin, size_t size, size_t bands) {
    const size_t band = (2 * bin * bands + size) / (2 * size);
    return band == bands ? 0 : band;
}

constexpr int no_band = -1;  // for a bin that is not to count

// The median over the bands that are used.
float typical(span<const float> values, span<const uint8_t> used);

}  // namespace gfdm_im::link
