"""Why each slot that carried nothing was lost. docs/runs.md gives the rules."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dpact_sdr.core.slots import OUT_OF_STEP, Floats, Ints, Mask
from dpact_sdr.runlog.schema import IMPOSED_HOP, Header, column

CAUSES = (
    *("out_of_step", "fault", "jammed", "collided"),
    *("occupied", "faded", "unreported", "unexplained"),
)
"""A slot gets the first of these that applies."""
NOT_LOST = -1
OUT_OF_STEP_FAULTS = (OUT_OF_STEP, "misaligned", "wrong_channel")

_FADED = CAUSES.index("faded")
_WEAK_SHARE = 0.2
"""A lost slot counts as faded if it was no stronger than this share of those that got through."""
_SINR_EDGES_DB = np.arange(-30.0, 80.0, 0.5)


def is_idle(batch: pa.RecordBatch | pa.Table) -> Mask:
    return column(batch, "idle") == 1


class Losses:
    """Counts the causes. What is too weak depends on the modem, so it is found from the run."""

    def __init__(self, header: Header) -> None:
        self._outage_db = header.config["link"]["outage_db"]
        self._counts = np.zeros(len(CAUSES), np.int64)
        bins = len(_SINR_EDGES_DB) + 1
        self._carried = np.zeros(bins, np.int64)
        """By SINR, the slots that got through."""
        self._open = np.zeros((len(CAUSES), bins), np.int64)
        """By cause and SINR, the lost slots that are faded instead if their SINR proves weak."""

    def add(self, batch: pa.RecordBatch) -> None:
        causes, sinr_db = self._plain_causes(batch)
        self._counts += np.bincount(causes[causes != NOT_LOST], minlength=len(CAUSES))
        bins, is_known = np.searchsorted(_SINR_EDGES_DB, sinr_db), ~np.isnan(sinr_db)
        is_carried = (causes == NOT_LOST) & is_known & ~is_idle(batch)
        self._carried += np.bincount(bins[is_carried], minlength=len(self._carried))
        is_open = (causes > _FADED) & is_known
        np.add.at(self._open, (causes[is_open], bins[is_open]), 1)

    def by_cause(self) -> dict[str, int]:
        """The lost slots so far, most first."""
        weak = self._open[:, : self._weak_bins()].sum(axis=1)
        counts = self._counts - weak
        counts[_FADED] += weak.sum()
        order = np.argsort(-counts, kind="stable")
        return {CAUSES[index]: int(counts[index]) for index in order if counts[index]}

    def causes(self, batch: pa.RecordBatch | pa.Table) -> Ints:
        """Each slot's index in CAUSES, or NOT_LOST."""
        causes, sinr_db = self._plain_causes(batch)
        is_weak = (np.searchsorted(_SINR_EDGES_DB, sinr_db) < self._weak_bins()) & ~np.isnan(
            sinr_db
        )
        return np.where((causes > _FADED) & is_weak, _FADED, causes)

    def _weak_bins(self) -> int:
        totals = np.cumsum(self._carried)
        return int(np.searchsorted(totals, _WEAK_SHARE * totals[-1])) + 1 if totals[-1] else 0

    def _plain_causes(self, batch: pa.RecordBatch | pa.Table) -> tuple[Ints, Floats]:
        """The causes as far as each slot alone shows them, and its best-known SINR."""
        delivered, true_sinr_db = column(batch, "delivered"), column(batch, "true_sinr_db")
        is_lost = np.where(np.isnan(delivered), column(batch, "reward") == 0, delivered == 0)
        sinr_db = np.where(np.isnan(true_sinr_db), column(batch, "sinr_db"), true_sinr_db)
        true_hit, faults = column(batch, "true_hit"), batch.column("fault")
        # In the simulated world, only another user leaves nothing of a slot that is strong enough.
        was_taken = (column(batch, "true_reward") == 0) & (true_sinr_db >= self._outage_db)
        applies = (
            np.asarray(pc.is_in(faults, pa.array(OUT_OF_STEP_FAULTS))),
            np.asarray(pc.not_equal(faults, IMPOSED_HOP).fill_null(False)),
            np.where(np.isnan(true_hit), column(batch, "hit"), true_hit) == 1,
            column(batch, "true_collided") == 1,
            (was_taken & (column(batch, "switch_cost") != 1)) | (column(batch, "occupied") == 1),
            sinr_db < self._outage_db,
            column(batch, "reported") == 0,
            np.ones(batch.num_rows, np.bool_),
        )
        return np.where(is_lost & ~is_idle(batch), np.argmax(applies, axis=0), NOT_LOST), sinr_db
