// The frame receiver's stages.
#include "bind.h"
#include "gfdm_im/frame_sync.h"
#include "gfdm_im/frame_tracker.h"

namespace gfdm_im {
namespace {

template <class T>
Array<T> shaped(const std::vector<T>& items, std::initializer_list<size_t> shape) {
    return Array<T>(std::vector<size_t>(shape), items.data());
}

// Gives the acquisitions, and their header LLRs as one array.
py::tuple push(FrameScanner& self, const std::vector<Array<Sample>>& antennas, int64_t keep) {
    std::vector<const Sample*> rows;
    for (const auto& row : antennas) {
        require(leading(row, {}) == size_t(antennas[0].size()), "the antennas differ in length");
        rows.push_back(row.data());
    }
    const size_t count = rows.empty() ? 0 : antennas[0].size();
    auto found = without_gil(&FrameScanner::push, self, rows, count, keep);
    std::vector<float> llrs;
    for (const auto& frame : found) llrs.insert(llrs.end(), frame.llrs.begin(), frame.llrs.end());
    auto array = shaped(llrs, {found.size(), found.empty() ? 0 : found[0].llrs.size()});
    return py::make_tuple(std::move(found), array);
}

void bind_sync(py::module_& m) {
    py::class_<Acquisition>(m, "Acquisition")
        .def_readonly("start", &Acquisition::start)
        .def_readonly("carrier", &Acquisition::carrier)
        .def_readonly("is_clear", &Acquisition::is_clear)
        .def_readonly("dc", &Acquisition::dc)
        .def_readonly("noise", &Acquisition::noise);
    py::class_<Acquirer>(m, "Acquirer")
        .def(py::init([](int rx, const Array<Sample>& preamble, const Array<Sample>& chips,
                         const Array<int32_t>& bits, int reach) {
            return new Acquirer(rx, view(preamble), view(chips), view(bits), reach);
        }))
        .def("acquire", [](const Acquirer& self, const Array<Sample>& samples, double carrier) {
            return without_gil(&Acquirer::acquire, self, view(samples), carrier);
        });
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

py::tuple track(const FrameTracker& self, const Array<Sample>& samples,
                const Acquisition& acquisition, const Array<int32_t>& trainings,
                const Array<int32_t>& starts, int run) {
    const auto format = self.format();
    const size_t R = format.rx, T = format.tx, L = self.taps();
    require(leading(samples, {size_t(samples.size()) / R}) == R, "samples must be [rx, n]");
    auto blocks = empty<Sample>({leading(starts, {}), R, format.shape.samples()});
    const TrackedFrame frame =
        without_gil(&FrameTracker::track, self, view(samples), acquisition,
                    FramePlan{view(trainings), view(starts), run}, writable(blocks));
    return py::make_tuple(blocks, shaped(frame.taps, {frame.taps.size() / (R * T * L), R, T, L}),
                          shaped(frame.latest, {R, T, L}), frame.noise, frame.signal, frame.carrier,
                          frame.clock);
}

const Binder binder([](py::module_& m) {
    bind_sync(m);
    py::class_<FrameTracker>(m, "FrameTracker")
        .def(py::init([](int rx, int tx, int period, BlockShape shape, int window, int delay,
                         float gain, const Array<Sample>& training) {
            return FrameTracker::make({rx, tx, period, shape, window, delay, gain}, view(training));
        }))
        .def("track", track);
});

}  // namespace
}  // namespace gfdm_im
