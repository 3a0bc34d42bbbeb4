"""A link of a K7 trace, as delivery probability and signal strength."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dpact_sdr.core.backend import RunSpec
from dpact_sdr.core.channels import IEEE802154_HZ
from dpact_sdr.core.reward import from_db
from sim_backend.traces.formats.k7_rows import K7File, is_k7
from sim_backend.traces.playback import ChannelSnapshot, Playback, choose_channels
from sim_backend.traces.settings import TraceSettings
from sim_backend.traces.trace_file import TraceFile

_NOISE_FLOOR_DBM = -100.0
_SLOTS_PER_ROUND = 100
_DIVIDED_TWICE = 0.011
"""A ratio that was taken for a percentage is at most 0.01, or a little more with duplicates."""


class K7Links(TraceFile):
    format = "k7"
    own_settings = ("link",)

    @classmethod
    def recognises(cls, path: Path, settings: TraceSettings) -> bool:
        return is_k7(path)

    def describe(self) -> dict[str, Any]:
        file = K7File(self.path)
        return {"format": self.format, **file.describe(), "notes": _notes(file)}

    def play(self, spec: RunSpec) -> Playback:
        """SNR is RSSI over the floor. Powers are scaled so that the link's median RSSI is
        `link.tx_power`, which keeps a jammer as strong beside the signal as in the simulator."""
        settings, link, plan = self.settings, spec.link, spec.channels
        planned_hz = plan.centres_hz() if plan.preset or plan.frequencies_hz else ()
        planned = [channel for channel, hz in IEEE802154_HZ.items() if hz in planned_hz]
        file = K7File(self.path, settings.link, planned)
        if settings.rules == 1:
            file.channels = sorted(file.heard)
        rounds, notes = file.rounds(), _notes(file)
        if all(channel in IEEE802154_HZ for channel in file.channels):
            recorded_hz = [IEEE802154_HZ[channel] for channel in file.channels]
        else:
            recorded_hz = [1e6 * channel for channel in file.channels]
            notes.append(
                "The channels are not 802.15.4's 11 to 26, so channel n is shown as n MHz."
            )
        frequencies_hz, columns = choose_channels(recorded_hz, plan)
        floor_dbm = _NOISE_FLOOR_DBM if settings.noise_floor_db is None else settings.noise_floor_db
        snrs = 10.0 ** ((rounds.rssi_dbm - floor_dbm) / 10.0)
        nominal = link.tx_power / link.noise_power
        typical = nominal if np.isnan(snrs).all() else float(np.nanmedian(snrs))
        noise = np.full(len(columns), link.tx_power / typical)

        def measurements() -> Iterator[ChannelSnapshot]:
            for delivery, snr in zip(rounds.delivery[:, columns], snrs[:, columns], strict=True):
                unknown = np.isnan(snr)
                signal = np.where(unknown, typical, snr) * noise
                seen = np.where(unknown, max(nominal, from_db(link.outage_db)), snr)
                yield ChannelSnapshot(signal, noise, delivery, seen * (delivery > 0), delivery)

        if rounds.absent:
            notes.append(
                f"{rounds.absent:,} of the link's cells have no row, and count as total loss."
            )
        hold = settings.slots_per_measurement or _SLOTS_PER_ROUND
        return Playback(frequencies_hz, measurements, len(snrs), hold, notes)


def _notes(file: K7File) -> list[str]:
    def listed(channels: set[int]) -> str:
        return ", ".join(map(str, sorted(channels)[:20]))

    notes, channels = [], set(file.channels)
    if unheard := channels - file.heard:
        notes.append(f"Channels {listed(unheard)} were never heard, and count as total loss.")
    if ignored := file.listed - channels:
        notes.append(f"The header disagrees with the rows, so its {listed(ignored)} are left out.")
    elif not file.listed and channels < IEEE802154_HZ.keys():
        notes.append(
            f"No header lists the channels, and {listed(IEEE802154_HZ.keys() - channels)} have no "
            "row. If they were probed and never heard, set channels.preset: ieee802154."
        )
    if 0 < file.best_delivery <= _DIVIDED_TWICE:
        notes.append(
            f"No delivery ratio is over {_DIVIDED_TWICE}. A pdr runs from 0 to 1: "
            "was it divided by 100 once too often?"
        )
    if file.skipped:
        notes.append(f"Skipped {file.skipped:,} lines of the trace that are not whole rows.")
    return notes
