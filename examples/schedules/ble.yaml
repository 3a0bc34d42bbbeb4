# yaml-language-server: $schema=../config.schema.json
# Bluetooth LE channel selection #2, with a new channel map from slot 1000.
slots: 2000
channels: {preset: ble}
policy: {type: ble_csa2, access_address: 0x8E89BED6}
timeline:
  - from_slot: 1000
    channels: {allowed: [9, 10, 21, 22, 23, 33, 34, 35, 36]}
