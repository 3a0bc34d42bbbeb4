"""Many runs at once: sweeps, the paper's tables and calibration."""
