"""The settings of `backend.type: gnuradio`. Other links share Impairments and DeviceSettings."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from dpact_sdr.core.backend import BackendSettings
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.settings import Settings, setting

USUAL_FULL_SCALE_DB = 20.0


@dataclass(frozen=True)
class Impairments(Settings):
    """What the simulated air does beyond the scenario. The receiver is told none of it.

    It is a config's `backend.impairments`, and an argument of the Air and of SimulatedChannel.
    docs/air.md has the models, and docs/settings.md the limits.

    Args:
        carrier_offset_hz: How much too high the receiver finds the transmitter.
        delay_us: How late everything reaches the receiver.
        multipath_us: The delay of the last of three paths, or 0 for one path.
        jammer_waveform: What the scenario's jammer sends: noise, tone, chirp or pulsed.
        occupant_power: The power of another user on a channel, where a burst's mean is 1.
        doppler_hz: The largest Doppler shift. Above 0, fades change within a slot.
        phase_noise_hz: The linewidth of the link's oscillators together.
        image_rejection_db: How far under a signal its IQ image is, or None for no image.
        adc_bits: The converter's bits on each of I and Q, or None for no rounding.
        adc_full_scale_db: The power of the largest tone that is not clipped, against a burst's.
        jammer_pauses: Whether the jammer is silent while the link senses the band.
        jammer_offset_slots: How far the jammer's slots lag ours, from 0 to under 1.
    """

    carrier_offset_hz: float = setting(0.0, "Between transmitter and receiver", ge=-1e6, le=1e6)
    delay_us: float = setting(0.0, "Propagation and timing error", ge=0, le=1e6)
    multipath_us: float = setting(0.0, "Delay of the last of three paths", ge=0, le=1e6)
    jammer_waveform: Literal["noise", "tone", "chirp", "pulsed"] = setting(
        "noise", "Each has the same mean power"
    )
    occupant_power: float = setting(1.0, "Of another user on a channel", gt=0, le=1e6)
    doppler_hz: float = setting(
        0.0, "The largest Doppler shift; it replaces scenario.fading_correlation", ge=0, le=1e5
    )
    phase_noise_hz: float = setting(0.0, "The oscillators' linewidth", ge=0, le=1e6)
    image_rejection_db: float | None = setting(
        None, "How far under a signal its IQ image is (no image)", ge=0, le=200
    )
    adc_bits: int | None = setting(None, "Of the receiver's converter (no rounding)", ge=2, le=24)
    adc_full_scale_db: float | None = setting(
        None, "Where it clips, against a burst's mean power (20 with adc_bits)", ge=-60, le=120
    )
    jammer_pauses: bool = setting(True, "The jammer is silent while the link senses the band")
    jammer_offset_slots: float = setting(0.0, "How far the jammer's slots lag ours", ge=0, lt=1)


@dataclass(frozen=True)
class CaptureSettings(Settings):
    alternatives = (("from_slot", "count"), ("slots",))

    path: str | None = setting(None, "Save IQ to PATH.sigmf-data and PATH.sigmf-meta", path=True)
    from_slot: int = setting(0, "The first slot to save", ge=0)
    count: int = setting(100, "How many slots from there", ge=1, le=100_000)
    slots: tuple[int, ...] | None = setting(None, "A list of slots instead", min_length=1)


class OwnKeys(NamedTuple):
    """The names of the settings that belong to one physical device."""

    args: str
    ppm: str
    clock_source: str


@dataclass(frozen=True)
class DeviceSettings(Settings):
    driver: Literal["soapy", "uhd"] | None = setting(None, "Use a radio, not the simulated channel")
    args: str = setting("", "Names the device, as in driver=lime or serial=31AB")
    rx_args: str | None = setting(None, "Names a second device to receive with (the same one)")
    transmit: bool = setting(False, "Your consent to transmit; nothing is sent without it")
    min_hz: float | None = setting(None, "Lower edge of the range that you may transmit in", gt=0)
    max_hz: float | None = setting(None, "Its upper edge", gt=0)
    tx_gain_db: float = setting(0.0, "Transmit gain", ge=-200, le=200)
    rx_gain_db: float = setting(20.0, "Receive gain", ge=-200, le=200)
    tx_antenna: str | None = setting(None, "Transmit port (the driver's default)")
    rx_antenna: str | None = setting(None, "Receive port (the driver's default)")
    amplitude: float = setting(0.5, "Peak of the samples sent; 1 is full scale", gt=0, le=1)
    settle_s: float = setting(0.005, "Wait after a retune", ge=0, le=10)
    max_latency_s: float = setting(0.1, "Longest wait for a frame to come back", gt=0, le=10)
    command_lead_s: float = setting(0.01, "UHD: how far ahead commands are timed", gt=0, le=10)
    sensed_bands: int | None = setting(
        None, "Other tunings sensed after each slot, in turn (all)", ge=0
    )
    bandwidth_hz: float | None = setting(None, "Of the analogue filters (the sample rate)", gt=0)
    ppm: float = setting(0.0, "How fast its clock runs; tuning makes up for it", ge=-500, le=500)
    rx_ppm: float = setting(0.0, "The same, of the device in rx_args", ge=-500, le=500)
    clock_source: str | None = setting(None, "Its reference, such as external (the driver's)")
    rx_clock_source: str | None = setting(None, "The same, of the device in rx_args")
    controller_timeout_s: float = setting(
        2.0, "pair: a node stops sending once its controller is silent for this long", gt=0, le=60
    )

    def own_keys(self, *, sends: bool) -> OwnKeys:
        prefix = "" if sends or self.rx_args is None else "rx_"
        return OwnKeys(*(prefix + name for name in OwnKeys._fields))

    def __post_init__(self) -> None:
        if self.driver is None:
            if self.args or self.transmit:
                raise SettingError("driver", "is needed to use a device: soapy or uhd")
            return
        if self.transmit and not (self.min_hz and self.max_hz and self.min_hz < self.max_hz):
            key = "min_hz" if self.min_hz is None else "max_hz"
            raise SettingError(key, "state the range that you may transmit in, min_hz to max_hz")
        if self.rx_args is None and (self.rx_ppm or self.rx_clock_source):
            key = "rx_ppm" if self.rx_ppm else "rx_clock_source"
            raise SettingError(key, f"is for a second device in rx_args; use {key[3:]}")
        for key, args in (("args", self.args), ("rx_args", self.rx_args)):
            if args is not None and ("driver=" if self.driver == "soapy" else "=") not in args:
                example = "driver=lime" if self.driver == "soapy" else "serial=31AB"
                raise SettingError(key, f"name the device, as in {example}; none is searched for")


@dataclass(frozen=True)
class GnuRadioSettings(BackendSettings):
    sample_rate_hz: float | None = setting(
        None, "A plan wider than this is retuned (wide enough for the plan)", gt=0
    )
    impairments: Impairments = setting(Impairments(), "Of the simulated channel")
    capture: CaptureSettings = setting(CaptureSettings(), "IQ of chosen slots, as SigMF")
    device: DeviceSettings = setting(DeviceSettings(), "A real radio")
