// What the loopback radios send into and hear: a lane of samples for each, in shared memory.
//
// It never runs faster than the wall's clock. On a busy machine it runs slower instead of losing
// samples: a receiver waits for a transmitter in mid-stream, and a transmitter for its receivers.
#pragma once
#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <chrono>
#include <complex>
#include <stdexcept>
#include <string>

using Sample = std::complex<float>;

constexpr int RADIOS = 4, RETUNES = 256, TAPS = 16, PHASES = 1024;
constexpr int64_t RING = 1 << 21;
constexpr double PATIENCE_S = 1.0;  // after this, a silent peer is no longer waited for

inline double now_s() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

struct Lane {
    std::atomic<int> owner;
    std::atomic<int64_t> written, retunes, heard_by[RADIOS];
    std::atomic<double> rate, wrote_at_s, listened_at_s[RADIOS];
    struct { int64_t from; double hz; } tunings[RETUNES];
    Sample ring[RING];

    bool in_mid_stream() const { return now_s() - wrote_at_s < PATIENCE_S; }

    double carrier_hz(int64_t position) const {
        int64_t index = retunes - 1;
        while (index > std::max<int64_t>(0, retunes - RETUNES) && tunings[index % RETUNES].from > position)
            index--;
        return index < 0 ? 0 : tunings[index % RETUNES].hz;
    }

    // Samples that the slowest receiver has yet to hear.
    int64_t backlog() const {
        int64_t most = 0;
        for (int radio = 0; radio < RADIOS; radio++)
            if (now_s() - listened_at_s[radio] < PATIENCE_S) most = std::max(most, written - heard_by[radio]);
        return most;
    }

    void tune_from(int64_t position, double hz) { tunings[retunes % RETUNES] = {position, hz}, retunes++; }

    // The first sample that no receiver has heard yet, if that is later than `position`.
    int64_t unheard_from(int64_t position) const {
        for (int radio = 0; radio < RADIOS; radio++)
            if (now_s() - listened_at_s[radio] < PATIENCE_S) position = std::max<int64_t>(position, heard_by[radio]);
        return position;
    }

    void write(const Sample *samples, size_t count, float gain, double hz) {
        const int64_t start = written;
        if (hz != carrier_hz(INT64_MAX)) tune_from(start, hz);
        for (size_t i = 0; i < count; i++) ring[(start + i) % RING] = samples ? gain * samples[i] : 0;
        wrote_at_s = now_s();
        written += count;
    }

    // Between samples, by a windowed sinc; it needs TAPS samples from `position` on.
    Sample at(double position) const {
        static const auto bank = [] {
            std::array<std::array<float, TAPS>, PHASES> taps;
            for (int phase = 0; phase < PHASES; phase++)
                for (int tap = 0; tap < TAPS; tap++) {
                    const double x = M_PI * (tap - (TAPS / 2 - 1) - double(phase) / PHASES);
                    taps[phase][tap] = (x ? std::sin(x) / x : 1) * (0.5 + 0.5 * std::cos(2 * x / TAPS));
                }
            return taps;
        }();
        const uint64_t whole = position;
        if (whole == position) return ring[(whole + TAPS / 2 - 1) % RING];
        const auto &taps = bank[int((position - whole) * PHASES)];
        Sample sum;
        for (int tap = 0; tap < TAPS; tap++) sum += taps[tap] * ring[(whole + tap) % RING];
        return sum;
    }
};

// The lanes in a file that processes share, or without a path those of this process.
inline Lane *open_medium(const std::string &path) {
    const size_t size = RADIOS * sizeof(Lane);
    const int access = PROT_READ | PROT_WRITE;
    static void *own = mmap(nullptr, size, access, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (path.empty()) return static_cast<Lane *>(own);
    const int file = open(path.c_str(), O_RDWR | O_CREAT, 0600);
    if (file < 0 || ftruncate(file, size)) throw std::runtime_error("cannot open the medium " + path);
    void *shared = mmap(nullptr, size, access, MAP_SHARED, file, 0);
    close(file);
    return static_cast<Lane *>(shared);
}

inline int claim_lane(Lane *lanes) {
    for (int index = 0; index < RADIOS; index++) {
        int owner = lanes[index].owner;
        const bool is_free = !owner || kill(owner, 0);
        if (is_free && lanes[index].owner.compare_exchange_strong(owner, getpid())) return index;
    }
    throw std::runtime_error("the medium is full");
}
