"""Turns the scenario's fades, which are powers, into a response over the whole band."""

import numpy as np

from flowgraphs.phy.grid import SlotGrid
from flowgraphs.phy.samples import Samples
from sim_backend.world import ChannelState

_PATH_POWERS = (1.0, 0.4, 0.16)


class Fading:
    """Each channel has paths that drift as its fade does, scaled to the fade's power.

    A frequency between channels, or beyond them, fades with the nearest one.
    """

    def __init__(self, grid: SlotGrid, multipath_us: float, rng: np.random.Generator) -> None:
        self._rng = rng
        powers = np.array(_PATH_POWERS if multipath_us else _PATH_POWERS[:1])
        delays_s = np.linspace(0.0, multipath_us * 1e-6, len(powers))
        bins_hz = np.fft.fftfreq(grid.slot_samples, 1.0 / grid.sample_rate_hz)
        order = np.argsort(grid.offsets_hz)
        ascending = np.array(grid.offsets_hz)[order]
        self._owners = order[np.searchsorted((ascending[1:] + ascending[:-1]) / 2, bins_hz)]
        self._owners[grid.channel_bins] = np.arange(grid.channel_count)[:, None]
        from_centre_hz = bins_hz - np.array(grid.offsets_hz)[self._owners]
        paths = np.sqrt(powers)[:, None] * np.exp(-2j * np.pi * delays_s[:, None] * from_centre_hz)
        within = paths[:, (self._owners == 0) & (abs(from_centre_hz) <= grid.symbol_rate_hz / 2)]
        self._overlap = within @ within.conj().T / within.shape[1]
        self._paths = paths.astype(np.complex64)
        starts = np.flatnonzero(np.diff(self._owners, prepend=-1))
        self._run_owners = self._owners[starts]
        self._run_lengths = np.diff(starts, append=grid.slot_samples)
        self._taps = self._draw((grid.channel_count, len(powers)))

    def next_response(self, state: ChannelState) -> Samples:
        """The gain of each bin of this slot's FFT."""
        kept = state.scenario.fading_correlation
        self._taps = kept * self._taps + (1 - kept**2) ** 0.5 * self._draw(self._taps.shape)
        gain = ((self._taps @ self._overlap) * self._taps.conj()).real.sum(axis=1)
        taps = (self._taps * np.sqrt(state.signal / gain)[:, None]).astype(np.complex64)
        by_bin = taps[self._run_owners].T.repeat(self._run_lengths, axis=1)
        return by_bin[0] if len(by_bin) == 1 else (by_bin * self._paths).sum(axis=0)

    def _draw(self, shape: tuple[int, ...]) -> np.ndarray:
        return self._rng.standard_normal((*shape, 2)).view(np.complex128)[..., 0]
