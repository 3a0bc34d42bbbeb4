"""What must hold before a device is opened to transmit."""

from collections.abc import Sequence

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.errors import SettingError
from flowgraphs.devices.tuning import Tuning
from flowgraphs.settings import DeviceSettings, Impairments


def check_consent(settings: DeviceSettings, tunings: Sequence[Tuning], key: str) -> None:
    """The user has opted in, and stated a range that holds everything that will be sent."""
    if not settings.transmit:
        cause = "a device sends radio signals; set this to true if you may do so"
        raise SettingError(f"{key}.transmit", cause)
    assert settings.min_hz is not None and settings.max_hz is not None
    low = min(tuning.edges_hz[0] for tuning in tunings)
    high = max(tuning.edges_hz[1] for tuning in tunings)
    if low < settings.min_hz or high > settings.max_hz:
        raise SettingError(
            f"{key}.min_hz" if low < settings.min_hz else f"{key}.max_hz",
            f"the plan transmits from {low / 1e6:.4f} to {high / 1e6:.4f} MHz, outside the "
            f"stated {settings.min_hz / 1e6:g} to {settings.max_hz / 1e6:g} MHz",
        )


def refuse_simulated(spec: RunSpec, impairments: Impairments) -> None:
    if any(phase.scenario.jammer.type != "none" for phase in spec.phases):
        raise SettingError(
            "scenario.jammer.type", "must be none with a device: jammers are only simulated"
        )
    if any(phase.scenario.emitters for phase in spec.phases):
        raise SettingError("scenario.emitters", "are only simulated, and cannot go with a device")
    if impairments != type(impairments)():
        raise SettingError("backend.impairments", "are simulated, and cannot go with a device")
