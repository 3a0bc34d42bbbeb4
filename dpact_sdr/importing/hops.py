"""A log's hops: their channel plan, and the probabilities that they were drawn with."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dpact_sdr.core.channels import (
    IEEE802154_HZ,
    ChannelPlan,
    grid_through,
    nearest_channel,
    no_such_channel,
)
from dpact_sdr.core.errors import InputError
from dpact_sdr.core.limits import MAX_CHANNELS
from dpact_sdr.core.slots import Floats, Ints
from dpact_sdr.importing.source import ImportedLog
from dpact_sdr.inputs.units import lost_unit

_DENSE_CHANNELS, _SPARSEST = 64, 4
"""Channels keep their numbers unless that takes over 64, and over 4 for each one that is used."""
_LEAST_MHZ = 400
"""A column of channels that are all this high holds frequencies."""
_PERIODS, _SIGMAS = 10, 5.0


class ImportedHops(NamedTuple):
    plan: ChannelPlan
    channels: Ints
    notes: list[str]


def find_hops(source: ImportedLog, plan: ChannelPlan) -> ImportedHops:
    """On the user's plan, or else on one that keeps the radio's own channel numbers."""
    is_given = plan.names_frequencies or plan.count is not None
    role = "frequency" if "frequency" in source.values else "channel"
    used, first_rows, ranks = np.unique(source.values[role], return_index=True, return_inverse=True)
    name, notes = source.columns[role].name, list[str]()
    if len(used) > MAX_CHANNELS:
        cause = f"over {MAX_CHANNELS:,} different values; give each channel's own centre"
        raise source.refuse(0, role, cause)
    if role == "frequency":
        _refuse_a_lost_unit(source, used[0], first_rows[0])
        used = used.round(3)
        plan = (
            plan
            if is_given
            else replace(
                _plan_of_frequencies(source, used, first_rows, notes), allowed=plan.allowed
            )
        )
        found = [nearest_channel(np.array(plan.centres_hz()), hz) for hz in used]
        causes = [f"{hz / 1e6:.10g} MHz is not in the channel plan" for hz in used]
    else:
        if used[0] >= _LEAST_MHZ and not is_given:
            cause = (
                f"{used[0]:g} looks like a frequency; if so, add --column 'frequency={name}:MHz'"
            )
            raise source.refuse(first_rows[0], role, cause)
        numbers = used.astype(np.int64).tolist()
        if not is_given:
            own, numbers = _plan_of_numbers(numbers, notes)
            plan = replace(own, allowed=plan.allowed)
        count, first = len(plan.centres_hz()), plan.first_number
        found = [n - first if 0 <= n - first < count else None for n in numbers]
        causes = [no_such_channel(n, plan, count) for n in numbers]
    for index, row, cause in zip(found, first_rows, causes, strict=True):
        if index is None or index not in (plan.allowed or (index,)):
            raise source.refuse(row, role, cause if index is None else "not in channels.allowed")
    if not is_given and plan.allowed is None and len(set(found)) < len(plan.centres_hz()):
        plan = replace(plan, allowed=tuple(sorted({index or 0 for index in found})))
        notes.append(f"Only the {len(set(found))} channels that the radio used are allowed.")
    return ImportedHops(plan, np.array(found, np.int64)[ranks], notes)


def _refuse_a_lost_unit(source: ImportedLog, lowest_hz: float, row: int) -> None:
    column = source.columns["frequency"]
    is_meant = column.unit and (column.unit != "hz" or column.is_named_by_user)
    numbers = source.values["frequency"]
    if not is_meant and (cause := lost_unit("frequency_hz", lowest_hz or numbers.max())):
        option = f"--column 'frequency={column.name}:{cause[-4:-1]}'"
        if (
            not (numbers % 1).any()
            and numbers.max() < _LEAST_MHZ
            and "channel" not in source.values
        ):
            cause = (
                f"whole numbers from {lowest_hz:g} to {numbers.max():g} look like channels; if so, "
                f"add --column 'channel={column.name}'. If they are frequencies, add {option}"
            )
            raise InputError(f"{source.path}: {column.name[:30]}: {cause}")
        raise source.refuse(row, "frequency", f"{cause} Then add {option}")


def _plan_of_frequencies(
    source: ImportedLog, used_hz: Floats, rows: Ints, notes: list[str]
) -> ChannelPlan:
    if len(used_hz) < 2:
        raise source.refuse(
            0, "frequency", "it never changes; give the plan, as in --set channels.preset=ble"
        )
    if "channel" in source.values:
        numbers = source.values["channel"][rows].astype(np.int64).tolist()
        if [IEEE802154_HZ.get(number) for number in numbers] == used_hz.tolist():
            return ChannelPlan(preset="ieee802154", numbering="standard")
        ble = ChannelPlan(preset="ble")
        if [dict(enumerate(ble.centres_hz())).get(n) for n in numbers] == used_hz.tolist():
            return ble
        if _is_dense(numbers) and (grid := grid_through(numbers, used_hz.tolist())):
            return grid
    notes.append(
        f"The run's channels count from 0 in order of frequency, from {used_hz[0] / 1e6:g} MHz."
    )
    return ChannelPlan(frequencies_hz=tuple(used_hz.tolist()))


def _is_dense(numbers: list[int]) -> bool:
    return min(numbers) >= 0 and max(numbers) < min(
        max(_DENSE_CHANNELS, _SPARSEST * len(numbers)), MAX_CHANNELS
    )


def _plan_of_numbers(numbers: list[int], notes: list[str]) -> tuple[ChannelPlan, list[int]]:
    """With the numbers as that plan has them."""
    if set(numbers) <= IEEE802154_HZ.keys():
        notes.append(
            "Its channels are taken for IEEE 802.15.4's 11 to 26; `channels` changes that."
        )
        return ChannelPlan(preset="ieee802154", numbering="standard"), numbers
    notes.append("The log has no frequencies, so those shown are nominal; `channels` sets them.")
    if not _is_dense(numbers):
        listed = ", ".join(map(str, numbers[:4]))
        notes.append(f"The radio's channels {listed} and so on are the run's, counted from 0.")
        numbers = list(range(len(numbers)))
    return ChannelPlan(count=max(numbers[-1] + 1, 2)), numbers


class HopProbabilities:
    """The distribution that each hop is taken to come from. A log gives at most its own entry."""

    def __init__(self, hops: Ints, channel_count: int, logged: Floats | None) -> None:
        self._hops, self._logged = hops, logged
        self._shares = np.bincount(hops, minlength=channel_count) / len(hops)

    def of(self, row: int) -> Floats:
        if self._logged is None:
            return self._shares
        channel, own = self._hops[row], self._logged[row]
        others = self._shares.copy() if self._shares[channel] < 1 else np.ones(len(self._shares))
        others[channel] = 0.0
        others *= (1.0 - own) / others.sum()
        others[channel] = own
        return others

    def notes(self, rewards: Floats) -> list[str]:
        if self._logged is not None:
            notes = [
                "Each hop's probability is the log's. The rest is assumed to lie on the other "
                "channels, by their shares of the log."
            ]
            # The mean of 1/p is the number of channels that could be drawn.
            reach, used = (1 / self._logged).mean(), np.count_nonzero(self._shares)
            if (self._logged < 1).any() and not used / 2 < reach < 2 * len(self._shares):
                notes.append(
                    f"Those probabilities fit a choice among {reach:.1f} channels, and the radio "
                    f"used {used}: estimates for another policy may be far off."
                )
            return notes
        notes = [
            "The log has no probabilities. Each hop is assumed to be drawn afresh, with its "
            "channel's share of the log as its probability. Estimates for another policy hold "
            "only if the radio did not choose by the state of its channels."
        ]
        if sign := self._sign_of_adapting(rewards):
            notes.append(f"That assumption looks wrong, so do not trust such estimates: {sign}.")
        return notes

    def _sign_of_adapting(self, rewards: Floats) -> str | None:
        hops = self._hops
        counts = np.array(
            [
                np.bincount(part, minlength=len(self._shares))
                for part in np.array_split(hops, _PERIODS)
            ]
        )[:, self._shares > 0]
        expected = np.outer(counts.sum(axis=1), self._shares[self._shares > 0])
        freedom = (_PERIODS - 1) * (counts.shape[1] - 1)
        chi_square = ((counts - expected) ** 2 / expected.clip(1e-9)).sum()
        if chi_square > freedom + _SIGMAS * np.sqrt(2 * freedom) + _SIGMAS:
            return "the radio's use of its channels changes over the log"
        # Within each channel, so that a good one's being used more does not count.
        known = ~np.isnan(rewards[:-1])
        before, worth, stays = (
            hops[:-1][known],
            rewards[:-1][known],
            (np.diff(hops) == 0)[known] * 1.0,
        )
        uses = np.maximum(np.bincount(before), 1)
        worth, stays = (
            each - (np.bincount(before, each) / uses)[before] for each in (worth, stays)
        )
        if abs(worth @ stays) > _SIGMAS * np.sqrt(worth**2 @ stays**2) + 1e-6:
            return "whether the radio stays on a channel depends on how its last slot went"
        return None
