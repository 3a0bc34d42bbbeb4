"""Whoever follows a run as it is played."""

import logging

import pyarrow as pa

from dpact_sdr.runlog.schema import Header
from dpact_sdr.runlog.tally import Tally


class Observer:
    """Is told how a run is going. This one only logs the warnings."""

    def started(self, header: Header, tally: Tally, warnings: list[str]) -> None:
        for warning in warnings:
            logging.getLogger("dpact_sdr").warning(warning)

    def played(self, batch: pa.RecordBatch) -> None:
        """Some more slots, which the tally already includes."""
