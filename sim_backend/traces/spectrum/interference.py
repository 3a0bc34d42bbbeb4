"""Recorded power as interference, on a link of constant strength."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from dpact_sdr.core.reward import LinkBudget, from_db
from dpact_sdr.core.slots import Floats, Mask
from sim_backend.traces.playback import ChannelSnapshot
from sim_backend.traces.settings import TraceSettings
from sim_backend.traces.spectrum.averager import BinAverager
from sim_backend.traces.spectrum.floor import FLOOR_SWEEPS, FloorEstimator
from sim_backend.traces.spectrum.grid import Sweep
from sim_backend.traces.spectrum.survey import Survey


class RecordedInterference:
    def __init__(
        self,
        sweeps: Callable[[], Iterator[Sweep]],
        survey: Survey,
        averager: BinAverager,
        settings: TraceSettings,
    ) -> None:
        self._sweeps, self._survey = sweeps, survey
        self._averager, self._settings = averager, settings

    def noise_floor(self) -> FloorEstimator:
        """Of the first sweeps, and of the quietest of all that the run will play."""
        floor = self._new_floor()
        for sweep in islice(self._sweeps(), FLOOR_SWEEPS):
            floor.add(self._powers(sweep))
        if self._survey.sweeps > FLOOR_SWEEPS and self._survey.quietest:
            floor.add(self._powers(self._survey.quietest))
        return floor

    def measurements(self, link: LinkBudget, floor_db: float) -> Iterator[ChannelSnapshot]:
        """What a policy sees of each is worked out with the floor as far as it is known by then."""
        signal = np.full(len(self._averager.centres_hz), link.tx_power)
        first = self._averager.means(10.0 ** (self._survey.first_levels_db() / 10.0))

        def noise(powers: Floats, level_db: float) -> Floats:
            return link.noise_power * np.maximum(powers / from_db(level_db), 1.0)

        for powers, is_free, known_db in self._channel_powers():
            snr = is_free * signal / noise(powers, known_db)
            usable = 1.0 * (snr >= from_db(link.outage_db))
            powers = np.where(np.isnan(powers), first, powers)
            yield ChannelSnapshot(
                signal, noise(powers, floor_db), is_free.astype(float), snr, usable
            )

    def _channel_powers(self) -> Iterator[tuple[Floats, Mask, float]]:
        """NaN until a channel is first measured. With whether it is free, and the floor."""
        floor, given_db = self._new_floor(), self._settings.noise_floor_db
        held, loudest = np.full(len(self._survey.grid.lows_hz), np.nan), 0.0
        is_free = np.ones(len(self._averager.centres_hz), np.bool_)
        for sweep in islice(self._sweeps(), self._survey.sweeps):
            powers = self._powers(sweep)
            if given_db is None:
                floor.add(powers)
            missing = np.isnan(powers)
            if self._settings.rules > 1:
                held = powers = np.where(missing, held, powers)
            else:
                powers[missing] = loudest = np.fmax.reduce(powers, initial=loudest)
                is_free = self._averager.means(1.0 * ~missing) > 0
            known_db = (floor.level_db or 0.0) if given_db is None else given_db
            yield self._averager.means(powers), is_free, known_db

    def _new_floor(self) -> FloorEstimator:
        return FloorEstimator(self._averager.bins_per_channel, self._settings.rules > 1)

    def _powers(self, sweep: Sweep) -> Floats:
        return 10.0 ** (self._survey.grid.levels_db(self._survey.aligned(sweep)) / 10.0)
