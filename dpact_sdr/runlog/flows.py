"""Totals for each flow of the user's data that a backend counts."""

from typing import Any

import numpy as np
import pyarrow as pa

from dpact_sdr.core.slots import TRAFFIC_COUNTS, Floats
from dpact_sdr.runlog.schema import column, flow_column

_BINS_PER_DECADE = 200
_DECADES = 12


class TimeHistogram:
    """Quantiles of times in microseconds, to about 1%, in constant memory."""

    def __init__(self) -> None:
        self._counts = np.zeros(_DECADES * _BINS_PER_DECADE, dtype=np.int64)

    def add(self, times_us: Floats) -> None:
        decades = np.log10(np.clip(times_us[~np.isnan(times_us)], 1.0, 10.0 ** (_DECADES - 1)))
        bins = (decades * _BINS_PER_DECADE).astype(np.int64)
        self._counts += np.bincount(bins, minlength=len(self._counts))

    def quantile_us(self, share: float) -> float | None:
        if not (timed := self._counts.sum()):
            return None
        index = np.searchsorted(np.cumsum(self._counts), share * timed)
        return float(10.0 ** ((index + 0.5) / _BINS_PER_DECADE))


def delays_s(batch: pa.RecordBatch, flow_name: str) -> Floats:
    """Of every packet that the batch's slots give one for."""
    return np.asarray(batch.column(flow_column(flow_name, "delays_s")).flatten(), np.float64)


class FlowTally:
    def __init__(self, name: str) -> None:
        self.name = name
        self._counts: dict[str, int] = {}
        self._delays = TimeHistogram()

    def add(self, batch: pa.RecordBatch) -> None:
        for key in TRAFFIC_COUNTS:
            if not np.isnan(counts := column(batch, flow_column(self.name, key))).all():
                self._counts[key] = self._counts.get(key, 0) + int(np.nansum(counts))
        self._delays.add(1e6 * delays_s(batch, self.name))

    def figures(self, seconds: float | None) -> dict[str, Any]:
        """`seconds` is the run's length so far. What the backend does not count is None."""
        figures: dict[str, Any] = {key: self._counts.get(key) for key in TRAFFIC_COUNTS}
        bits = figures["delivered_bits"]
        figures["delivered_kbps"] = bits / seconds / 1e3 if seconds and bits is not None else None
        for key, share in (("delay_p50_s", 0.5), ("delay_p99_s", 0.99)):
            delay_us = self._delays.quantile_us(share)
            figures[key] = delay_us and delay_us / 1e6
        return figures
