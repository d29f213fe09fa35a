// The virtual radio as a SoapySDR device, "driver=virtual". Its ranges and its master clock are
// modelled on a USRP B210's. Gains, antennas and filters are remembered, and change no sample.
#include <SoapySDR/Formats.h>

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <array>
#include <fstream>

#include "streams.h"

namespace virtual_radio {
namespace {

using SoapySDR::Kwargs;
using SoapySDR::Range;
using SoapySDR::RangeList;
using Names = std::vector<std::string>;

constexpr int TX = SOAPY_SDR_TX, RX = SOAPY_SDR_RX;
constexpr double min_rate = 1e4, max_clock = 61.44e6;  // half of that with several channels
const Range carriers(70e6, 6e9), shifts(-15e6, 15e6), gains(0, 76, 1), bandwidths(2e5, 56e6);

double within(const Range& range, double value) {
    return std::clamp(value, range.minimum(), range.maximum());
}

Seconds deadline(long timeout_us) { return now() + timeout_us * 1e-6L; }

class Radio : public SoapySDR::Device {
public:
    explicit Radio(const Kwargs& arguments)
        : settings_(arguments),
          clock_{1 + settings_.ppm * 1e-6, 0},
          automatic_(!settings_.master_clock_rate),
          master_(automatic_ ? 16e6 : settings_.master_clock_rate) {
        clock_.zero_ns = clock_.own_ns();
        sides_[RX].automatic_gain.fill(settings_.agc);
        retune();
    }

    std::string getDriverKey() const override { return "virtual"; }
    std::string getHardwareKey() const override { return "virtual"; }
    size_t getNumChannels(int) const override { return settings_.channels; }
    bool getFullDuplex(int, size_t) const override { return true; }

    Names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    std::string getNativeStreamFormat(int, size_t, double& full_scale) const override {
        full_scale = 1;
        return SOAPY_SDR_CF32;
    }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return 8 * settings_.packet; }

    SoapySDR::Stream* setupStream(int side, const std::string& format,
                                  const std::vector<size_t>& asked, const Kwargs&) override {
        std::lock_guard lock(mutex_);
        const auto channels = asked.empty() ? std::vector<size_t>{0} : asked;
        if (settings_.refuse == "setup") throw std::runtime_error("the stream was told to refuse");
        if (format != SOAPY_SDR_CF32) throw std::runtime_error("the virtual radio streams CF32");
        if (sides_[side].stream) throw std::runtime_error("the stream is already in use");
        if (*std::max_element(channels.begin(), channels.end()) >= size_t(settings_.channels))
            throw std::runtime_error("the virtual radio has no such channel");
        several_ |= channels.size() > 1;
        retune();
        std::unique_ptr<Stream> stream;
        if (side == TX) stream = std::make_unique<TxStream>(settings_, clock_, channels);
        if (side == RX) stream = std::make_unique<RxStream>(settings_, clock_, channels);
        stream->tune(sides_[side].rate, getFrequency(side, 0));
        sides_[side].stream = std::move(stream);
        return reinterpret_cast<SoapySDR::Stream*>(&sides_[side]);
    }

    void closeStream(SoapySDR::Stream* handle) override {
        std::lock_guard lock(mutex_);
        Side& side = *reinterpret_cast<Side*>(handle);
        std::ofstream log(settings_.air / "log", std::ios::app);
        log.precision(12);
        log << "serial=" << settings_.serial << ',' << side.stream->close() << ",rate=" << side.rate
            << ",frequency=" << getFrequency(&side - sides_, 0) << ",bandwidth=" << side.bandwidth
            << ",gain=" << side.gain[0] << ",automatic_gain=" << side.automatic_gain[0] << '\n';
        side.stream.reset();
    }

    int activateStream(SoapySDR::Stream* handle, int flags, long long time_ns,
                       size_t count) override {
        if (settings_.refuse == "activate") return SOAPY_SDR_STREAM_ERROR;
        stream<Stream>(handle).activate(flags, time_ns, count);
        return 0;
    }
    int deactivateStream(SoapySDR::Stream* handle, int, long long) override {
        stream<Stream>(handle).deactivate();
        return 0;
    }
    int readStream(SoapySDR::Stream* handle, void* const* out, size_t count, int& flags,
                   long long& time_ns, long timeout_us) override {
        return stream<RxStream>(handle).read(reinterpret_cast<Sample* const*>(out), count, flags,
                                             time_ns, deadline(timeout_us));
    }
    int writeStream(SoapySDR::Stream* handle, const void* const* samples, size_t count, int& flags,
                    long long time_ns, long timeout_us) override {
        return stream<TxStream>(handle).write(reinterpret_cast<const Sample* const*>(samples),
                                              count, flags, time_ns, deadline(timeout_us));
    }
    int readStreamStatus(SoapySDR::Stream* handle, size_t& channel_mask, int& flags,
                         long long& time_ns, long timeout_us) override {
        if (reinterpret_cast<Side*>(handle) != &sides_[TX]) return SOAPY_SDR_NOT_SUPPORTED;
        channel_mask = 1;
        return stream<TxStream>(handle).status(flags, time_ns, deadline(timeout_us));
    }

    Names listAntennas(int side, size_t) const override {
        return side == TX ? Names{"TX/RX"} : Names{"TX/RX", "RX2"};
    }
    void setAntenna(int side, size_t channel, const std::string& name) override {
        sides_[side].antenna.at(channel) = name;
    }
    std::string getAntenna(int side, size_t channel) const override {
        const auto& name = sides_[side].antenna.at(channel);
        return name.empty() ? listAntennas(side, channel).back() : name;
    }

    Names listGains(int, size_t) const override { return {"PGA"}; }
    Range getGainRange(int, size_t, const std::string&) const override { return gains; }
    void setGain(int side, size_t channel, const std::string&, double value) override {
        sides_[side].gain.at(channel) = within(gains, value);
    }
    double getGain(int side, size_t channel, const std::string&) const override {
        return sides_[side].gain.at(channel);
    }
    bool hasGainMode(int side, size_t) const override { return side == RX; }
    void setGainMode(int side, size_t channel, bool automatic) override {
        sides_[side].automatic_gain.at(channel) = automatic;
    }
    bool getGainMode(int side, size_t channel) const override {
        return sides_[side].automatic_gain.at(channel);
    }

    // A side's channels share their tuning: an oscillator, and a digital shift with UHD's signs.
    Names listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
    RangeList getFrequencyRange(int, size_t) const override { return {carriers}; }
    RangeList getFrequencyRange(int, size_t, const std::string& name) const override {
        return {name == "RF" ? carriers : shifts};
    }
    void setFrequency(int side, size_t channel, double value, const Kwargs& more) override {
        setFrequency(side, channel, "BB", 0, more);
        setFrequency(side, channel, "RF", value, more);
    }
    void setFrequency(int side, size_t, const std::string& name, double value,
                      const Kwargs&) override {
        std::lock_guard lock(mutex_);
        if (name == "RF") sides_[side].carrier = within(carriers, value);
        if (name == "BB") sides_[side].shift = within(shifts, value);
        retune();
    }
    double getFrequency(int side, size_t) const override {
        return sides_[side].carrier + (side == TX ? 1 : -1) * sides_[side].shift;
    }
    double getFrequency(int side, size_t, const std::string& name) const override {
        return name == "RF" ? sides_[side].carrier : sides_[side].shift;
    }

    RangeList getSampleRateRange(int, size_t) const override {
        return {Range(min_rate, automatic_ ? max_clock / 2 : master_)};
    }
    void setSampleRate(int side, size_t, double rate) override {
        std::lock_guard lock(mutex_);
        sides_[side].asked_rate = last_asked_rate_ = within(getSampleRateRange(side, 0)[0], rate);
        retune();
    }
    double getSampleRate(int side, size_t) const override { return sides_[side].rate; }

    RangeList getBandwidthRange(int, size_t) const override { return {bandwidths}; }
    void setBandwidth(int side, size_t, double value) override {
        sides_[side].bandwidth = within(bandwidths, value);
    }
    double getBandwidth(int side, size_t) const override { return sides_[side].bandwidth; }

    RangeList getMasterClockRates() const override { return {Range(1e5, 1e9)}; }
    void setMasterClockRate(double rate) override {
        std::lock_guard lock(mutex_);
        automatic_ = false;
        change_master(within(getMasterClockRates()[0], rate));
        retune();
    }
    double getMasterClockRate() const override { return master_; }

    Names listClockSources() const override { return {"internal", "external"}; }
    void setClockSource(const std::string& name) override { clock_source_ = source(name); }
    std::string getClockSource() const override { return clock_source_; }
    Names listTimeSources() const override { return listClockSources(); }
    void setTimeSource(const std::string& name) override { time_source_ = source(name); }
    std::string getTimeSource() const override { return time_source_; }

    // Every radio sees a pulse on each whole second of the machine's clock. A time for the next
    // pulse takes effect at once, as what it will have come to.
    bool hasHardwareTime(const std::string& what) const override { return what != "CMD"; }
    long long getHardwareTime(const std::string& what) const override {
        return what == "PPS" ? pulse_ns(0) - clock_.zero_ns : clock_.time_ns();
    }
    void setHardwareTime(long long time_ns, const std::string& what) override {
        if (what == "PPS") clock_.zero_ns = pulse_ns(1) - time_ns;
        if (what == "") clock_.zero_ns = clock_.own_ns() - time_ns;
    }

private:
    struct Side {
        double asked_rate = 1e6, rate = 0, carrier = 1e9, shift = 0;
        double bandwidth = bandwidths.maximum();
        std::array<double, max_channels> gain{};
        std::array<bool, max_channels> automatic_gain{};
        std::array<std::string, max_channels> antenna;
        std::unique_ptr<Stream> stream;
    };

    template <class Kind>
    static Kind& stream(SoapySDR::Stream* handle) {
        return dynamic_cast<Kind&>(*reinterpret_cast<Side*>(handle)->stream);
    }

    std::string source(const std::string& name) const {
        if (name == "internal" || name == "external") return name;
        throw std::invalid_argument("the virtual radio's sources are internal and external");
    }

    int64_t pulse_ns(int ahead) const { return (std::floor(now()) + ahead) * clock_.speed * 1e9L; }

    // Rates are whole fractions of the master clock, which may follow the last rate asked for.
    void retune() {
        if (automatic_) {
            double master = last_asked_rate_;
            while (2 * master <= max_clock / (several_ ? 2 : 1)) master *= 2;
            change_master(master);
        }
        for (int index : {TX, RX}) {
            Side& side = sides_[index];
            side.rate = master_ / std::max(std::round(master_ / side.asked_rate), 1.0);
            if (side.stream) side.stream->tune(side.rate, getFrequency(index, 0));
        }
    }

    // The time is a count of ticks, which now mean something else. The filters open again.
    void change_master(double master) {
        if (master == master_) return;
        setHardwareTime(std::min<Seconds>(Seconds(clock_.time_ns()) * master_ / master, 8e18L), "");
        master_ = master;
        for (Side& side : sides_) side.bandwidth = bandwidths.maximum();
    }

    const Settings settings_;
    Clock clock_;
    std::mutex mutex_;
    Side sides_[2];
    bool automatic_, several_ = false;
    double master_, last_asked_rate_ = 1e6;
    std::string clock_source_ = "internal", time_source_ = "internal";
};

// Found only by name. Equal arguments in one process are one radio.
SoapySDR::KwargsList find(const Kwargs& arguments) {
    const auto driver = arguments.find("driver");
    if (driver == arguments.end() || driver->second != "virtual") return {};
    Kwargs found = arguments;
    found.erase("type");
    found.emplace("serial", "0");
    return {found};
}

SoapySDR::Device* make(const Kwargs& arguments) { return new Radio(arguments); }

const SoapySDR::Registry registration("virtual", find, make, SOAPY_SDR_ABI_VERSION);

}  // namespace
}  // namespace virtual_radio
