"""Where the markers and a modem's samples lie in a slot.

    | silence | head marker | the modem's samples, squeezed | tail marker | silence |

The marker at each end gives the gain and phase there, so both can be made continuous across hops.
Every part is made and read in the FFT of the whole slot, which resamples by any ratio exactly.
"""

import math
from fractions import Fraction

import numpy as np
from scipy import fft

from dpact_sdr.core.errors import InputError
from flowgraphs.phy.grid import SlotGrid, positive
from flowgraphs.phy.pulse import Pulse

FLAT_SHARE = 0.94
"""Of a channel's width: the band in which a modem's spectrum is passed unchanged."""

_ROLL_OFF = 0.2
_MOST_SYMBOLS = 1024
"""In a slot. Up to this, a clock that is 100 ppm off drifts by a tenth of a symbol in one."""
_MARKER_SHARE, _LEAST_MARKER_SYMBOLS = 0.04, 24
_GAP_SYMBOLS = 2
"""On each side of a marker, for the tails of its pulses."""
_OVERLAP_SYMBOLS, _LEAST_OVERLAP = 10, 8
_LEAST_SHARE = 16
# These are in channel samples: the time 1 / width_hz.
_LEAST_SILENCE, _LEAST_SLOT = 20, 200


class HopSlotLayout:
    """What both ends derive from the grid and the modem's rate.

    Each slot also repeats the last `overlap` samples of the one before. The two copies are faded
    into each other, so the channel's filter has no edge to ring on.
    """

    def __init__(self, grid: SlotGrid, modem_rate_hz: float) -> None:
        self.grid, self.modem_rate_hz = grid, positive("modem_rate_hz", modem_rate_hz)
        self.share = Fraction(self.modem_rate_hz * grid.slot_s).limit_denominator(10**6)
        """The modem's samples in a slot, on average."""
        self.width_bins = grid.width_hz * grid.slot_s
        self.centre_bins = np.floor(np.array(grid.offsets_hz) * grid.slot_s + 0.5 + 1e-6)
        self._check()
        self._place_markers()
        self._place_payload()

    def samples_in(self, slot: int) -> int:
        """How many new samples of the modem's this slot carries."""
        top, bottom = self.share.numerator, self.share.denominator
        return (slot + 1) * top // bottom - slot * top // bottom

    def _check(self) -> None:
        grid = self.grid
        if self.width_bins < _LEAST_SLOT - 1e-6:
            raise InputError(
                f"on channels {grid.width_hz:g} Hz wide, slot_s must be at least "
                f"{_LEAST_SLOT / grid.width_hz:g}, to leave room for the markers"
            )
        if not _LEAST_SHARE <= self.share <= grid.slot_samples:
            raise InputError(
                f"modem_rate_hz must be from {_LEAST_SHARE / grid.slot_s:g} to the grid's "
                f"{grid.sample_rate_hz:g}, not {self.modem_rate_hz:g}"
            )

    def _place_markers(self) -> None:
        grid = self.grid
        symbols = min(int(self.width_bins / (1 + _ROLL_OFF)), _MOST_SYMBOLS)
        while fft.next_fast_len(symbols) != symbols:
            symbols -= 1
        self.pulse = Pulse(symbols, _ROLL_OFF)
        self.symbol_samples = grid.slot_samples / symbols
        self.silence = max(grid.guard_s / grid.slot_s / 2, _LEAST_SILENCE / self.width_bins)
        """The share of a slot that is silent at each of its ends."""
        self.marker_length = length = max(round(_MARKER_SHARE * symbols), _LEAST_MARKER_SYMBOLS)
        head = math.ceil(self.silence * symbols) + _GAP_SYMBOLS
        self.marker_symbols = np.add.outer([head, symbols - head - length + 1], np.arange(length))
        """Shape (2, marker_length): the places of the head's symbols, and of the tail's."""
        self.marker_times = (self.marker_symbols / symbols - 0.5).astype(np.float32)
        """The same, in slots from the slot's middle."""
        self.marker_spacing = float(self.marker_times[1, 0] - self.marker_times[0, 0])

    def _place_payload(self) -> None:
        symbols = self.pulse.symbols
        first = int(self.marker_symbols[0, -1]) + 1 + _GAP_SYMBOLS
        room = symbols - 2 * first
        if room < 4 * _OVERLAP_SYMBOLS:
            raise InputError(
                "the guard leaves no room for the modem; shorten it, or lengthen slot_s"
            )
        self.overlap = max(math.ceil(_OVERLAP_SYMBOLS / room * self.share), _LEAST_OVERLAP)
        longest = math.ceil(self.share) + self.overlap
        self.squeezed_length = length = fft.next_fast_len(math.ceil(longest * symbols / room))
        """A whole slot, in the modem's samples as they are sent."""
        self.payload_start = (length - longest + 1) // 2
        self.widest_hz = FLAT_SHARE * self.grid.width_hz * float(self.share) / length
        """The widest spectrum, at the modem's own rate, that is passed unchanged."""
        reach = min((length - 1) // 2, math.ceil(self.width_bins / 2) - 1)
        is_whole = length % 2 == 0 and length < self.width_bins
        lowest = -reach - is_whole
        half = max(-lowest, int(self.pulse.bins[-1]))
        self.bins = np.arange(-half, half + 1)
        """All that a channel uses, from its centre. The markers and the modem each use a part."""
        self.marker_part = slice(half + self.pulse.bins[0], half + self.pulse.bins[-1] + 1)
        self.payload_part = slice(half + lowest, half + reach + 1)
        self.payload_bins = self.bins[self.payload_part] % length
        """Where the modem's part lies in an FFT of `squeezed_length`."""
        edges = 2 * np.abs(self.bins[self.payload_part]) / self.width_bins
        excess = (edges - FLAT_SHARE) / (1 - FLAT_SHARE)
        self.passband = np.cos(0.5 * np.pi * excess.clip(0, 1)).astype(np.complex64)
        # The Vorbis window. Both ends apply it, and the squares of its two slopes sum to 1.
        steps = (np.arange(self.overlap) + 0.5) / self.overlap
        self.fade_in = np.sin(0.5 * np.pi * np.sin(0.5 * np.pi * steps) ** 2).astype(np.complex64)

    def fade_edges(self, block: np.ndarray) -> None:
        block[: self.overlap] *= self.fade_in
        block[-self.overlap :] *= self.fade_in[::-1]
