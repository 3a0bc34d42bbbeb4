"""The emitters that ship with the air. Each has a mean power of 1, which the air then scales."""
