# yaml-language-server: $schema=../config.schema.json
# Every channel once a round, in an order that only the holders of the key can predict.
slots: 2000
policy:
  type: keyed
  key: an example, not a secret  # a saved run holds its key
