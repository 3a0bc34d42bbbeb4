"""Holds the packets that were counted into slots against those slots' SINR."""

import numpy as np

_LEAST_SLOTS = 20
_CLEAR_DB = 4.0
"""By this much, the slot before must explain deliveries better than their own does."""
_STRONG_DB, _VERY_STRONG_DB = 15.0, 17.0


class PacketAudit:
    def __init__(self) -> None:
        self._counts = [0, 0]
        self._sums_db = np.zeros((2, 2))
        """Rows: slots without packets, and with. Columns: the slot's SINR, and the one before."""
        self._previous_db: float | None = None
        self._strong = self._very_strong = self._very_strong_empty = 0

    def check(self, sinr_db: float, *, delivered: bool) -> str | None:
        """Take one slot, and say what looks wrong so far."""
        before_db, self._previous_db = self._previous_db, sinr_db
        if before_db is None:
            return None
        self._counts[delivered] += 1
        self._sums_db[int(delivered)] += sinr_db, before_db
        self._strong += sinr_db > _STRONG_DB
        self._very_strong += sinr_db > _VERY_STRONG_DB
        self._very_strong_empty += sinr_db > _VERY_STRONG_DB and not delivered
        lost, kept = self._counts
        if not kept and self._strong >= _LEAST_SLOTS:
            return (
                f"No packet has reached the Slot Meter, even above {_STRONG_DB:g} dB. Check the "
                "demodulator, its sample rate, and the wire to `pdus`."
            )
        if min(lost, kept) < _LEAST_SLOTS:
            return None
        own_db, earlier_db = self._sums_db[1] / kept - self._sums_db[0] / lost
        if earlier_db > max(own_db, 0.0) + _CLEAR_DB:
            return (
                "Packets follow the SINR of the slot before their own, so the Slot Meter counts "
                "them a slot late. Lengthen the guard, or set its demodulator_delay."
            )
        if self._very_strong >= _LEAST_SLOTS and 2 * self._very_strong_empty > self._very_strong:
            return (
                "Most strong slots bring no packet, and the policy takes each for a loss. If "
                "frames span slots or have gaps, unwire `pdus`, or use HopTx and HopRx."
            )
        return None
