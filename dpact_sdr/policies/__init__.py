"""Hopping policies and the risk estimates that they can use."""
