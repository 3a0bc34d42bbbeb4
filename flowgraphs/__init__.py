"""The GNU Radio backend.

`backend`, `settings`, `interpreter` and `phy` import anywhere; the rest needs GNU Radio.
"""
