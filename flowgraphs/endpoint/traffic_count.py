"""The packets that went into a HopTx, and those that came out of its demodulator."""

import math
from collections import Counter

from dpact_sdr.core.slots import Traffic

_LEAST_BURSTS, _UNEXPLAINED_SHARE = 50, 0.1
_LOWEST_DB = -30


class TrafficCount:
    """Each count is None until its end of the link has shown that it keeps one."""

    def __init__(self) -> None:
        self._totals: tuple[int, int] | None = None
        self.begin_run()

    def begin_run(self) -> None:
        self._fresh, self._delivered = Traffic(), 0
        self._worst_db = math.inf
        self._bursts_by_worst_db: Counter[int] = Counter()

    @property
    def is_delivering(self) -> bool:
        return self._totals is not None

    def add_sent(self, packets: int) -> None:
        self._fresh.sent_packets = (self._fresh.sent_packets or 0) + packets

    def set_delivered(self, packets: int, bits: int) -> None:
        """Take HopRx's totals since it locked, which survive a lost report."""
        before = self._totals or (0, 0)
        if packets < before[0] or bits < before[1]:  # it has locked afresh
            before = 0, 0
        self._delivered += packets - before[0]
        self._totals, fresh = (packets, bits), self._fresh
        fresh.delivered_packets = (fresh.delivered_packets or 0) + packets - before[0]
        fresh.delivered_bits = (fresh.delivered_bits or 0) + bits - before[1]

    def add_slot(self, sinr_db: float, bursts_ended: int, *, ends_in_burst: bool) -> None:
        """Take each slot that is not idle, in turn. A burst is as good as its worst slot."""
        sinr_db = max(sinr_db, _LOWEST_DB)
        if bursts_ended:
            self._bursts_by_worst_db[round(min(self._worst_db, sinr_db))] += 1
            self._bursts_by_worst_db[round(sinr_db)] += bursts_ended - 1
            self._worst_db = math.inf
        if ends_in_burst:
            self._worst_db = min(self._worst_db, sinr_db)

    def explain_losses(self, outage_db: float) -> str | None:
        """A note, if many more packets were lost than the slots that count as lost account for."""
        counts = self._bursts_by_worst_db
        sent, clear = counts.total(), sum(n for db, n in counts.items() if db >= outage_db)
        if not self.is_delivering or sent < _LEAST_BURSTS:
            return None
        if clear - self._delivered < _UNEXPLAINED_SHARE * sent:
            return None
        if not self._delivered:
            return "No packet came out. Check the demodulator, and its wire to HopRx's `pdus`."
        better = 0
        for needed_db in sorted(counts, reverse=True):
            if (better := better + counts[needed_db]) >= self._delivered:
                break
        lost, weak = 1 - self._delivered / sent, 1 - clear / sent
        return (
            f"{lost:.0%} of packets were lost, and only {weak:.0%} met a slot under "
            f"link.outage_db. That fits a modem that needs about {needed_db} dB. Set it "
            "to that, and both the policy and the causes of loss will use it."
        )

    def take(self) -> Traffic:
        fresh, self._fresh = self._fresh, Traffic()
        return fresh
