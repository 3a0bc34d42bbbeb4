"""Runs and sweeps as tables, figures and one self-contained HTML page."""
