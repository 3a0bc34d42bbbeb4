"""The hops of a fixed schedule, without playing them."""

import logging
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dpact_sdr.config.checks import check_config, known_channel_count, located, section_key
from dpact_sdr.config.model import Config
from dpact_sdr.control.agent import Agent
from dpact_sdr.control.connection import connect
from dpact_sdr.core import plugins
from dpact_sdr.core.backend import BackendInfo
from dpact_sdr.core.errors import SettingError
from dpact_sdr.core.slots import Sensing


class Hop(NamedTuple):
    slot: int
    channel: int
    """In the config's own numbering."""
    frequency_hz: float


def scheduled_hops(config: Config, slot_s: float | None = None) -> Iterator[Hop]:
    """Exactly the hops that a run of this config makes. Refuses at once, not when iterated.

    With a `slot_s`, the config's backend plays no part.
    """
    if config.network.links > 1 or config.network.each:
        with located(config):
            raise SettingError("network", "a schedule is one link's; leave this section out")
    for phase in config.phases:
        if not plugins.load(plugins.POLICIES, phase.policy.type).is_fixed_schedule:
            with located(config, section_key(config, phase, "policy")):
                raise SettingError(
                    "type",
                    f"{phase.policy.type} has no fixed schedule; "
                    "fixed, sequence, keyed, tsch and ble_csa2 do",
                )
    frequencies_hz = config.channels.centres_hz()
    if slot_s is None and known_channel_count(config) is None and config.backend.endpoint is None:
        with connect(config.backend, in_process=True) as backend, located(config):
            frequencies_hz = backend.open(config.spec())[0].frequencies_hz
    slot_s = slot_s or getattr(config.backend, "slot_s", None)
    info = BackendInfo("schedule", frequencies_hz, gives_risk=True, slot_s=slot_s)
    for warning in check_config(config, info.channel_count):
        logging.getLogger("dpact_sdr").warning(warning)
    agent, context = Agent(config, info), np.ones((info.channel_count, info.context_size))
    channels = (agent.decide(Sensing(slot, context)).channel for slot in range(config.slots))
    first = config.channels.first_number
    return (Hop(slot, first + k, frequencies_hz[k]) for slot, k in enumerate(channels))
