"""Bursts on a channel: keyed sequences, coding, acquisition and tracking. It does no I/O."""
