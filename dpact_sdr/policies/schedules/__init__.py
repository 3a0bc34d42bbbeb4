"""Hop schedules: fixed sequences, standards and classic adaptive hopping."""
