#include "streams.h"

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>

#include <algorithm>
#include <chrono>
#include <fstream>
#include <thread>
#include <utility>

namespace virtual_radio {
namespace {

constexpr size_t max_events = 1000;  // nobody may be reading them
constexpr int64_t rounding = 2;      // samples by which a time may miss the end of the last write
constexpr Seconds longest_sleep = 0.02;  // another thread may change what we wait for

}  // namespace

int64_t Stream::moment_of(long long time_ns) const {
    return std::llround((Seconds(time_ns) + clock_.zero_ns) * rate_ / 1e9L);
}

long long Stream::time_of(int64_t moment) const {
    return std::llround(moment * 1e9L / rate_) - clock_.zero_ns;
}

bool Stream::wait(std::unique_lock<std::mutex>& lock, int64_t moment, Seconds deadline) const {
    const Seconds time = now(), until = std::min((moment + 1.L) / true_rate(), deadline);
    if (time >= deadline) return false;
    lock.unlock();
    std::this_thread::sleep_for(
        std::chrono::duration<double>(std::min(until - time, longest_sleep)));
    lock.lock();
    return true;
}

void TxStream::tune(double rate, double frequency) {
    std::lock_guard lock(mutex_);
    if (rate != rate_) {  // moments are counted anew, so the queue is lost
        if (track_) track_->cut();
        rate_ = rate;
        const int channels = *std::max_element(channels_.begin(), channels_.end()) + 1;
        track_ = std::make_unique<Track>(settings_, channels, true_rate(), 0);
        end_ = playing_ = 0, in_burst_ = false;
        acknowledgements_.clear();
    }
    (*track_)->frequency = frequency * clock_.speed;
}

void TxStream::activate(int, long long, size_t) {
    std::lock_guard lock(mutex_);
    active_ = true;
}

// The queue plays on: UHD's bridge to SoapySDR deactivates after it has written each burst.
void TxStream::deactivate() {
    std::lock_guard lock(mutex_);
    active_ = in_burst_ = dropping_ = false;
}

std::string TxStream::close() {
    std::lock_guard lock(mutex_);
    track_->cut();
    const int64_t discarded = queued((*track_)->cut_at);
    return "stream=tx,samples=" + std::to_string(written_ - discarded) +
           ",discarded=" + std::to_string(discarded) +
           ",longest_queue=" + std::to_string(longest_queue_) +
           ",underflows=" + std::to_string(underflows_) + ",late=" + std::to_string(late_);
}

int64_t TxStream::queued(int64_t moment) {
    for (; playing_ < (*track_)->run_count; playing_++) {
        const Run& run = track_->run(playing_);
        if (run.start + run.count > moment)
            return written_ - run.position - std::max<int64_t>(moment - run.start, 0);
    }
    return 0;
}

void TxStream::report(int code, int64_t moment) {
    auto& events = code ? faults_ : acknowledgements_;
    if (events.size() < max_events) events.push_back({code, moment});
}

void TxStream::notice_underflow(int64_t moment) {
    if (!in_burst_ || end_ > moment) return;
    in_burst_ = false, underflows_++;
    report(SOAPY_SDR_UNDERFLOW, end_);
}

// Gives the samples that were just stored their time on the air. False if that has passed.
bool TxStream::schedule(int64_t count, int flags, long long time_ns) {
    Track& track = *track_;
    track->deciding = true;
    const int64_t present = moment(), earliest = std::max(present + 1, end_);
    notice_underflow(present);
    int64_t start = flags & SOAPY_SDR_HAS_TIME ? moment_of(time_ns) : earliest;
    if (std::abs(start - end_) <= rounding && end_ > present) start = end_;
    if (start >= earliest) {
        if (start == end_ && playing_ < track->run_count) {
            track.run(track->run_count - 1).count += count;
        } else {
            Run& run = track.run(track->run_count);
            run.start = start, run.position = written_, run.count = count;
            track->run_count++;
        }
        written_ += count, end_ = start + count;
        longest_queue_ = std::max(longest_queue_, queued(present));
    } else {
        late_++;
        report(SOAPY_SDR_TIME_ERROR, start);
    }
    track->deciding = false;
    return start >= earliest;
}

int TxStream::write(const Sample* const* samples, size_t count, int flags, long long time_ns,
                    Seconds deadline) {
    std::unique_lock lock(mutex_);
    if (!active_) return SOAPY_SDR_STREAM_ERROR;
    int64_t taken = count;
    if (flags & SOAPY_SDR_HAS_TIME) dropping_ = false;
    if (count && !dropping_) {
        const int64_t wanted = std::min({taken, 4 * settings_.packet, settings_.queue / 4});
        int64_t room;
        for (;;) {
            const int64_t present = moment();
            room = settings_.queue - queued(present);
            if ((*track_)->run_count - playing_ >= Track::max_runs / 2) room = 0;
            if (settings_.refuse == "samples") room = 0;
            if (room >= wanted) break;
            if (!wait(lock, present + wanted - room, deadline)) return SOAPY_SDR_TIMEOUT;
        }
        taken = std::min(taken, room);
        for (size_t i = 0; i < channels_.size(); i++)
            track_->store(channels_[i], written_, {samples[i], size_t(taken)});
        in_burst_ = schedule(taken, flags, time_ns);
        if (!in_burst_) dropping_ = true, taken = count;
    }
    if (flags & SOAPY_SDR_END_BURST && size_t(taken) == count) {
        if (in_burst_) report(0, end_);
        in_burst_ = dropping_ = false;
    }
    return taken;
}

int TxStream::status(int& flags, long long& time_ns, Seconds deadline) {
    std::unique_lock lock(mutex_);
    for (;;) {
        const int64_t present = moment();
        notice_underflow(present);
        const bool is_over = !acknowledgements_.empty() && acknowledgements_[0].moment <= present;
        auto& events = faults_.empty() && is_over ? acknowledgements_ : faults_;
        if (!events.empty()) {
            const Event event = events.front();
            events.pop_front();
            flags = SOAPY_SDR_HAS_TIME | (event.code ? 0 : SOAPY_SDR_END_BURST);
            time_ns = time_of(event.moment);
            return event.code;
        }
        const int64_t next = acknowledgements_.empty() ? INT64_MAX : acknowledgements_[0].moment;
        if (!wait(lock, next, deadline)) return SOAPY_SDR_TIMEOUT;
    }
}

void RxStream::tune(double rate, double frequency) {
    std::lock_guard lock(mutex_);
    frequency_ = frequency * clock_.speed;
    if (std::exchange(rate_, rate) != rate) next_ = moment();
}

void RxStream::activate(int flags, long long time_ns, size_t count) {
    std::lock_guard lock(mutex_);
    const int64_t present = moment();
    next_ = flags & SOAPY_SDR_HAS_TIME ? moment_of(time_ns) : present;
    left_ = count ? count : INT64_MAX;
    late_ = next_ < present;
    active_ = !late_;
}

void RxStream::deactivate() {
    std::lock_guard lock(mutex_);
    active_ = late_ = false;
}

std::string RxStream::close() {
    std::error_code ignored;
    if (received_) std::filesystem::remove(sign(), ignored);
    return "stream=rx,samples=" + std::to_string(received_) +
           ",overflows=" + std::to_string(overflows_);
}

int RxStream::read(Sample* const* out, size_t count, int& flags, long long& time_ns,
                   Seconds deadline) {
    std::unique_lock lock(mutex_);
    flags = 0;
    if (std::exchange(late_, false)) return SOAPY_SDR_TIME_ERROR;
    int64_t ready;
    for (;;) {
        const bool flows = active_ && settings_.refuse != "samples";
        const int64_t wanted = std::min({int64_t(count), settings_.packet, left_});
        ready = moment() - Listener::lag - next_;
        if (flows && ready >= wanted) break;
        if (!wait(lock, flows ? next_ + Listener::lag + wanted : INT64_MAX, deadline))
            return SOAPY_SDR_TIMEOUT;
    }
    const int64_t given = std::min({int64_t(count), ready, left_});
    if (ready <= settings_.buffer)
        listener_.hear(true_rate(), frequency_, channels_, next_, given, out);
    // Judged afterwards, since senders overwrite what a reader is too slow to copy.
    if (moment() - next_ > settings_.buffer) {
        next_ = moment(), overflows_++;
        return SOAPY_SDR_OVERFLOW;
    }
    if (!received_) std::ofstream{sign()};
    time_ns = time_of(next_);
    next_ += given, left_ -= given, received_ += given;
    active_ = left_ > 0;
    flags = SOAPY_SDR_HAS_TIME | (active_ ? 0 : SOAPY_SDR_END_BURST);
    return given;
}

}  // namespace virtual_radio
