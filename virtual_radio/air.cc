#include "air.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/inotify.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstring>
#include <numbers>
#include <thread>
#include <utility>

namespace virtual_radio {
namespace {

namespace fs = std::filesystem;
using std::numbers::pi;

constexpr int64_t history = 2 * max_buffer;  // samples kept after they left, for slow listeners
constexpr int64_t never = INT64_MAX;
constexpr double max_rate_ratio = 4;  // beyond it a sender is not heard; `lag` allows for this
// Interpolation errs by less than -50 dB over the inner 85 % of the band.
constexpr int taps = 32, phases = 1024;
constexpr double kaiser_beta = 6.5;
// The phase between one sending channel's paths and the next one's. No multiple of 45 degrees,
// at which index modulation could not tell the antennas apart.
constexpr double path_phase = 0.9;

[[noreturn]] void fail(const std::string& what, int error = errno) {
    throw std::runtime_error("the virtual radio cannot " + what + ": " + std::strerror(error));
}

float amplitude(double db) { return std::pow(10.0, db / 20); }

Sample clipped(Sample x) {  // a NaN becomes -1
    return {std::min(std::max(-1.f, x.real()), 1.f), std::min(std::max(-1.f, x.imag()), 1.f)};
}

// Row p interpolates at p / phases after tap taps / 2 - 1. Each tap stands twice, for I and Q.
const auto& interpolator() {
    static const auto table = [] {
        std::vector<std::array<float, 2 * taps>> rows(phases + 1);
        for (int p = 0; p <= phases; p++)
            for (int k = 0; k < taps; k++) {
                const double t = k - (taps / 2 - 1) - double(p) / phases, edge = 2 * t / taps;
                const double window = std::cyl_bessel_i(0, kaiser_beta * sqrt(1 - edge * edge)) /
                                      std::cyl_bessel_i(0, kaiser_beta);
                rows[p][2 * k] = rows[p][2 * k + 1] = t ? window * sin(pi * t) / (pi * t) : 1;
            }
        return rows;
    }();
    return table;
}

// Gaussian samples of unit power. Adding two stretches from random places is far cheaper than
// drawing, and as good to a receiver.
constexpr size_t noise_places = 1 << 16, noise_stretch = 256;
const auto& noise_table() {
    static const auto table = [] {
        std::vector<Sample> samples(noise_places + noise_stretch);
        std::mt19937 random;
        std::normal_distribution<float> normal(0, std::sqrt(0.5f));
        for (auto& x : samples) x = {normal(random), normal(random)};
        return samples;
    }();
    return table;
}

}  // namespace

Seconds now() {
    return std::chrono::duration<Seconds>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
}

Track::Track(const Settings& settings, int channels, double rate, double frequency) {
    fs::create_directories(settings.air);
    std::string path = settings.air / "XXXXXX";
    file_ = mkostemp(path.data(), O_CLOEXEC);
    if (file_ < 0) fail("write to " + settings.air.string());
    flock(file_, LOCK_EX);  // the system lets go of it when the process dies
    const int64_t capacity = settings.queue + history;
    const size_t bytes = sizeof(Header) + channels * capacity * sizeof(Sample);
    if (const int error = posix_fallocate(file_, 0, bytes)) {  // or a full disk would crash us
        close(file_);
        unlink(path.c_str());
        fail("keep its queue in " + settings.air.string(), error);
    }
    map(bytes);
    settings.serial.copy(header_->serial, max_serial);
    header_->conditions = settings.conditions;
    header_->rate = rate, header_->frequency = frequency;
    header_->channels = channels, header_->capacity = capacity, header_->cut_at = never;
    fs::rename(path, path + ".track");
}

Track::Track(const fs::path& path) : file_(open(path.c_str(), O_RDWR | O_CLOEXEC)) {
    if (file_ < 0) fail("read " + path.string());
    map(lseek(file_, 0, SEEK_END));
}

void Track::map(size_t bytes) {
    void* memory = bytes < sizeof(Header)
                       ? MAP_FAILED
                       : mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file_, 0);
    if (memory == MAP_FAILED) {
        close(file_);
        fail("map a sender's file");
    }
    header_ = static_cast<Header*>(memory), bytes_ = bytes;
}

Track::~Track() {
    munmap(header_, bytes_);
    close(file_);
}

Sample* Track::ring(int channel) const {
    return reinterpret_cast<Sample*>(header_ + 1) + channel * header_->capacity;
}

void Track::store(int channel, int64_t position, std::span<const Sample> samples) {
    const int64_t at = position % header_->capacity;
    const auto wrap = samples.begin() + std::min<int64_t>(samples.size(), header_->capacity - at);
    std::transform(samples.begin(), wrap, ring(channel) + at, clipped);
    std::transform(wrap, samples.end(), ring(channel), clipped);
}

bool Track::fetch(int channel, int64_t start, std::span<Sample> out) const {
    // Bounded, since the owner may have been stopped or killed just there.
    for (int tries = 0; header_->deciding && header_->cut_at == never && tries < 100; tries++)
        std::this_thread::sleep_for(std::chrono::microseconds(200));
    const int64_t end = std::min<int64_t>(start + out.size(), header_->cut_at);
    const int64_t count = header_->run_count;
    int64_t low = std::max<int64_t>(count - max_runs + 1, 0);
    for (int64_t high = count; low < high;) {  // the first run that ends after `start`
        const int64_t middle = (low + high) / 2;
        run(middle).start + run(middle).count > start ? high = middle : low = middle + 1;
    }
    bool heard = false;
    for (; low < count && run(low).start < end; low++) {
        const Run& r = run(low);
        const int64_t from = std::max(start, r.start), to = std::min(end, r.start + r.count);
        if (from >= to) continue;
        if (!std::exchange(heard, true)) std::fill(out.begin(), out.end(), Sample());
        const int64_t at = (r.position + from - r.start) % header_->capacity;
        const int64_t before_wrap = std::min(to - from, header_->capacity - at);
        const auto next = std::copy_n(ring(channel) + at, before_wrap, &out[from - start]);
        std::copy_n(ring(channel), to - from - before_wrap, next);
    }
    return heard && std::any_of(out.begin(), out.end(), [](Sample x) { return x != Sample(); });
}

void Track::cut() {
    int64_t expected = never;
    header_->cut_at.compare_exchange_strong(expected, moment());
}

bool Track::is_abandoned() const { return flock(file_, LOCK_SH | LOCK_NB) == 0; }

Listener::Listener(const Settings& settings) : settings_(settings) {
    fs::create_directories(settings.air);
    watch_ = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    if (watch_ < 0) fail("watch its air");
    inotify_add_watch(watch_, settings.air.c_str(), IN_MOVED_TO | IN_MODIFY);
    noise_table();  // now, while no stream waits for it
}

Listener::~Listener() { close(watch_); }

void Listener::look_around() {
    constexpr Seconds interval = 0.1;  // at which senders that died are noticed
    char events[4096];
    if (read(watch_, events, sizeof events) <= 0 && now() < looked_ + interval) return;
    looked_ = now();
    changes_.load(settings_.air);
    conditions_ = changes_.applied(settings_.serial, settings_.conditions);
    std::error_code ignored;
    for (const auto& entry : fs::directory_iterator(settings_.air, ignored)) {
        if (entry.path().extension() != ".track" || senders_.count(entry)) continue;
        try {
            senders_.emplace(entry, Sender{std::make_unique<Track>(entry), {}});
        } catch (const std::runtime_error&) {  // another listener has just cleared it away
        }
    }
    for (auto it = senders_.begin(); it != senders_.end();) {
        Track& track = *it->second.track;
        if (track.is_abandoned()) track.cut();
        it->second.conditions = changes_.applied(track->serial, track->conditions);
        const bool is_past = track.moment() - history > track->cut_at;
        if (is_past) fs::remove(it->first, ignored);
        it = is_past ? senders_.erase(it) : std::next(it);
    }
}

void Listener::add_noise(std::span<Sample> out) {
    const float scale = amplitude(conditions_.noise) * std::sqrt(0.5f);
    for (size_t at = 0; at < out.size(); at += noise_stretch) {
        const Sample* a = &noise_table()[random_() % noise_places];
        const Sample* b = &noise_table()[random_() % noise_places];
        const size_t count = std::min(noise_stretch, out.size() - at);
        for (size_t n = 0; n < count; n++)
            out[at + n] = clipped(out[at + n] + scale * (a[n] + Sample(-b[n].imag(), b[n].real())));
    }
}

// arrived_[n] becomes what the channel sent at its moment first + n * step.
bool Listener::arrive(const Track& track, int channel, Seconds first, double step, size_t count) {
    const int64_t whole = std::floor(first);
    const double fraction = first - whole;
    arrived_.resize(count);
    if (step == 1 && fraction == 0) return track.fetch(channel, whole, arrived_);
    sent_.resize(size_t(fraction + count * step) + taps + 1);
    if (!track.fetch(channel, whole - (taps / 2 - 1), sent_)) return false;
    const auto& table = interpolator();
    for (size_t n = 0; n < count; n++) {
        using Pairs = float __attribute__((vector_size(16), aligned(4), may_alias));
        const double at = fraction + int(n) * step;
        const int index = at;
        const auto x = reinterpret_cast<const Pairs*>(&sent_[index]);
        const auto h = reinterpret_cast<const Pairs*>(&table[int((at - index) * phases + 0.5)]);
        Pairs even{}, odd{};
        for (int k = 0; k < taps / 2; k += 2) even += x[k] * h[k], odd += x[k + 1] * h[k + 1];
        even += odd;
        arrived_[n] = {even[0] + even[2], even[1] + even[3]};
    }
    return true;
}

void Listener::hear(double rate, double frequency, std::span<const size_t> channels, int64_t start,
                    size_t count, Sample* const* out) {
    look_around();
    for (size_t i = 0; i < channels.size(); i++) std::fill_n(out[i], count, Sample());
    for (const auto& [path, sender] : senders_) {
        const Track& track = *sender.track;
        const Seconds step = Seconds(track->rate) / rate;
        const Seconds turns = Seconds(track->frequency - frequency) / rate;  // in each sample
        const float level = amplitude(sender.conditions.gain + conditions_.gain);
        if (!level || std::abs(turns) >= 0.5 || std::max(step, 1 / step) > max_rate_ratio) continue;
        const Seconds first = start * step - sender.conditions.delay - conditions_.delay;
        carrier_.clear();
        for (int from = 0; from < track->channels; from++) {
            if (!arrive(track, from, first, step, count)) continue;
            if (turns && carrier_.empty()) {
                auto phasor = std::polar(1.0, 2 * pi * double(std::fmod(start * turns, 1)));
                const auto turn = std::polar(1.0, 2 * pi * double(turns));
                carrier_.resize(count);
                for (auto& value : carrier_) value = Sample(phasor), phasor *= turn;
            }
            for (size_t n = 0; n < carrier_.size(); n++) arrived_[n] *= carrier_[n];
            for (size_t i = 0; i < channels.size(); i++) {
                if (settings_.cable && channels[i] != size_t(from)) continue;
                // A DFT matrix: every path has unit gain, and the sender's channels are orthogonal.
                const double phase = from * (path_phase + 2 * pi * channels[i] / track->channels);
                const Sample path_gain = std::polar<float>(level, settings_.cable ? 0 : phase);
                for (size_t n = 0; n < count; n++) out[i][n] += path_gain * arrived_[n];
            }
        }
    }
    for (size_t i = 0; i < channels.size(); i++) add_noise({out[i], count});
}

}  // namespace virtual_radio
