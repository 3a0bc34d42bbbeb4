// A SoapySDR device whose receiver hears its own transmitter, and which can misbehave.
//
// Arguments: fault=refuse|ignore|late|lose|overflow, every=N, after=N (bursts), log=FILE.
// Above 915 MHz the path is 12 dB weaker, so a slot's SINR shows where it was really sent.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <complex>
#include <fstream>
#include <mutex>
#include <random>
#include <thread>

using Sample = std::complex<float>;
using SoapySDR::Kwargs;
using SoapySDR::Stream;

class Loopback : public SoapySDR::Device {
public:
    explicit Loopback(Kwargs args) : fault(args["fault"]), log(args["log"]), noise(1 << 20) {
        every = args.count("every") ? std::stoi(args["every"]) : 5;
        after = args.count("after") ? std::stoi(args["after"]) : 60;
        std::normal_distribution<float> normal(0, 0.02f);
        for (auto &sample : noise) sample = {normal(random), normal(random)};
    }

    size_t getNumChannels(int) const override { return 1; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e5, 2e7}}; }
    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{1e6, 6e9}}; }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 60}; }
    void setSampleRate(int, size_t, double hz) override { rate = hz; }
    double getSampleRate(int, size_t) const override { return rate; }
    double getFrequency(int direction, size_t) const override { return reported[direction]; }
    size_t getStreamMTU(Stream *) const override { return 8192; }

    void setFrequency(int direction, size_t, double hz, const Kwargs &) override {
        std::lock_guard<std::mutex> lock(mutex);
        const bool moves = direction == SOAPY_SDR_TX && hz != tuned[direction];
        const bool fails = moves && (fault == "refuse" || fault == "ignore" || fault == "late") && due();
        if (!(fails && fault == "refuse")) reported[direction] = hz;
        if (!fails) tuned[direction] = hz;
        if (fails && fault == "late") late_hz = hz;
    }

    Stream *setupStream(int, const std::string &, const std::vector<size_t> &, const Kwargs &) override {
        return reinterpret_cast<Stream *>(this);
    }
    int activateStream(Stream *, int, long long, size_t) override { return 0; }
    int deactivateStream(Stream *, int, long long) override { return 0; }

    int writeStream(Stream *, const void *const *buffers, size_t count, int &flags, long long, long) override {
        std::lock_guard<std::mutex> lock(mutex);
        const auto *samples = static_cast<const Sample *>(buffers[0]);
        burst.insert(burst.end(), samples, samples + count);
        if (flags & SOAPY_SDR_END_BURST) radiate();
        return count;
    }

    int readStream(Stream *, void *const *buffers, size_t count, int &, long long &, long) override {
        std::unique_lock<std::mutex> lock(mutex);
        if (overflowed) return overflowed = false, SOAPY_SDR_OVERFLOW;
        count = std::min<size_t>(count, 4096);
        const size_t heard = std::min(count, air.size()), first = random() % (noise.size() - count);
        auto *samples = static_cast<Sample *>(buffers[0]);
        for (size_t i = 0; i < count; i++) samples[i] = noise[first + i] + (i < heard ? air[i] : 0);
        air.erase(air.begin(), air.begin() + heard);
        lock.unlock();
        if (!heard) std::this_thread::sleep_for(std::chrono::duration<double>(count / rate));
        return count;
    }

private:
    bool due() { return bursts > after && ++chances % every == 0; }

    void radiate() {
        const bool drops = (fault == "lose" || fault == "overflow") && due();
        const bool spoiled = drops || tuned[SOAPY_SDR_TX] != tuned[SOAPY_SDR_RX];
        float peak = 0;
        for (size_t i = 0; i < burst.size(); i++) {
            if (late_hz && i >= burst.size() * 2 / 5) tuned[SOAPY_SDR_TX] = late_hz, late_hz = 0;
            const double hz = tuned[SOAPY_SDR_TX];
            peak = std::max(peak, std::abs(burst[i]));
            burst[i] *= hz != tuned[SOAPY_SDR_RX] ? 0.0f : hz > 915e6 ? 0.25f : 1.0f;
        }
        if (drops) {
            const auto first = burst.begin() + burst.size() * (0.3 + 0.3 * (random() % 100) / 100);
            burst.erase(first, first + (fault == "lose" ? 37 : burst.size() / 10));
            overflowed = fault == "overflow";
        }
        log << spoiled << ' ' << peak << std::endl;
        air.insert(air.end(), 1000 + random() % 3000, Sample());  // an unknown latency
        air.insert(air.end(), burst.begin(), burst.end());
        burst.clear();
        bursts++;
    }

    std::string fault;
    std::ofstream log;
    std::vector<Sample> noise, burst, air;
    std::mutex mutex;
    std::mt19937 random{1};
    double rate = 1e6, tuned[2] = {}, reported[2] = {}, late_hz = 0;
    int every, after, bursts = 0, chances = 0;
    bool overflowed = false;
};

static SoapySDR::Registry registry(
    "dpact_loopback", [](const Kwargs &args) { return SoapySDR::KwargsList{args}; },
    [](const Kwargs &args) -> SoapySDR::Device * { return new Loopback(args); }, SOAPY_SDR_ABI_VERSION);
