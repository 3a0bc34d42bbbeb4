"""Limits on input, well above real use. docs/configuration.md lists them."""

MAX_CHANNELS = 4096
MAX_CONTEXT_SIZE = 64
MAX_SLOTS = 10**10
MAX_MESSAGE_BYTES = 4 * 2**20
MAX_DELAY_SLOTS = 10_000
MAX_EXTRAS = 32
MAX_LINKS = 100
