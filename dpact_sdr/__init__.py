"""Adaptive frequency hopping under jamming."""
