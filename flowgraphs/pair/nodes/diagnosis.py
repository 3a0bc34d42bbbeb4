"""What a node B with no link hears, in words that say what to check."""

from dpact_sdr.core.reward import to_db
from flowgraphs.modem.slot_format import SlotFormat

_WAIT_S = 2.0
_BURST_RATIO = 2.5
"""A short burst this far over its channel's other power is no chance of the noise."""
_CHANCE_SHARE = 0.1
"""Noise gives a false preamble in fewer of the slots than this."""
_SAME_CONFIG = "channels, slot_s, tuning, return_link, dwell_limit and kind of traffic"


class Diagnosis:
    def __init__(self, layout: SlotFormat) -> None:
        self._hears_band = layout.hears_band
        # On one channel of many, a hello comes once in each round.
        self._spread = 1 if layout.hears_band else len(layout.allowed)
        self._span_slots = max(round(_WAIT_S / layout.slot_s), 3 * self._spread)
        self.verdict: str | None = None
        self.hellos = self.preambles = self._slots = 0
        self._has_samples = False
        self._bursts: list[float] = []

    def clear(self) -> None:
        self.verdict, self._has_samples = None, False
        self.hellos = self.preambles = self._slots = 0
        self._bursts.clear()

    def hear(self, power: float, burst_ratio: float) -> None:
        """Take one slot without a link. The verdict is renewed every few seconds."""
        self._slots, self._has_samples = self._slots + 1, self._has_samples or power > 0
        if burst_ratio > _BURST_RATIO:
            self._bursts.append(burst_ratio)
        if self._slots >= self._span_slots:
            verdict = self._judge()
            self.clear()
            self.verdict = verdict

    def _judge(self) -> str:
        many = max(_CHANCE_SHARE * self._slots / self._spread, 1)
        if self.hellos:
            return (
                "hears A's hellos, but A does not answer: check B's transmitter and A's receiver, "
                "or backend.wire_endpoint; or the hellos are a replay"
            )
        if self.preambles > many:
            return (
                "hears beacons made with this key, and cannot read them: they are too weak, or "
                f"A has other settings; check that both have the same {_SAME_CONFIG}"
            )
        if len(self._bursts) > many:
            level_db = to_db(sorted(self._bursts)[len(self._bursts) // 2])
            return (
                f"hears short bursts about {5 * round(level_db / 5)} dB over the noise, but none "
                "made with this key: if A runs, check that it has the same key_file (or seed)"
            )
        heard = "only noise or steady signals" if self._has_samples else "nothing but zeros"
        return f"hears {heard}: check that node A runs, and its frequencies, antennas and gains"
