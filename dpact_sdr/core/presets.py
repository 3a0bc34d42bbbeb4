"""Named settings of the air. docs/air.md gives the reason for each number."""

from typing import Any, Literal, NamedTuple

PresetName = Literal["cable", "rural_915", "indoor_2g4", "vehicle_915"]


class AirPreset(NamedTuple):
    """Defaults for two sections of a config."""

    scenario: dict[str, Any]
    """`fading_correlation` stands in for Doppler in the simulator: it is J₀(2π·doppler·1 ms)."""
    impairments: dict[str, Any]


_RADIO = {
    "phase_noise_hz": 1.0,
    "image_rejection_db": 45.0,
    "adc_bits": 12,
    "adc_full_scale_db": 40.0,
}

AIR_PRESETS: dict[PresetName, AirPreset] = {
    "cable": AirPreset({"fading": "none", "occupancy": 0.0}, _RADIO),
    "rural_915": AirPreset(
        {
            "rician_k": 10.0,
            "fading_bandwidth_hz": 1.6e6,
            "fading_correlation": 0.99999,
            "occupancy": 0.0,
        },
        _RADIO | {"doppler_hz": 1.0},
    ),
    "indoor_2g4": AirPreset(
        {"fading_bandwidth_hz": 3.2e6, "fading_correlation": 0.999},
        _RADIO | {"doppler_hz": 10.0, "multipath_us": 0.15},
    ),
    "vehicle_915": AirPreset(
        {"fading_bandwidth_hz": 320e3, "fading_correlation": 0.922},
        _RADIO | {"doppler_hz": 90.0, "multipath_us": 1.5},
    ),
}
