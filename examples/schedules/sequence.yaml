# yaml-language-server: $schema=../config.schema.json
# A list of channels, each held for five slots, on frequencies of your own.
slots: 2000
channels:
  frequencies_hz: [903 MHz, 906 MHz, 909 MHz, 912 MHz, 915 MHz, 918 MHz, 921 MHz, 924 MHz]
policy: {type: sequence, channels: [3, 0, 7], dwell: 5}
