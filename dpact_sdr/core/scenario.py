"""The simulated world that a controller asks of a backend: channels, jammer and emitters."""

from dataclasses import dataclass
from typing import Literal

from dpact_sdr.core import plugins
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.presets import PresetName
from dpact_sdr.core.settings import Settings, setting

Regime = Literal[
    "nominal", "nonlinear", "switching", "contaminated", "exogenous_sweep", "mixed", "hidden_markov"
]


@dataclass(frozen=True)
class JammerSettings(Settings):
    """What every jammer has. A jammer with more subclasses this, and names it `Settings`.

    Args:
        type: The jammer's name in a config.
        budget: How many channels it jams in each slot.
        power: Its power on each of them, where the signal's mean power is `link.tx_power`.
    """

    type: str = setting("predictive", "Which jammer")
    budget: int = setting(1, "Channels M jammed in each slot", ge=0)
    power: float = setting(2.0, "Jamming power on each of them", ge=0, le=1e12)

    def check(self, channel_count: int) -> None:
        """Refuse what does not fit the channel plan."""
        if not 0 <= self.budget < channel_count:
            raise SettingError("budget", f"must be less than the {channel_count} channels")


@dataclass(frozen=True)
class EmitterSettings(Settings):
    """What every emitter has. An emitter with more subclasses this, and names it `Settings`.

    Args:
        type: The emitter's name in a config.
        power_db: Its total mean power at a receiver, against the mean power of a burst.
    """

    type: str = setting("barrage", "Which emitter")
    power_db: float = setting(
        0.0, "Its total mean power at a receiver, against a burst's mean power", ge=-100, le=60
    )


@dataclass(frozen=True)
class RegimeConstants(Settings):
    """The numbers behind the regimes; docs/simulator.md has the equations."""

    delay_noise: float = setting(0.1, "Deviation of the delay's noise", ge=0, le=1e6)
    delay_slope: float = setting(0.5, "Delay added by a weak signal", ge=0, le=1e6)
    stay_probability: float = setting(0.97, "Chance that a Markov state lasts a slot", ge=0, le=1)
    share: float = setting(0.25, "mixed, hidden_markov: share of channels affected", ge=0, le=1)
    burst_probability: float = setting(0.05, "contaminated: chance of interference", ge=0, le=1)
    burst_power: float = setting(1.0, "contaminated, exogenous_sweep: its power", ge=0, le=1e12)
    steady_power: float = setting(0.75, "mixed, hidden_markov: its power", ge=0, le=1e12)
    mixed_burst_probability: float = setting(0.025, "mixed: chance of a burst", ge=0, le=1)
    mixed_burst_power: float = setting(0.5, "mixed: its power", ge=0, le=1e12)
    hidden_states: int = setting(3, "hidden_markov: states", ge=2, le=4096)
    gate_power: float = setting(0.6, "nonlinear, switching: most hidden noise", ge=0, le=1e12)
    gate_slope: float = setting(18.0, "nonlinear, switching: the gate's slope", ge=0, le=500)
    gate_exponent: float = setting(1.5, "nonlinear, switching: its exponent", gt=0, le=100)
    nonlinear_centre: float = setting(0.55, "nonlinear: the gate's centre", ge=0, le=1)
    switching_centre: float = setting(0.58, "switching: the gate's centre", ge=0, le=1)
    switching_noise: float = setting(0.06, "switching: deviation of delay quality", ge=0, le=1e6)


@dataclass(frozen=True)
class DetectorErrors(Settings):
    """Mistakes added to the simulator's hit detection, which is otherwise perfect."""

    miss_probability: float = setting(0.0, "Chance that a hit goes unnoticed", ge=0, le=1)
    false_alarm_probability: float = setting(0.0, "Chance of a hit that was none", ge=0, le=1)


@dataclass(frozen=True)
class Scenario(Settings):
    regime: Regime = setting("nominal", "How the channels behave")
    occupancy: float = setting(0.15, "Chance that another user holds a channel", ge=0, le=1)
    fading_correlation: float = setting(
        0.0, "Correlation of a channel's complex gain from one slot to the next", ge=0, le=1
    )
    jammer: JammerSettings = setting(JammerSettings(), "The adversary", plugin=plugins.JAMMERS)
    detector: DetectorErrors = setting(DetectorErrors(), "Wrong hit detections")
    constants: RegimeConstants = setting(RegimeConstants(), "The regimes' numbers")
    occupancy_correlation: float = setting(
        0.0, "Correlation of a channel's occupancy from one slot to the next", ge=0, le=1
    )
    fading: Literal["rayleigh", "none"] = setting("rayleigh", "Whether channels fade")
    fading_bandwidth_hz: float = setting(
        0.0, "Channels much closer than this fade alike; 0 is independently", ge=0, le=1e15
    )
    rician_k: float = setting(
        0.0, "Power of a direct path, over that of the paths that fade", ge=0, le=1e6
    )
    emitters: tuple[EmitterSettings, ...] = setting(
        (),
        "Other signals on the air, on an IQ backend",
        plugin_list=plugins.EMITTERS,
        max_length=64,
    )
    preset: PresetName | None = setting(None, "Defaults for the fading and backend.impairments")


@dataclass(frozen=True)
class ScenarioPhase(Settings):
    """A scenario that holds from one slot until the next phase."""

    from_slot: int = 0
    scenario: Scenario = Scenario()
