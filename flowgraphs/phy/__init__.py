"""The waveform and the receiver's arithmetic, a frame at a time. It needs no GNU Radio."""
