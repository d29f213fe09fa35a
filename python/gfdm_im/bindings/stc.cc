// The TR-STC encoder and combiner.
#include "gfdm_im/stc.h"

#include "bind.h"

namespace gfdm_im {
namespace {

StcChannels channels_of(const TrStc& stc, const Array<Sample>& h) {
    const size_t rx = h.shape(1), length = h.shape(3);
    require(rx > 0 && length <= stc.shape().positions(), "a channel cannot outlast a block");
    return {view(h), leading(h, {rx, 2, length}), rx, length};
}

size_t count_blocks(const TrStc& stc, const Array<Sample>& y, StcChannels h) {
    const size_t blocks = leading(y, {h.rx, stc.shape().samples()});
    require(h.count ? blocks % (2 * h.count) == 0 : blocks == 0, "each channel needs whole pairs");
    return blocks;
}

Array<Sample> encode(const TrStc& self, const Array<Sample>& x) {
    const size_t length = self.shape().samples(), blocks = leading(x, {length});
    require(blocks % 2 == 0, "the encoder needs whole pairs");
    auto antennas = empty<Sample>({blocks, 2, length});
    without_gil(&TrStc::encode, self, view(x), writable(antennas));
    return antennas;
}

Array<Sample> equalize(const TrStc& self, const Array<Sample>& y, const Array<Sample>& taps) {
    const StcChannels h = channels_of(self, taps);
    auto x = empty<Sample>({count_blocks(self, y, h), self.shape().samples()});
    without_gil(&TrStc::equalize, self, view(y), h, writable(x));
    return x;
}

py::tuple whiten(const TrStc& self, const Array<Sample>& y, const Array<Sample>& taps) {
    const StcChannels h = channels_of(self, taps);
    auto x = empty<Sample>({count_blocks(self, y, h), 1, self.shape().samples()});
    auto equivalent = empty<Sample>({h.count, 1, 1, self.shape().positions()});
    without_gil(&TrStc::whiten, self, view(y), h, writable(x), writable(equivalent));
    return py::make_tuple(x, equivalent);
}

Array<Sample> equalize_spectra(const TrStc& self, const Array<Sample>& y,
                               const Array<Sample>& responses) {
    const StcChannels h = channels_of(self, responses);
    require(h.length == self.shape().positions(), "a response needs one value for each bin");
    auto spectra = empty<Sample>({count_blocks(self, y, h), h.length});
    without_gil(&TrStc::equalize_spectra, self, view(y), h, writable(spectra));
    return spectra;
}

Array<float> noise_gains(const TrStc& self, const Array<Sample>& taps, const Array<int32_t>& bins,
                         const Array<float>& weights) {
    const StcChannels h = channels_of(self, taps);
    require(leading(bins, {}) == leading(weights, {}), "each bin needs a weight");
    for (size_t bin : view(bins)) require(bin < self.shape().positions(), "no such bin");
    auto gains = empty<float>({h.count, size_t(self.shape().subcarriers)});
    without_gil(&TrStc::noise_gains, self, h, view(bins), view(weights), writable(gains));
    return gains;
}

const Binder binder([](py::module_& m) {
    py::class_<TrStc>(m, "TrStc")
        .def(py::init([](BlockShape shape, const Array<float>& ramp) {
            return TrStc::make(shape, view(ramp));
        }))
        .def("encode", encode)
        .def("equalize", equalize)
        .def("whiten", whiten)
        .def("equalize_spectra", equalize_spectra)
        .def("noise_gains", noise_gains);
});

}  // namespace
}  // namespace gfdm_im
