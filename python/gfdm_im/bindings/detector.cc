#include "gfdm_im/detector.h"

#include <map>
#include <mutex>

#include "bind.h"
#include "priors.h"

namespace gfdm_im {
namespace {

const std::map<std::string, Method> methods = {{"zf-sdd", Method::zf_sdd},
                                               {"mmse-jdd", Method::mmse_jdd},
                                               {"mmse-jdd-true", Method::mmse_jdd_true},
                                               {"ml-sic", Method::ml_sic}};

// Runs a Detector over a batch, in which each channel serves an equal run of blocks.
class BatchDetector {
public:
    BatchDetector(BlockShape shape, const Array<Sample>& pulse, const Array<int32_t>& active,
                  const Codebook& codebook, const std::string& method, bool refine)
        : detector_(Detector::make(
              {shape, view(pulse), view(active), codebook, methods.at(method), refine})),
          antennas_(codebook.antennas),
          samples_(shape.samples()),
          bits_(active.size() * shape.subsymbols / codebook.group_size * codebook.group_bits) {}

    Array<uint8_t> detect(const Array<Sample>& y, const Array<Sample>& taps,
                          const Array<float>& noise_vars) {
        return run<uint8_t>(y, taps, noise_vars,
                            [&](size_t, auto in, auto out) { detector_->detect(in, out); });
    }
    Array<float> llrs(const Array<Sample>& y, const Array<Sample>& taps,
                      const Array<float>& noise_vars, bool exact, const Priors& priors) {
        const auto all = view(priors, y.shape(0) * bits_);
        return run<float>(y, taps, noise_vars, [&](size_t block, auto in, auto out) {
            detector_->llrs(in, exact, all.empty() ? all : all.subspan(block * bits_, bits_), out);
        });
    }

private:
    template <class Out, class Work>
    Array<Out> run(const Array<Sample>& y, const Array<Sample>& taps,
                   const Array<float>& noise_vars, Work work) {
        const size_t rx = taps.shape(1), length = taps.shape(3),
                     blocks = leading(y, {rx, samples_});
        const size_t channels = leading(taps, {rx, antennas_, length});
        require(leading(noise_vars, {}) == channels && (channels ? blocks % channels : blocks) == 0,
                "the channels do not match the blocks");
        auto result = empty<Out>({blocks, bits_});
        const auto in = view(y), all_taps = view(taps);
        const auto noise = view(noise_vars);
        const auto out = writable(result);
        without_gil([&] {
            const std::lock_guard lock(busy_);
            const size_t channel_size = rx * antennas_ * length, block_size = rx * samples_;
            for (size_t block = 0; block < blocks; ++block) {
                const size_t run = blocks / channels, channel = block / run;
                if (block % run == 0)
                    detector_->set_channel(all_taps.subspan(channel * channel_size, channel_size),
                                           rx, noise[channel]);
                work(block, in.subspan(block * block_size, block_size),
                     out.subspan(block * bits_, bits_));
            }
        });
        return result;
    }

    const std::unique_ptr<Detector> detector_;
    const size_t antennas_, samples_, bits_;
    std::mutex busy_;
};

size_t count_blocks(const Codebook& codebook, const py::array& values, size_t groups) {
    require(groups > 0, "a block needs a group");
    return leading(values, {size_t(codebook.antennas), groups, size_t(codebook.group_size)});
}

Array<uint8_t> demap(const Codebook& codebook, const Array<Sample>& d) {
    const size_t groups = d.shape(2);
    auto bits = empty<uint8_t>({count_blocks(codebook, d, groups), groups * codebook.group_bits});
    without_gil(nearest_bits, codebook, groups, view(d), writable(bits));
    return bits;
}

Array<float> demap_softly(const Codebook& codebook, const Array<Sample>& d,
                          const Array<float>& noise_vars, bool exact, const Priors& priors) {
    const size_t groups = d.shape(2), blocks = count_blocks(codebook, d, groups);
    require(count_blocks(codebook, noise_vars, groups) == blocks, "each symbol needs a variance");
    auto llrs = empty<float>({blocks, groups * codebook.group_bits});
    without_gil(symbol_llrs, codebook, groups, view(d), view(noise_vars), exact,
                view(priors, llrs.size()), writable(llrs));
    return llrs;
}

const Binder binder([](py::module_& m) {
    py::class_<BatchDetector>(m, "Detector")
        .def(py::init<BlockShape, const Array<Sample>&, const Array<int32_t>&, const Codebook&,
                      const std::string&, bool>())
        .def("detect", &BatchDetector::detect)
        .def("llrs", &BatchDetector::llrs, py::arg(), py::arg(), py::arg(), py::arg(),
             py::arg("priors") = py::none());
    m.def("nearest_bits", demap);
    m.def("symbol_llrs", demap_softly, py::arg(), py::arg(), py::arg(), py::arg(),
          py::arg("priors") = py::none());
});

}  // namespace
}  // namespace gfdm_im
