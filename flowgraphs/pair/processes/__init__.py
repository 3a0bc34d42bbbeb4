"""Which process or thread runs each part of the pair."""
