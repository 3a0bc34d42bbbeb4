"""Estimates of each channel's hit risk from what a receiver has."""
