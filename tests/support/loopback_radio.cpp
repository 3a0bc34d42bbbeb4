// SoapySDR devices that hear each other and nothing else, and can misbehave.
//
// driver=dpact_loopback is an ideal radio, unless profile=hackrf|rtlsdr|pluto. The profiles also
// answer to their real drivers' names, so that a bench's config runs unchanged.
// Arguments, whose defaults DPACT_LOOPBACK may hold:
//   medium=FILE   hear the other radios on it, in any process (else all of this process, itself too)
//   loss_db=N     of the path to this receiver (60; 0 if ideal)
//   leak_db=N     on a medium, of the path from its own transmitter (there is none)
//   ppm=N         the clock's error (the profile's; a second Pluto errs the other way)
//   retune_s=N    that a retune's call takes; lock_s=N  that nothing passes after it (the profile's)
//   fault=refuse|ignore|late|lose|overflow, every=N, after=N (bursts)
//   fault=gain_error|gain_stuck|unplug
//   log=FILE      a line a burst: spoiled, peak        tunes=FILE  a line a retune: samples sent, Hz
//   emissions=FILE  a line for each write that is not silent: the monotonic time
// An ideal radio's path is 12 dB weaker above 915 MHz, so a slot's SINR shows where it was sent.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.hpp>
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <bit>
#include <fstream>
#include <mutex>
#include <random>
#include <thread>

#include "loopback_medium.hpp"
#include "loopback_profiles.hpp"

using SoapySDR::Kwargs;
using SoapySDR::RangeList;
using SoapySDR::Stream;
using Names = std::vector<std::string>;
constexpr int TX = SOAPY_SDR_TX, RX = SOAPY_SDR_RX;

static void sleep_s(double seconds) { std::this_thread::sleep_for(std::chrono::duration<double>(seconds)); }
static float amplitude(double db) { return std::pow(10, db / 20); }
static int open_plutos = 0;

class Loopback : public SoapySDR::Device {
public:
    explicit Loopback(Kwargs args)
        : profile(PROFILES.at(args["profile"])), is_pluto(args["profile"] == "pluto"),
          hears_itself(args["medium"].empty() || args.count("leak_db")), fault(args["fault"]), log(args["log"]),
          tunes(args["tunes"]), emissions(args["emissions"], std::ios::app), noise(1 << 19) {
        if (is_pluto && open_plutos) throw std::runtime_error("this process already has a Pluto");
        lanes = open_medium(args["medium"]);
        own = claim_lane(lanes);
        open_plutos += is_pluto;
        const auto number = [&](auto key, double usual) { return args.count(key) ? std::stod(args[key]) : usual; };
        every = number("every", 5), after = number("after", 60);
        loss_db = number("loss_db", profile.is_ideal ? 0 : 60);
        leak_db = number("leak_db", loss_db);
        ppm = number("ppm", is_pluto && own % 2 ? -profile.ppm : profile.ppm);
        retune_s = number("retune_s", profile.retune_s), lock_s = number("lock_s", profile.lock_s);
        gain[TX] = profile.boot_tx_gain_db, buffers = profile.buffers;
        std::normal_distribution<float> normal(0, M_SQRT1_2);
        for (auto &sample : noise) sample = {normal(random[RX]), normal(random[RX])};
    }
    ~Loopback() override { lanes[own].owner = 0, open_plutos -= is_pluto; }

    size_t getNumChannels(int way) const override { return way == RX || profile.sends; }
    RangeList getSampleRateRange(int, size_t) const override { return profile.rates; }
    void setSampleRate(int, size_t, double hz) override { rate = hz; }
    double getSampleRate(int, size_t) const override { return rate; }
    RangeList getBandwidthRange(int, size_t) const override { return profile.bandwidths; }
    void setBandwidth(int way, size_t, double hz) override { bandwidth[way] = hz; }
    double getBandwidth(int way, size_t) const override { return bandwidth[way]; }
    Names listAntennas(int way, size_t) const override { return {getAntenna(way, 0)}; }
    std::string getAntenna(int way, size_t) const override { return way == TX ? "TX" : "RX"; }
    Names listClockSources() const override { return profile.is_ideal ? Names{"internal", "external"} : Names{}; }
    void setClockSource(const std::string &name) override { clock_source = name; }
    std::string getClockSource() const override { return clock_source; }

    Names listGains(int, size_t) const override { return {"PGA"}; }
    SoapySDR::Range getGainRange(int way, size_t) const override { return way == TX ? profile.tx_gain : profile.rx_gain; }
    double getGain(int way, size_t) const override { return gain[way]; }
    void setGain(int way, size_t, double db) override {
        if (fault == "gain_error") SoapySDR::log(SOAPY_SDR_ERROR, "setGain returned USB pipe error");
        if (fault != "gain_stuck") gain[way] = std::floor(db);
    }

    RangeList getFrequencyRange(int, size_t) const override { return profile.frequencies; }
    double getFrequency(int way, size_t) const override { return reported[way]; }
    void setFrequency(int way, size_t, double hz, const Kwargs &) override {
        sleep_s(retune_s);
        std::lock_guard<std::mutex> lock(mutex);
        if (way == RX && hz != tuned[RX]) unlocked_samples = lock_s * rate;
        const bool moves = way == TX && hz != tuned[way];
        const bool fails = moves && (fault == "refuse" || fault == "ignore" || fault == "late") && due();
        if (!(fails && fault == "refuse")) reported[way] = hz;
        if (!fails) tuned[way] = hz;
        if (fails && fault == "late") late_hz = hz;
        if (Lane &lane = lanes[own]; moves && !fails && lane.in_mid_stream()) {
            // What the driver still holds goes out on the new frequency.
            const int64_t on_air = lane.unheard_from(lane.written - std::max(due_s[TX] - now_s(), 0.0) * rate);
            lane.tune_from(on_air, 0), lane.tune_from(on_air + lock_s * rate, hz * clock());
        }
        if (way == TX) tunes << sent << ' ' << std::fixed << hz << std::endl;
    }

    SoapySDR::ArgInfoList getStreamArgsInfo(int, size_t) const override {
        SoapySDR::ArgInfoList known(profile.only_full_buffers);
        for (auto &info : known) info.key = "buffers";
        return known;
    }
    Stream *setupStream(int way, const std::string &, const std::vector<size_t> &, const Kwargs &args) override {
        if (args.count("buffers")) buffers = std::stoi(args.at("buffers"));
        is_open[way] = true;
        return reinterpret_cast<Stream *>(&is_open[way]);
    }
    size_t getStreamMTU(Stream *stream) const override { return is_tx(stream) ? profile.tx_buffer : rx_buffer(); }
    int activateStream(Stream *stream, int, long long, size_t) override {
        if (!is_tx(stream))
            for (int lane = 0; lane < RADIOS; lane++) cursor[lane] = std::max<int64_t>(lanes[lane].written - TAPS, 0);
        return 0;
    }
    int deactivateStream(Stream *stream, int, long long) override {
        if (is_tx(stream)) lanes[own].wrote_at_s = 0;
        return 0;
    }

    int writeStream(Stream *, const void *const *data, size_t count, int &flags, long long, long) override {
        const size_t taken = std::min(count, profile.tx_buffer);
        const bool ends = flags & SOAPY_SDR_END_BURST && taken == count;
        wait_for_room(taken);
        std::lock_guard<std::mutex> lock(mutex);
        const auto *samples = static_cast<const Sample *>(data[0]);
        pending.insert(pending.end(), samples, samples + taken);
        sent += taken;
        const bool edits_bursts = fault == "late" || fault == "lose" || fault == "overflow";
        if (ends) spoil_burst();
        if (ends || !edits_bursts)
            radiate(pending.size() - (profile.only_full_buffers ? pending.size() % profile.tx_buffer : 0));
        if (ends) {
            lanes[own].write(nullptr, TAPS, 0, tuned[TX] * clock());
            lanes[own].wrote_at_s = 0;
            log << spoiled << ' ' << peak << std::endl;
            peak = 0, bursts++;
        }
        return taken;
    }

    int readStream(Stream *, void *const *data, size_t count, int &, long long &, long timeout_us) override {
        if (overflowed.exchange(false)) return SOAPY_SDR_OVERFLOW;
        if (fault == "unplug" && bursts > after) return sleep_s(0.05), SOAPY_SDR_STREAM_ERROR;
        if (!profile.full_duplex && is_open[TX]) return sleep_s(timeout_us * 1e-6), SOAPY_SDR_TIMEOUT;
        if (handed == heard.size() && !hear(timeout_us * 1e-6)) return SOAPY_SDR_TIMEOUT;
        count = std::min(count, heard.size() - handed);
        std::copy_n(heard.begin() + handed, count, static_cast<Sample *>(data[0]));
        handed += count;
        return count;
    }

private:
    bool is_tx(Stream *stream) const { return reinterpret_cast<const bool *>(stream) == &is_open[TX]; }
    bool due() { return bursts > after && ++chances % every == 0; }
    // A Pluto's driver aims at 60 reads a second.
    size_t rx_buffer() const { return profile.rx_buffer_follows_rate ? std::bit_ceil(size_t(rate / 60)) : profile.rx_buffer; }
    size_t piece() const { return std::clamp<size_t>(std::bit_floor(size_t(rate / 400)), RUN, 4096); }
    double clock() const { return clock_source == "external" ? 1 : 1 + ppm * 1e-6; }

    void wait_for_room(size_t count) {
        const int64_t room = std::min<int64_t>((buffers + profile.in_flight) * profile.tx_buffer, RING / 2);
        due_s[TX] = std::max(due_s[TX], now_s()) + count / (rate * clock());
        sleep_s(due_s[TX] - room / rate - now_s());
        while (lanes[own].backlog() > room + TAPS) {
            lanes[own].wrote_at_s = now_s();
            sleep_s(0.002);
        }
    }

    void spoil_burst() {
        const bool drops = (fault == "lose" || fault == "overflow") && due();
        spoiled = drops || tuned[TX] != tuned[RX];
        if (late_hz) radiate(pending.size() * 2 / 5), tuned[TX] = late_hz, late_hz = 0;
        if (!drops) return;
        const auto first = pending.begin() + pending.size() * (0.3 + 0.003 * (random[TX]() % 100));
        pending.erase(first, first + (fault == "lose" ? 37 : pending.size() / 10));
        overflowed = fault == "overflow";
    }

    void radiate(size_t count) {
        if (!count) return;
        Lane &lane = lanes[own];
        const double hz = tuned[TX] * clock();
        lane.rate = rate * clock();
        if (!lane.in_mid_stream())  // an unknown latency
            lane.write(nullptr, profile.in_flight * profile.tx_buffer + 1000 + random[TX]() % 3000, 0, hz);
        float most = 0;
        for (size_t i = 0; i < count; i++) most = std::max(most, std::norm(pending[i])), convert(pending[i]);
        peak = std::max(peak, std::sqrt(most));
        if (most) emissions << std::fixed << now_s() << std::endl;
        const float level = !profile.is_ideal ? amplitude(profile.most_dbm + gain[TX] - profile.tx_gain.maximum())
                            : tuned[TX] > 915e6 ? 0.25f : 1.0f;
        lane.write(pending.data(), count, level, hz);
        pending.erase(pending.begin(), pending.begin() + count);
    }

    // Fills the receive buffer, a piece at a time; false if a transmitter keeps it waiting.
    bool hear(double timeout_s) {
        if (handed) heard.clear(), handed = 0;
        const double give_up_s = now_s() + timeout_s;
        while (filling.size() < rx_buffer()) {
            if (!lanes_are_ready()) {
                if (now_s() > give_up_s) return false;
                sleep_s(0.001);
                continue;
            }
            due_s[RX] = std::max(due_s[RX], now_s() - CATCH_UP_S) + piece() / (rate * clock());
            sleep_s(due_s[RX] - now_s());
            filling.resize(filling.size() + piece());
            digitise(&filling[filling.size() - piece()]);
        }
        heard.swap(filling);
        return true;
    }

    bool hears(int lane) const { return hears_itself || lane != own; }
    double stride(int lane) const { return lanes[lane].rate / (rate * clock()); }

    bool lanes_are_ready() {
        bool ready = true;
        for (int index = 0; index < RADIOS; index++) {
            if (!hears(index)) continue;
            Lane &lane = lanes[index];
            if (lane.written - cursor[index] > RING) cursor[index] = lane.written - TAPS, overflowed = true;
            lane.heard_by[own] = cursor[index], lane.listened_at_s[own] = now_s();
            ready &= !lane.in_mid_stream() || cursor[index] + piece() * stride(index) + TAPS <= lane.written;
        }
        return ready;
    }

    void digitise(Sample *samples) {
        const double rx_db = profile.is_ideal ? 0 : gain[RX] - profile.full_scale_dbm;
        for (int index = 0; index < RADIOS; index++)
            if (hears(index)) add_lane(index, samples, amplitude(rx_db - (index == own ? leak_db : loss_db)));
        const int64_t deaf = std::min<int64_t>(unlocked_samples, piece());
        std::fill_n(samples, deaf, 0), unlocked_samples -= deaf;
        const float thermal = amplitude(-174 + 10 * std::log10(rate) + profile.noise_figure_db + rx_db);
        const float level = profile.is_ideal ? 0.028f : std::hypot(thermal, std::ldexp(0.7f, 1 - profile.bits));
        const size_t first = random[RX]() % (noise.size() - piece());
        for (size_t i = 0; i < piece(); i++)
            samples[i] += level * noise[first + i] + float(profile.dc), convert(samples[i]);
    }

    void add_lane(int index, Sample *samples, float level) {
        const Lane &lane = lanes[index];
        const double last = lane.written - TAPS, step = stride(index);
        for (size_t start = 0; start < piece() && cursor[index] < last; start += RUN) {
            const double offset = (lane.carrier_hz(cursor[index]) - tuned[RX] * clock()) / rate;
            const Sample turn = std::polar<float>(1, 2 * M_PI * offset);
            Sample carrier = std::polar<float>(std::abs(offset) < 0.5 ? level : 0, 2 * M_PI * cycles[index]);
            for (size_t i = start; i < start + RUN && cursor[index] < last; i++, cursor[index] += step)
                samples[i] += carrier * lane.at(cursor[index]), carrier *= turn;
            cycles[index] = std::fmod(cycles[index] + RUN * offset, 1.0);
        }
    }

    // A converter's steps, and its clipping at full scale.
    void convert(Sample &sample) const {
        if (!profile.bits) return;
        const float full = 1 << (profile.bits - 1);
        const auto part = [=](float x) { return std::lrint(std::clamp(x * full, -full, full - 1)) / full; };
        sample = {part(sample.real()), part(sample.imag())};
    }

    static constexpr size_t RUN = 128;
    static constexpr double CATCH_UP_S = 0.1;
    const Profile &profile;
    const bool is_pluto, hears_itself;
    std::string fault, clock_source = "internal";
    std::ofstream log, tunes, emissions;
    std::vector<Sample> noise, pending, filling, heard;
    std::mutex mutex;
    std::mt19937 random[2] = {std::mt19937(1), std::mt19937(2)};
    Lane *lanes;
    double rate = 1e6, loss_db, leak_db, ppm, retune_s, lock_s, late_hz = 0, cursor[RADIOS] = {}, cycles[RADIOS] = {};
    double tuned[2] = {}, reported[2] = {}, gain[2] = {}, bandwidth[2] = {}, due_s[2] = {};
    size_t buffers, handed = 0, sent = 0;
    int own, every, after, chances = 0;
    float peak = 0;
    bool is_open[2] = {}, spoiled = false;
    std::atomic<int> bursts{0};
    std::atomic<int64_t> unlocked_samples{0};
    std::atomic<bool> overflowed{false};
};

static SoapySDR::KwargsList find(const Kwargs &args) { return {args}; }

static SoapySDR::Device *make(const Kwargs &given) {
    Kwargs args = given;
    if (const char *usual = getenv("DPACT_LOOPBACK")) args.merge(SoapySDR::KwargsFromString(usual));
    const std::string driver = args["driver"];
    args.emplace("profile", driver == "dpact_loopback" ? "ideal" : driver == "plutosdr" ? "pluto" : driver);
    return new Loopback(args);
}

static SoapySDR::Registry registries[] = {
    {"dpact_loopback", find, make, SOAPY_SDR_ABI_VERSION},
    {"hackrf", find, make, SOAPY_SDR_ABI_VERSION},
    {"rtlsdr", find, make, SOAPY_SDR_ABI_VERSION},
    {"plutosdr", find, make, SOAPY_SDR_ABI_VERSION},
};
