"""Each setting is checked against the driver's range, applied and read back."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dpact_sdr.core.errors import SettingError
from flowgraphs.devices.driver_log import logged_errors
from flowgraphs.devices.port import DevicePort, DriverSetting, Span
from flowgraphs.devices.tuning import Tuning
from flowgraphs.settings import DeviceSettings

_RATE_TOLERANCE = 5e-6
_TUNING_TOLERANCE = 0.015
"""Of a burst's width. Synthesisers have steps, and receivers search further than this."""
_GAIN_STEP_DB = 4.0
"""Radios round a gain; an RTL-SDR's steps are the widest."""
_LOUDER_DB = 0.5
"""The most by which a transmitter may round its gain up."""
_LOCK_TIMEOUT_S = 3.0


@dataclass(frozen=True)
class AcceptedSettings:
    """One direction's settings, as its driver reports them."""

    args: str
    sends: bool
    sample_rate_hz: float
    centre_hz: float
    gain_db: float | None
    gain_range_db: Span
    bandwidth_hz: float | None
    antenna: str
    clock_source: str

    def __str__(self) -> str:
        low, high = self.gain_range_db
        gain = "not reported" if self.gain_db is None else f"{self.gain_db:g} dB"
        parts = [
            f"{self.centre_hz / 1e6:.6f} MHz",
            f"{self.sample_rate_hz / 1e6:g} MS/s",
            f"gain {gain} ({low:g} to {high:g})",
            f"filter {self.bandwidth_hz / 1e6:g} MHz" if self.bandwidth_hz else "",
            f"port {self.antenna}" if self.antenna else "",
            f"clock {self.clock_source}" if self.clock_source else "",
        ]
        way = "sends" if self.sends else "listens"
        return f"{self.args} {way} at {', '.join(filter(None, parts))}"


def corrected_hz(centre_hz: float, ppm: float) -> float:
    """What to ask of a radio whose clock runs fast by `ppm`."""
    return centre_hz / (1 + ppm * 1e-6)


def tuning_tolerance_hz(tuning: Tuning) -> float:
    return _TUNING_TOLERANCE * tuning.width_hz


def configure(
    port: DevicePort, settings: DeviceSettings, tunings: Sequence[Tuning], key: str, *, sends: bool
) -> AcceptedSettings:
    """Leaves the port on the first tuning. No stream has started, so nothing is sent."""
    way, first = "tx" if sends else "rx", tunings[0]
    own = settings.own_keys(sends=sends)
    gain_key, gain_db = f"{key}.{way}_gain_db", getattr(settings, f"{way}_gain_db")
    if sends:  # first, because a Pluto boots loud
        _set_gain(port, gain_key, gain_db, sends)
    _set_clock(port, f"{key}.{own.clock_source}", getattr(settings, own.clock_source))
    _choose(port.antenna, f"{key}.{way}_antenna", getattr(settings, f"{way}_antenna"))
    rate_hz = first.sample_rate_hz
    _set(port.sample_rate, "backend.sample_rate_hz", rate_hz, _RATE_TOLERANCE * rate_hz, "MS/s")
    for tuning in reversed(tunings):
        centre_hz = corrected_hz(tuning.centre_hz, getattr(settings, own.ppm))
        _set(port.frequency, "channels", centre_hz, tuning_tolerance_hz(tuning), "MHz")
    bandwidth_hz = _set_bandwidth(port, f"{key}.bandwidth_hz", settings.bandwidth_hz, tunings)
    return AcceptedSettings(
        getattr(settings, own.args),
        sends,
        port.sample_rate.get(),
        port.frequency.get(),
        _set_gain(port, gain_key, gain_db, sends),  # its range may depend on the frequency
        port.gain.choices()[0],
        bandwidth_hz,
        port.antenna.get(),
        port.clock_source.get(),
    )


def _apply(setting: DriverSetting[Any, Any], key: str, value: Any) -> Any:
    try:
        with logged_errors() as errors:
            setting.set(value)
            actual = setting.get()
    except (RuntimeError, ValueError, IndexError) as error:
        errors = [" ".join(str(error).split())]
    if errors:
        raise SettingError(key, f"the driver says: {'; '.join(errors)}")
    return actual


def _set(
    setting: DriverSetting[float, Span], key: str, value: float, tolerance: float, unit: str
) -> float:
    scale = 1e6 if unit.startswith("M") else 1.0
    spans = setting.choices()
    if spans and not any(low <= value <= high for low, high in spans):
        listed = ", ".join(
            " to ".join(f"{end / scale:g}" for end in dict.fromkeys(span)) for span in spans
        )
        raise SettingError(key, f"{value / scale:.9g} is not in the radio's range: {listed} {unit}")
    actual: float = _apply(setting, key, value)
    if abs(actual - value) > tolerance:
        raise SettingError(
            key, f"the radio took {actual / scale:.9g} {unit} when asked for {value / scale:.9g}"
        )
    return actual


def _choose(setting: DriverSetting[str, str], key: str, name: str | None) -> None:
    if name is None:
        return
    if name not in (names := setting.choices()):
        offer = f"use one of: {', '.join(names)}" if names else "its driver offers no choice"
        raise SettingError(key, f"the radio has no {name!r}; {offer}")
    if (actual := _apply(setting, key, name)) != name:
        raise SettingError(key, f"the radio took {actual!r} when asked for {name!r}")


def _set_clock(port: DevicePort, key: str, source: str | None) -> None:
    _choose(port.clock_source, key, source)
    deadline = time.monotonic() + _LOCK_TIMEOUT_S
    while source is not None and not port.is_clock_locked():
        if time.monotonic() > deadline:
            raise SettingError(key, f"the radio does not lock to {source!r}; check the reference")
        time.sleep(0.1)


def _set_gain(port: DevicePort, key: str, gain_db: float, sends: bool) -> float | None:
    actual_db = _set(port.gain, key, gain_db, float("inf"), "dB")
    if actual_db == 0 and not port.tells_gain:
        return None
    if not -_GAIN_STEP_DB <= actual_db - gain_db <= (_LOUDER_DB if sends else _GAIN_STEP_DB):
        raise SettingError(key, f"the radio took {actual_db:g} dB when asked for {gain_db:g}")
    return actual_db


def _set_bandwidth(
    port: DevicePort, key: str, asked_hz: float | None, tunings: Sequence[Tuning]
) -> float | None:
    """Unless the user says, the narrowest filter that is as wide as the sample rate."""
    needed_hz, spans = max(tuning.span_hz for tuning in tunings), port.bandwidth.choices()
    if not any(high for _, high in spans):
        if asked_hz is not None:
            raise SettingError(key, "the radio's driver has no filter to set")
        return None
    if asked_hz is None:
        rate_hz = tunings[0].sample_rate_hz
        wide_enough = [max(low, rate_hz) for low, high in spans if high >= rate_hz]
        asked_hz = min(wide_enough, default=max(high for _, high in spans))
    actual_hz = _set(port.bandwidth, key, asked_hz, float("inf"), "MHz")
    if 0 < actual_hz < needed_hz:
        raise SettingError(
            key,
            f"the radio's filter is {actual_hz / 1e6:g} MHz wide, and the channels need "
            f"{needed_hz / 1e6:g} MHz",
        )
    return actual_hz or None
