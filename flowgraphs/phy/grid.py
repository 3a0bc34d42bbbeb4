"""Channels and slots, laid over one wideband stream."""

import math
from collections.abc import Iterable

import numpy as np

from dpact_sdr.core.channels import ChannelPlan
from dpact_sdr.core.errors import InputError, SettingError
from dpact_sdr.core.limits import MAX_CHANNELS
from dpact_sdr.core.slots import Ints

LISTEN_SHARE = 0.1
"""Of a slot. What is on a channel this early is an occupant; what starts later is a jammer."""

_MAX_SLOT_SAMPLES = 2**22


def checked_frequencies(frequencies_hz: Iterable[float], least: int = 2) -> tuple[float, ...]:
    try:
        centres = tuple(float(hz) for hz in frequencies_hz)
    except (TypeError, ValueError):
        raise InputError("frequencies_hz must be a list of numbers") from None
    if not least <= len(centres) <= MAX_CHANNELS:
        raise InputError(f"frequencies_hz needs 2 to {MAX_CHANNELS} channels, not {len(centres)}")
    if not all(map(math.isfinite, centres)) or len(set(centres)) < len(centres):
        raise InputError("frequencies_hz must be finite, and hold no frequency twice")
    return centres


def check_plan(plan: ChannelPlan, ours: tuple[float, ...]) -> None:
    """Refuse a config that asks a flowgraph for other channels than it has."""
    if any((plan.count, plan.first_hz, plan.spacing_hz, plan.frequencies_hz, plan.preset)):
        asked = plan.centres_hz(len(ours), ours[0], ours[1] - ours[0])
        if len(asked) != len(ours) or not np.allclose(asked, ours, rtol=0, atol=1.0):
            has = f"{len(ours)} channels from {ours[0] / 1e6:g} MHz"
            raise SettingError("channels", f"the flowgraph has {has}, and no others")


def positive(name: str, value: float) -> float:
    if not isinstance(value, int | float | np.number) or not 0 < value < math.inf:
        raise InputError(f"{name} must be a number above 0, not {value!r}")
    return float(value)


def counting(name: str, value: int, least: int = 0, most: int = 2**31) -> int:
    if not isinstance(value, int | float | np.number) or not least <= value <= most or value % 1:
        limits = f"{least} or more" if most == 2**31 else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number, {limits}, not {value!r}")
    return int(value)


def whole_samples(name: str, seconds: float, sample_rate_hz: float) -> int:
    samples = seconds * sample_rate_hz
    if abs(samples - round(samples)) > 1e-6 * min(max(samples, 1.0), 1e3):
        raise InputError(
            f"{name} is {samples:.7g} samples at {sample_rate_hz:g} S/s, and must be a whole "
            f"number; try {max(round(samples), 1) / sample_rate_hz:.9g} s"
        )
    return round(samples)


def band_centre(frequencies_hz: tuple[float, ...]) -> float:
    return (min(frequencies_hz) + max(frequencies_hz)) / 2


class SlotGrid:
    """Channels and slots, laid over one wideband stream. Every hopping block is given one.

    Slot n is the `slot_samples` samples from sample n × `slot_samples`. Half of the silent guard
    opens each slot, and half closes it.

    Args:
        frequencies_hz: Each channel's centre, as a radio frequency. There are 2 to 4096.
        slot_s: A slot's length in seconds, which must be a whole number of samples.
        sample_rate_hz: The wide stream's rate. It must span all the channels.
        width_hz: A channel's width. Unset, it is the least spacing between channels.
        guard_s: The silent part of each slot, in seconds and whole samples.
        centre_hz: The frequency at the stream's 0 Hz. Unset, it is midway between the outer
            channels.

    Attributes:
        offsets_hz: Each channel's centre within the stream.
        slot_samples: A slot's length in samples, of which `guard_samples` are guard and
            `burst_samples` are not.

    Raises:
        InputError: If channels overlap or lie outside the stream, or a time is not a whole number
            of samples.

    Example:
        >>> grid = SlotGrid([915.0e6, 915.2e6], slot_s=0.01, sample_rate_hz=1e6, guard_s=0.002)
        >>> grid.offsets_hz, grid.slot_samples, grid.burst_samples
        ((-100000.0, 100000.0), 10000, 8000)
    """

    _least_channels = 2

    def __init__(
        self,
        frequencies_hz: Iterable[float],
        slot_s: float,
        sample_rate_hz: float,
        width_hz: float | None = None,
        guard_s: float = 0.0,
        centre_hz: float | None = None,
    ) -> None:
        self.frequencies_hz = checked_frequencies(frequencies_hz, self._least_channels)
        self.slot_s = positive("slot_s", slot_s)
        self.sample_rate_hz = positive("sample_rate_hz", sample_rate_hz)
        spacing_hz = float(np.diff(sorted(self.frequencies_hz)).min(initial=math.inf))
        self.width_hz = spacing_hz if width_hz is None else positive("width_hz", width_hz)
        self.centre_hz = band_centre(self.frequencies_hz) if centre_hz is None else centre_hz
        self.offsets_hz = tuple(hz - self.centre_hz for hz in self.frequencies_hz)
        self.channel_count = len(self.frequencies_hz)
        if not 0 <= guard_s < slot_s:
            raise InputError(f"guard_s must be from 0 to less than the slot's {slot_s:g} s")
        self.guard_s = guard_s
        self.slot_samples = whole_samples("slot_s", slot_s, sample_rate_hz)
        self.guard_samples = whole_samples("guard_s", guard_s, sample_rate_hz)
        if not 1 <= self.slot_samples <= _MAX_SLOT_SAMPLES:
            raise InputError(f"a slot must be 1 to {_MAX_SLOT_SAMPLES:,} samples long")
        if self.width_hz > spacing_hz * (1 + 1e-6):
            raise InputError(f"channels {self.width_hz:g} Hz wide overlap, {spacing_hz:g} Hz apart")
        needed_hz = 2 * max(map(abs, self.offsets_hz)) + self.width_hz
        if not needed_hz <= sample_rate_hz * (1 + 1e-9):
            raise InputError(
                f"the channels need a sample rate of at least {needed_hz:g} S/s, "
                f"not {sample_rate_hz:g}"
            )

    @property
    def burst_samples(self) -> int:
        """The part of a slot that is not guard."""
        return self.slot_samples - self.guard_samples

    def narrow_samples(self, name: str, factor: int) -> int:
        """A slot's length at a rate this many times lower, which its parts must all allow."""
        counting(name, factor, 1)
        parts = {"slot": self.slot_samples, "half guard": self.guard_samples / 2}
        for part, samples in parts.items():
            if samples % factor and factor > 1:
                raise InputError(
                    f"{name} {factor} does not divide the {part}'s {samples:g} samples"
                )
        return self.slot_samples // factor

    def bins_around(self, from_centre: Ints) -> Ints:
        """Bins that are counted from a channel's centre, as places in a slot's FFT for each."""
        centres = np.floor(np.array(self.offsets_hz) * self.slot_s + 0.5 + 1e-6).astype(np.int64)
        return (centres[:, None] + from_centre) % self.slot_samples
