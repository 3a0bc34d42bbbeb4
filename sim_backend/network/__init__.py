"""Several links in one simulated or recorded band."""
