// Decoding frames, on the caller's thread or on a pool's.
#include "gfdm_im/frame_reader.h"

#include "bind.h"
#include "gfdm_im/ordered_pool.h"

namespace gfdm_im {
namespace {

// It keeps its stages alive.
struct Demodulator : FrameDemodulator {
    BlockShape shape;
    py::object detector, combiner;
    bool needs_gil;
};

// `detector` is a Detector, or a Python object with the same llrs().
Demodulator make_demodulator(py::object detector, py::object stc, BlockShape shape, size_t antennas,
                             size_t bits) {
    Demodulator made{{{}, stc.cast<const TrStc*>(), antennas, bits},
                     shape,
                     detector,
                     stc,
                     !py::isinstance<SharedDetector>(detector)};
    if (!made.needs_gil) {
        made.detect = [kernel = detector.cast<const SharedDetector*>()](
                          Batch batch, span<float> out) { kernel->llrs(batch, false, {}, out); };
        return made;
    }
    made.detect = [kernel = py::handle(detector), tx = made.stc ? 1 : antennas, shape](
                      Batch batch, span<float> out) {
        const py::gil_scoped_acquire held;
        const size_t rx = batch.rx, samples = shape.samples(), channels = batch.noise_vars.size();
        const Array<float> llrs = kernel.attr("llrs")(
            shaped(batch.samples, {batch.samples.size() / (rx * samples), rx, samples}),
            shaped(batch.taps, {channels, rx, tx, batch.taps.size() / (channels * rx * tx)}),
            shaped(batch.noise_vars, {channels}), false);
        require(size_t(llrs.size()) == out.size(), "the detector gave the wrong number of LLRs");
        std::ranges::copy(view(llrs), out.begin());
    };
    return made;
}

Array<float> llrs(const Demodulator& self, const Array<Sample>& blocks, const Array<Sample>& taps,
                  float noise_var) {
    const size_t rx = taps.shape(0), tx = taps.shape(1), length = taps.shape(2);
    leading(taps, {tx, length});
    auto out = empty<float>({leading(blocks, {rx, self.shape.samples()}), self.bits});
    without_gil(&FrameDemodulator::llrs, self, view(blocks), view(taps), rx, tx, length, noise_var,
                writable(out));
    return out;
}

// Holds all that it reads, so that run() can do without the GIL.
class FrameJob {
public:
    FrameJob(Array<Sample> samples, Acquisition acquisition, Array<int32_t> trainings,
             Array<int32_t> starts, py::object tracker, py::object demodulator, py::object payload,
             py::object note)
        : note(note),
          needs_gil(demodulator.cast<const Demodulator&>().needs_gil),
          held_(py::make_tuple(samples, trainings, starts, tracker, demodulator, payload)),
          samples_(view(samples)),
          acquisition_(std::move(acquisition)),
          stages_{tracker.cast<const FrameTracker&>(), demodulator.cast<const Demodulator&>(),
                  payload.cast<PayloadReader&>()},
          plan_{view(trainings), view(starts), stages_.demodulator.stc ? 2 : 1} {
        const size_t rx = stages_.tracker.format().rx;
        require(leading(samples, {samples_.size() / rx}) == rx, "samples must be [rx, n]");
    }

    const py::object note;  // the caller's own
    const bool needs_gil;

    size_t samples() const { return samples_.size(); }
    void run() { reading_ = read_frame(samples_, acquisition_, plan_, stages_); }

    // The fields of decoder.py's _Reading, or None.
    py::object result() const {
        if (!reading_) return py::none();
        const auto& [track, blocks] = *reading_;
        const auto format = stages_.tracker.format();
        const size_t R = format.rx, T = format.tx, L = stages_.tracker.taps();
        std::vector<Sample> channel = track.latest;
        for (size_t r = 0; r < R; ++r) {
            const float scale = std::sqrt(acquisition_.noise[r]) / format.gain;
            for (size_t i = 0; i < T * L; ++i) channel[r * T * L + i] *= scale;
        }
        return py::make_tuple(shaped(blocks, {size_t(plan_.run), R, format.shape.samples()}),
                              shaped(track.taps, {R, T, L}), shaped(track.latest, {R, T, L}),
                              shaped(channel, {R, T, L}), track.noise, track.signal, track.carrier,
                              track.clock);
    }

private:
    const py::tuple held_;
    const span<const Sample> samples_;
    const Acquisition acquisition_;
    const FrameStages stages_;
    const FramePlan plan_;
    std::optional<FrameReading> reading_;
};

using FramePool = OrderedPool<FrameJob>;

void submit(FramePool& self, const FrameJob& job) {
    // A worker that waited for the GIL could deadlock with the pool's destructor, which holds it.
    require(self.threads == 1 || !job.needs_gil, "a detector in Python needs a pool of one thread");
    self.submit(std::make_unique<FrameJob>(job), job.samples());
}

py::tuple take(FramePool& self) {
    const auto [job, error] = without_gil(&FramePool::take, self);
    if (error) std::rethrow_exception(error);
    return py::make_tuple(job->note, job->result());
}

const Binder binder([](py::module_& m) {
    py::class_<Demodulator>(m, "FrameDemodulator")
        .def(py::init(&make_demodulator))
        .def("llrs", llrs);
    py::class_<FrameJob>(m, "FrameJob")
        .def(py::init<Array<Sample>, Acquisition, Array<int32_t>, Array<int32_t>, py::object,
                      py::object, py::object, py::object>())
        .def("run", [](FrameJob& self) {
            without_gil(&FrameJob::run, self);
            return self.result();
        });
    py::class_<FramePool>(m, "FramePool")
        .def(py::init<size_t>())
        .def("submit", submit)
        .def("take", take)
        .def("__len__", &FramePool::size)
        .def("load", &FramePool::load)
        .def("is_ready", &FramePool::is_ready)
        .def("close", [](FramePool& self) { without_gil(&FramePool::close, self); });
    py::class_<FrameTracker>(m, "FrameTracker")
        .def(py::init([](int rx, int tx, int period, BlockShape shape, int window, int delay,
                         float gain, const Array<Sample>& training) {
            return FrameTracker::make({rx, tx, period, shape, window, delay, gain}, view(training));
        }));
});

}  // namespace
}  // namespace gfdm_im
