"""Recorded spectrum and link traces, played as a channel. docs/traces.md has the model."""
