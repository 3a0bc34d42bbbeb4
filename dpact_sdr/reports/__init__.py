"""HTML pages and figures for runs and sweeps."""
