// Decoding frames, on the caller's thread or on a pool's.
#include "gfdm_im/frame_reader.h"

#include "bind.h"
#include "gfdm_im/ordered_pool.h"
#include "priors.h"

namespace gfdm_im {
namespace {

// It keeps its stages alive.
struct Demodulator : FrameDemodulator {
    py::tuple held;
    bool needs_gil;
};

decltype(FrameDemodulator::detect) detect_in_python(py::handle kernel, size_t tx, size_t samples) {
    const bool takes_priors = py::getattr(kernel, "takes_priors", py::bool_(true)).cast<bool>();
    return [=](Batch batch, span<const float> priors, span<float> out) {
        const py::gil_scoped_acquire held;
        const size_t rx = batch.rx, channels = batch.noise_vars.size();
        const size_t blocks = batch.samples.size() / (rx * samples);
        const Array<float> llrs = kernel.attr("llrs")(
            shaped(batch.samples, {blocks, rx, samples}),
            shaped(batch.taps, {channels, rx, tx, batch.taps.size() / (channels * rx * tx)}),
            shaped(batch.noise_vars, {channels}), false,
            priors.empty() || !takes_priors ? py::object(py::none())
                                            : shaped(priors, {blocks, out.size() / blocks}));
        require(size_t(llrs.size()) == out.size(), "the detector gave the wrong number of LLRs");
        std::ranges::copy(view(llrs), out.begin());
    };
}

// `detector` is a Detector, or a Python object with the same llrs().
Demodulator make_demodulator(py::object detector, py::object codebook, Array<int32_t> places,
                             py::object modem, py::object stc, bool is_peaky) {
    const BlockModulator modulator{codebook.cast<const Codebook&>(), view(places),
                                   modem.cast<const Modem&>(), stc.cast<const TrStc*>()};
    Demodulator made{{{}, modulator, is_peaky},
                     py::make_tuple(detector, codebook, places, modem, stc),
                     !py::isinstance<SharedDetector>(detector)};
    if (made.needs_gil)
        made.detect = detect_in_python(detector, modulator.codebook.antennas,
                                       modulator.modem.shape().samples());
    else
        made.detect = [kernel = detector.cast<const SharedDetector*>()](
                          Batch batch, span<const float> priors, span<float> out) {
            kernel->llrs(batch, false, priors, out);
        };
    return made;
}

Array<float> llrs(const Demodulator& self, const Array<Sample>& blocks, const Array<Sample>& taps,
                  float noise_var, const Priors& priors) {
    const size_t rx = taps.shape(0), tx = taps.shape(1), length = taps.shape(2);
    leading(taps, {tx, length});
    const size_t count = leading(blocks, {rx, self.modulator.modem.shape().samples()});
    auto out = empty<float>({count, self.modulator.block_bits()});
    without_gil(&FrameDemodulator::llrs, self,
                Stretch{count, view(blocks), view(taps), {&noise_var, 1}, length}, rx, tx,
                view(priors, out.size()), writable(out));
    return out;
}

// Holds all that it reads, so that run() can do without the GIL. It uses its samples up.
class FrameJob {
public:
    FrameJob(Array<Sample> samples, Acquisition acquisition, Array<int32_t> trainings,
             Array<int32_t> starts, py::object tracker, py::object quick, py::object careful,
             int retries, py::object payload, py::object note)
        : note(note),
          demodulator((careful.is_none() ? quick : careful).cast<const Demodulator&>()),
          held_(py::make_tuple(samples, trainings, starts, tracker, quick, careful, payload)),
          samples_(writable(samples)),
          acquisition_(std::move(acquisition)),
          tracker_(tracker.cast<const FrameTracker&>()),
          effort_{quick.cast<const Demodulator*>(), careful.cast<const Demodulator*>(), retries},
          payload_(payload.cast<PayloadReader&>()),
          plan_{view(trainings), view(starts), int(demodulator.modulator.run())} {
        const size_t rx = tracker_.format().rx;
        require(leading(samples, {samples_.size() / rx}) == rx, "samples must be [rx, n]");
    }

    const py::object note;  // the caller's own
    const Demodulator& demodulator;

    size_t samples() const { return samples_.size(); }
    void run() {
        reading_ = read_frame(samples_, acquisition_, plan_, tracker_, effort_, payload_);
    }

    // The fields of reading.py's Reading and then those of its Figures, or None.
    py::object result() const {
        if (!reading_) return py::none();
        const auto format = tracker_.format();
        const size_t R = format.rx, T = format.tx;
        const auto taps = [&](const std::vector<Sample>& values) {
            return shaped(values, {R, T, values.size() / (R * T)});
        };
        const FrameReading& read = *reading_;
        const FrameFacts& facts = read.facts;
        const auto& other = facts.interference;
        return py::make_tuple(
            read.was_quick_enough, read.retries,
            shaped(read.first_blocks, {size_t(plan_.run), R, format.shape.samples()}),
            taps(read.first_taps), read.first_noise, taps(facts.channel), taps(facts.whitened),
            facts.noise, facts.snr, facts.carrier, facts.clock, facts.channel_change,
            facts.phase_change, facts.levels, facts.senders, facts.evm, facts.condition,
            other.tones, other.pulses, other.colour, other.frequency, other.is_narrow);
    }

private:
    const py::tuple held_;
    const span<Sample> samples_;
    const Acquisition acquisition_;
    const FrameTracker& tracker_;
    const Effort effort_;
    PayloadReader& payload_;
    const FramePlan plan_;
    std::optional<FrameReading> reading_;
};

using FramePool = OrderedPool<FrameJob>;

void submit(FramePool& self, const FrameJob& job) {
    // A worker that waited for the GIL could deadlock with the pool's destructor, which holds it.
    require(self.threads == 1 || !job.demodulator.needs_gil,
            "a detector in Python needs a pool of one thread");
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
        .def("llrs", llrs, py::arg(), py::arg(), py::arg(), py::arg("priors") = py::none());
    py::class_<FrameJob>(m, "FrameJob")
        .def(py::init<Array<Sample>, Acquisition, Array<int32_t>, Array<int32_t>, py::object,
                      py::object, py::object, int, py::object, py::object>());
    py::class_<FramePool>(m, "FramePool")
        .def(py::init<size_t>())
        .def("submit", submit)
        .def("take", take)
        .def("__len__", &FramePool::size)
        .def("load", &FramePool::load)
        .def("is_ready", &FramePool::is_ready)
        .def("close", [](FramePool& self) { without_gil(&FramePool::close, self); });
    py::class_<FrameTracker>(m, "FrameTracker")
        .def(py::init([](int rx, int tx, int period, int prefix, BlockShape shape, int window,
                         int delay, float gain, const Array<Sample>& training) {
            return FrameTracker::make({rx, tx, period, prefix, shape, window, delay, gain},
                                      view(training));
        }));
});

}  // namespace
}  // namespace gfdm_im
