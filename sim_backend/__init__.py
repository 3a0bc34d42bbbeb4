"""The simulated channel, its jammers and recorded traces, in numpy alone."""
