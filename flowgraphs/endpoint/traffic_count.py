"""The packets that went into a HopTx, and those that came out of its demodulator."""

from dpact_sdr.core.slots import Traffic


class TrafficCount:
    """Each count is None until its end of the link has shown that it keeps one."""

    def __init__(self) -> None:
        self._totals: tuple[int, int] | None = None
        self._fresh = Traffic()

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
        self._totals, fresh = (packets, bits), self._fresh
        fresh.delivered_packets = (fresh.delivered_packets or 0) + packets - before[0]
        fresh.delivered_bits = (fresh.delivered_bits or 0) + bits - before[1]

    def take(self) -> Traffic:
        fresh, self._fresh = self._fresh, Traffic()
        return fresh
