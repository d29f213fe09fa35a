// Writing frames, finding them, and their headers' bits.
#include "bind.h"
#include "gfdm_im/frame_bits.h"
#include "gfdm_im/frame_sync.h"
#include "gfdm_im/frame_writer.h"

namespace gfdm_im {
namespace {

span<const uint8_t> as_bytes(std::string_view text) {
    return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

Array<uint8_t> spread(const Code* code, std::string_view message, std::string_view padding,
                      const Array<int32_t>& sources) {
    auto bits = empty<uint8_t>({leading(sources, {})});
    spread_bytes(code, as_bytes(message), as_bytes(padding), view(sources), writable(bits));
    return bits;
}

// A header's bits are too few to be worth letting go of the GIL.
py::bytes recover(const Code* code, const Array<float>& llrs, const Array<int32_t>& places,
                  size_t count) {
    std::vector<uint8_t> message(count);
    recover_bytes(code, view(llrs), view(places), message);
    return as_python(message);
}

py::tuple write(const FrameWriter& self, const Array<uint8_t>& header, const Array<uint8_t>& bits,
                const Codebook& codebook, const Array<int32_t>& places, const Modem& modem,
                const TrStc* stc, const Array<int32_t>& trainings, const Array<int32_t>& starts,
                size_t samples) {
    leading(places, {size_t(codebook.group_size)});
    auto frame = empty<Sample>({self.tx, samples});
    const size_t clipped =
        without_gil(&FrameWriter::write, self, view(header), view(bits),
                    FrameWriter::Stages{codebook, view(places), modem, stc},
                    FramePlan{view(trainings), view(starts), stc ? 2 : 1}, writable(frame));
    return py::make_tuple(frame, clipped);
}

std::vector<Acquisition> push(FrameScanner& self, const std::vector<Array<Sample>>& antennas,
                              int64_t keep) {
    std::vector<const Sample*> rows;
    for (const auto& row : antennas) {
        require(leading(row, {}) == size_t(antennas[0].size()), "the antennas differ in length");
        rows.push_back(row.data());
    }
    const size_t count = rows.empty() ? 0 : antennas[0].size();
    return without_gil(&FrameScanner::push, self, rows, count, keep);
}

void bind_sync(py::module_& m) {
    py::class_<Acquisition>(m, "Acquisition")
        .def_readonly("start", &Acquisition::start)
        .def_readonly("is_clear", &Acquisition::is_clear)
        .def_readonly("has_tone", &Acquisition::has_tone)
        .def_readonly("dc", &Acquisition::dc)
        .def_property_readonly(
            "llrs", [](const Acquisition& self) { return shaped(self.llrs, {self.llrs.size()}); });
    py::class_<Acquirer>(m, "Acquirer")
        .def(py::init([](int rx, const Array<Sample>& preamble, const Array<Sample>& chips,
                         const Array<int32_t>& bits, int reach) {
            return new Acquirer(rx, view(preamble), view(chips), view(bits), reach);
        }));
    py::class_<FrameScanner>(m, "FrameScanner")
        .def(py::init<const Acquirer&>())
        .def("push", push)
        .def("read",
             [](const FrameScanner& self, int64_t start, size_t count) {
                 auto samples = empty<Sample>({size_t(self.rx()), count});
                 self.read(start, writable(samples));
                 return samples;
             })
        .def("restart", &FrameScanner::restart)
        .def_property_readonly("end", &FrameScanner::end)
        .def_readonly("invalid", &FrameScanner::invalid)
        .def_readonly("clipped", &FrameScanner::clipped)
        .def_readonly("energy", &FrameScanner::energy);
}

const Binder binder([](py::module_& m) {
    m.def("spread_bytes", spread);
    m.def("recover_bytes", recover);
    py::class_<FrameWriter>(m, "FrameWriter")
        .def(py::init([](int tx, const Array<Sample>& preamble, const Array<Sample>& chips,
                         const Array<Sample>& training, float gain) {
            return new FrameWriter(tx, view(preamble), view(chips), view(training), gain);
        }))
        .def("write", write);
    bind_sync(m);
});

}  // namespace
}  // namespace gfdm_im
