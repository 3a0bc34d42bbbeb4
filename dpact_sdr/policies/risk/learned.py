"""`risk.source: learned`. Its inputs are contexts, our own hops, and whether each was hit or met
with silence. It is not told M."""

from typing import Any, NamedTuple

import numpy as np

from dpact_sdr.core.slots import Floats
from dpact_sdr.policies.kernels.jit import Held, checked, hold, specialise
from dpact_sdr.policies.risk.ensemble import (
    NOTE,
    Ensemble,
    estimate,
    learn,
    new_ensemble,
    take_notes,
)
from dpact_sdr.policies.risk.imitators import new_imitators


class ForecastRecord(NamedTuple):
    slot: int
    channel: int
    hit_notes: Any
    silence_notes: Any
    """None before the first silence."""


class LearnedRisk:
    """One ensemble forecasts hits, among the slots that are heard of. From the first silence, a
    second forecasts silences. What it expects of every channel alike is a lossy return link, and
    whatever it expects beyond that is put down to hits."""

    def __init__(
        self, channel_count: int, context_size: int, revision: int = 2, is_late: bool = False
    ) -> None:
        self._revision = revision
        self._imitators = new_imitators(channel_count, context_size)
        ensemble = new_ensemble(self._imitators, revision)
        self._hits = hold(ensemble)
        self._silences: Held[Ensemble] | None = None
        self._note_count = len(ensemble.weights) + 1
        self._shape, self._fresh = (channel_count, context_size), np.zeros(channel_count)
        self._hop, self._slot = 1.0, 0
        self._waits_for_outcome = revision == 1 and not is_late
        """Revision 1 hid the hop of a faulty slot from the imitators."""
        notes, context, vector = np.empty(1, NOTE), np.zeros(self._shape), self._fresh
        self._estimate = specialise(estimate, self._hits, 1.0, 0, context, vector, vector)
        self._take_notes = specialise(take_notes, self._hits, 1.0, 0, notes)
        self._learn = specialise(learn, self._hits, 0, 0, notes, False)

    def estimate(self, slot: int, context: Floats, age: Floats | None = None) -> Floats:
        """Each channel's chance of a hit in this slot."""
        self._slot, risk = slot, np.empty(self._shape[0])
        context = checked(context, self._shape)
        age = self._fresh if age is None else checked(age, risk.shape)
        self._estimate(self._hits, self._hop, slot, context, age, risk)
        if self._silences is not None:
            silence = np.empty(len(risk))
            self._estimate(self._silences, 0.0, slot, context, age, silence)
            heard = 1.0 - silence
            risk = 1.0 - (1.0 - risk) * heard / max(heard.max(), 1e-9)
        return risk

    def remember(self, channel: int) -> ForecastRecord:
        """Hear the hop of the slot last estimated."""
        if not 0 <= channel < self._shape[0]:
            raise ValueError(f"no channel {channel}")
        if self._waits_for_outcome:
            return ForecastRecord(self._slot, channel, None, None)
        return self._noted(channel)

    def learn(self, memo: ForecastRecord, hit: bool | None) -> None:
        """Learn from any earlier slot. None is silence."""
        slot, channel, hit_notes, silence_notes = memo
        if hit_notes is None:
            slot, channel, hit_notes, silence_notes = self._noted(channel)
        if hit is not None:
            self._learn(self._hits, slot, channel, hit_notes, hit)
        elif self._silences is None:
            self._silences = hold(new_ensemble(self._imitators, self._revision))
        if self._silences is not None and silence_notes is not None:
            self._learn(self._silences, slot, channel, silence_notes, hit is None)

    def _noted(self, channel: int) -> ForecastRecord:
        hit_notes, silence_notes = np.empty(self._note_count, NOTE), None
        if self._silences is not None:
            silence_notes = np.empty(self._note_count, NOTE)
            self._take_notes(self._silences, 0.0, channel, silence_notes)
        self._take_notes(self._hits, self._hop, channel, hit_notes)
        self._hop += 1.0
        return ForecastRecord(self._slot, channel, hit_notes, silence_notes)
