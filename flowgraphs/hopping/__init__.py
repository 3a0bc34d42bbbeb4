"""The waveform between HopTx and HopRx: a modem's samples between keyed markers. No threads."""
