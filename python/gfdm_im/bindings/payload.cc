// Between bytes and the bits of headers and blocks.
#include "bind.h"
#include "gfdm_im/frame_bits.h"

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

const Binder binder([](py::module_& m) {
    m.def("spread_bytes", spread);
    m.def("recover_bytes", recover);
    py::class_<PayloadReader>(m, "PayloadReader")
        .def("read",
             [](PayloadReader& self, const Array<float>& llrs) {
                 return without_gil(&PayloadReader::read, self, view(llrs));
             })
        .def("feedback",
             [](PayloadReader& self, size_t bits) {
                 auto priors = empty<float>({bits});
                 self.feedback(writable(priors));
                 return priors;
             })
        .def_property_readonly("is_whole", &PayloadReader::is_whole)
        .def("packets", [](const PayloadReader& self) {
            std::vector<py::bytes> packets;
            for (const auto packet : self.packets()) packets.push_back(as_python(packet));
            return packets;
        });
    m.def(
        "single_packet_reader",
        [](const Code* code, const Array<int32_t>& places, std::string_view scrambler,
           std::string_view padding, uint32_t crc) {
            return single_packet_reader(code, view(places), as_bytes(scrambler), as_bytes(padding),
                                        crc);
        },
        py::arg("code"), py::arg("places").noconvert(), py::arg("scrambler"), py::arg("padding"),
        py::arg("crc"), py::keep_alive<0, 1>(), py::keep_alive<0, 2>());
});

}  // namespace
}  // namespace gfdm_im
