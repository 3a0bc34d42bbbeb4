// What each kind of radio accepts and how it behaves. Ranges and buffers follow its Soapy driver.
// Levels, noise figures, clock errors and retune times are nominal: no radio was measured.
#pragma once
#include <SoapySDR/Types.hpp>
#include <map>

struct Profile {
    bool is_ideal, sends, full_duplex;
    SoapySDR::RangeList rates, frequencies, bandwidths;
    SoapySDR::Range tx_gain, rx_gain;
    double boot_tx_gain_db;
    size_t tx_buffer, rx_buffer;  // samples
    size_t buffers, in_flight;    // transmit buffers queued in the driver, and on the way out
    bool only_full_buffers;
    int bits;
    double dc, ppm;
    double most_dbm;        // sent at full scale and full gain
    double full_scale_dbm;  // received at a gain of 0
    double noise_figure_db;
    double retune_s, lock_s;  // that the call takes, and that the synthesiser is then unlocked
    bool rx_buffer_follows_rate;
};

inline SoapySDR::RangeList megahertz(std::initializer_list<double> values) {
    SoapySDR::RangeList list;
    for (const double value : values) list.emplace_back(value * 1e6, value * 1e6);
    return list;
}

inline const std::map<std::string, Profile> PROFILES = {
    {"ideal",
     {.is_ideal = true, .sends = true, .full_duplex = true,
      .rates = {{1e5, 2e7}}, .frequencies = {{1e6, 6e9}}, .bandwidths = {{1e5, 5.6e7}},
      .tx_gain = {0, 60}, .rx_gain = {0, 60}, .tx_buffer = 8192, .rx_buffer = 4096, .buffers = 8}},
    {"hackrf",
     {.sends = true, .full_duplex = false,
      .rates = megahertz({1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20}),
      .frequencies = {{0, 7.25e9}},
      .bandwidths = megahertz({1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28}),
      .tx_gain = {0, 61}, .rx_gain = {0, 116}, .tx_buffer = 131072, .rx_buffer = 131072,
      .buffers = 15, .in_flight = 3, .only_full_buffers = true, .bits = 8, .dc = 0.05, .ppm = 20,
      .most_dbm = 10, .full_scale_dbm = 5, .noise_figure_db = 10, .retune_s = 1e-3, .lock_s = 3e-4}},
    {"rtlsdr",
     {.sends = false, .full_duplex = false,
      .rates = {{225001, 3e5}, {900001, 3.2e6}}, .frequencies = {{24e6, 1.764e9}},
      .bandwidths = {{0, 8e6}}, .rx_gain = {0, 49.6}, .rx_buffer = 131072,
      .bits = 8, .dc = 0.01, .ppm = -30, .full_scale_dbm = -10, .noise_figure_db = 6, .retune_s = 5e-3, .lock_s = 3e-4}},
    {"pluto",
     {.sends = true, .full_duplex = true,
      .rates = {{65105, 61.44e6}}, .frequencies = {{70e6, 6e9}},
      .bandwidths = megahertz({0.2, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10}),
      .tx_gain = {0, 89}, .rx_gain = {0, 73}, .boot_tx_gain_db = 79,
      .tx_buffer = 4096, .buffers = 4, .bits = 12, .dc = 0.005, .ppm = 25,
      .most_dbm = 5, .full_scale_dbm = 0, .noise_figure_db = 5, .retune_s = 2e-3, .lock_s = 3e-4,
      .rx_buffer_follows_rate = true}},
};
