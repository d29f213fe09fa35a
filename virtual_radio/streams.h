// A radio's two streams, with SoapySDR's flags and error codes.
#pragma once

#include <deque>
#include <mutex>

#include "air.h"

namespace virtual_radio {

// The radio's one oscillator, which drives its time, its converters and its carriers.
struct Clock {
    const double speed;            // 1 for no error
    std::atomic<int64_t> zero_ns;  // when the device's time was 0, on the oscillator's own scale

    int64_t own_ns() const { return now() * speed * 1e9L; }
    int64_t time_ns() const { return own_ns() - zero_ns; }
};

class Stream {
public:
    Stream(const Settings& settings, const Clock& clock, std::vector<size_t> channels)
        : settings_(settings), clock_(clock), channels_(std::move(channels)) {}
    virtual ~Stream() = default;

    virtual void tune(double rate, double frequency) = 0;
    virtual void activate(int flags, long long time_ns, size_t count) = 0;
    virtual void deactivate() = 0;
    // Ends the stream, and returns its counters as "key=value,...".
    virtual std::string close() = 0;

protected:
    double true_rate() const { return rate_ * clock_.speed; }
    int64_t moment() const { return now() * true_rate(); }
    int64_t moment_of(long long time_ns) const;
    long long time_of(int64_t moment) const;
    // Sleeps, unlocked, towards a moment. False if the deadline has passed.
    bool wait(std::unique_lock<std::mutex>& lock, int64_t moment, Seconds deadline) const;

    const Settings& settings_;
    const Clock& clock_;
    const std::vector<size_t> channels_;
    std::mutex mutex_;
    double rate_ = 0;
    bool active_ = false;
};

// Samples wait in a queue and leave at the sample rate. A write with a time leaves then, or is
// dropped as late with the rest of its burst. If the queue runs dry within a burst, that is an
// underflow. Closing discards what waits.
class TxStream : public Stream {
public:
    using Stream::Stream;
    void tune(double rate, double frequency) override;
    void activate(int, long long, size_t) override;
    void deactivate() override;
    std::string close() override;
    int write(const Sample* const* samples, size_t count, int flags, long long time_ns,
              Seconds deadline);
    int status(int& flags, long long& time_ns, Seconds deadline);

private:
    struct Event {
        int code;  // 0 acknowledges a burst
        int64_t moment;
    };

    int64_t queued(int64_t moment);
    bool schedule(int64_t count, int flags, long long time_ns);
    void notice_underflow(int64_t moment);
    void report(int code, int64_t moment);

    std::unique_ptr<Track> track_;
    std::deque<Event> faults_, acknowledgements_;
    int64_t written_ = 0, end_ = 0;  // the next position, and the moment after the last sample
    int64_t playing_ = 0;            // the first run that is not over
    bool in_burst_ = false, dropping_ = false;
    int64_t underflows_ = 0, late_ = 0, longest_queue_ = 0;
};

// Samples arrive a packet at a time. A reader that falls behind by more than the buffer loses them.
class RxStream : public Stream {
public:
    using Stream::Stream;
    void tune(double rate, double frequency) override;
    void activate(int flags, long long time_ns, size_t count) override;
    void deactivate() override;
    std::string close() override;
    int read(Sample* const* out, size_t count, int& flags, long long& time_ns, Seconds deadline);

private:
    // A file that exists while samples flow, for scripts that must not send too soon.
    std::filesystem::path sign() const { return settings_.air / (settings_.serial + ".listening"); }

    Listener listener_{settings_};
    double frequency_ = 0;
    int64_t next_ = 0, left_ = 0;  // the next sample's moment, and how many are still wanted
    bool late_ = false;
    int64_t received_ = 0, overflows_ = 0;
};

}  // namespace virtual_radio
