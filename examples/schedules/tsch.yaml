# yaml-language-server: $schema=../config.schema.json
# IEEE 802.15.4 TSCH on channels 11 to 26, which are 0 to 15 here.
slots: 2000
channels: {preset: ieee802154}
policy: {type: tsch, offset: 0}
