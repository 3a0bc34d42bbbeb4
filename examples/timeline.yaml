# yaml-language-server: $schema=config.schema.json
# A phase names only what it changes. D-PACT keeps what it has learned throughout.
slots: 8000
policy: {type: dpact, mode: safe, tau: 0.14}
scenario: {jammer: {type: none}}
timeline:
  - from_slot: 2000  # a jammer arrives
    scenario: {jammer: {type: predictive}}
  - from_slot: 4000  # a tighter budget
    policy: {tau: 0.09}
  - from_slot: 6000  # four channels are barred, and the jammer changes
    channels: {allowed: [0, 1, 2, 3, 8, 9, 10, 11]}
    scenario: {jammer: {type: sweep}}
