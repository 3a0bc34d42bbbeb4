"""A policy and a jammer for dpact-sdr."""
