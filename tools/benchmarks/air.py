"""What the simulated air costs, by the width of the plan and by what is in it."""

import statistics
from collections.abc import Callable
from time import process_time
from typing import Any

import numpy as np

from dpact_sdr import Signal, load_config
from flowgraphs.air.link_format import LinkFormat
from flowgraphs.air.medium import Medium
from flowgraphs.phy.fftw import use_fftw
from flowgraphs.settings import Impairments

_SLOT_S, _RATE_HZ, _WIDTH_HZ, _SPACING_HZ = 0.004, 250e3, 125e3, 156_250
_ROUNDS, _SLOTS = 9, 100
_EMITTERS = ("barrage", "tone", "sweep", "pulses", "wifi", "follower", "replay", "decoy", "pair")

Player = Callable[[], tuple[float, float]]
"""Plays some slots, and gives the milliseconds of a slot and of one of its two renders."""


def _player(channels: int, emitter: str | None = None, **impairments: Any) -> Player:
    """Two nodes that each hear one channel, and hop."""
    link = LinkFormat(tuple(2402e6 + _SPACING_HZ * k for k in range(channels)), _WIDTH_HZ, _SLOT_S)
    emitters = [{"type": emitter, "power_db": 10}] * (emitter is not None)
    spec = load_config({"scenario": {"jammer": "sweep", "emitters": emitters}}).spec()
    air, rng = Medium(link, spec, Impairments(**impairments)), np.random.default_rng(1)
    burst = np.ones(round(_SLOT_S * _RATE_HZ), np.complex64)

    def play() -> tuple[float, float]:
        started_s, rendering_s = process_time(), 0.0
        for channel in rng.integers(channels, size=_SLOTS).tolist():
            centre_hz = link.frequencies_hz[channel]
            air.advance([[Signal(burst, _RATE_HZ, centre_hz, air.start_s)]] * 2).truth(channel)
            rendering_s -= process_time()
            for node in (0, 1):
                air.render(node, centre_hz, _RATE_HZ)
            rendering_s += process_time()
        return 1e3 * (process_time() - started_s) / _SLOTS, 500 * rendering_s / _SLOTS

    return play


def cost() -> dict[str, float]:
    use_fftw()
    players = {"plain": _player(12), "wide": _player(512)}
    players |= {name: _player(12, name) for name in _EMITTERS}
    players |= {
        "doppler": _player(12, doppler_hz=90),
        "phase_noise": _player(12, phase_noise_hz=100),
    }
    rounds = [{name: play() for name, play in players.items()} for _ in range(_ROUNDS)]

    def against_plain(name: str, part: int) -> float:
        return statistics.median(each[name][part] / each["plain"][part] for each in rounds)

    return {
        "air_slot_ms": statistics.median(each["plain"][0] for each in rounds),
        "air_render_ms": statistics.median(each["plain"][1] for each in rounds),
        "air_render_512_vs_12_channels": against_plain("wide", 1),
        **{f"air_{name}_vs_plain": against_plain(name, 0) for name in players if name != "plain"},
    }
