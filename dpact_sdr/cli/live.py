"""`dpact run --live`: drawn a few times a second from the batches that go to the log anyway."""

import shutil
import sys
import time
from collections import deque
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from dpact_sdr.cli.output import printable
from dpact_sdr.cli.progress import RunProgress
from dpact_sdr.core.slots import Ints
from dpact_sdr.reports import tables
from dpact_sdr.runlog.channel_use import channels_played
from dpact_sdr.runlog.flows import FlowTally
from dpact_sdr.runlog.losses import NOT_LOST, is_idle
from dpact_sdr.runlog.schema import column
from dpact_sdr.runlog.summary import Summary
from dpact_sdr.runlog.tally import slot_rewards

_INTERVAL_S = 0.2
_MARGIN_COLUMNS = 46
_OTHER_LINES = 3
_RECENT_BATCHES = 8
"""About two seconds of a radio's run."""
_MARKS = np.array(
    [
        "\x1b[2m·\x1b[0m",
        "\x1b[33m▒\x1b[0m",
        "\x1b[36m●\x1b[0m",
        "\x1b[1;31mX\x1b[0m",
        "\x1b[35mo\x1b[0m",
        "\x1b[2m-\x1b[0m",
    ]
)
_QUIET, _JAMMED, _HOP, _HIT, _LOST, _IDLE = range(6)


def _bar(share: float) -> str:
    eighths = round(48 * min(share, 1.0))
    return ("█" * (eighths // 8) + " ▏▎▍▌▋▊▉"[eighths % 8]).ljust(6)[:6]


class LiveView(RunProgress):
    def __init__(self) -> None:
        super().__init__()
        self._drawn_at, self._lines = 0.0, 0
        self._recent: deque[pa.RecordBatch] = deque(maxlen=_RECENT_BATCHES)

    def played(self, batch: pa.RecordBatch) -> None:
        self._recent.append(batch)
        is_last = self._tally.slots >= self._header.config["slots"]
        if time.monotonic() - self._drawn_at < _INTERVAL_S and not is_last:
            return
        lines = self.screen(*shutil.get_terminal_size())
        back = f"\x1b[{self._lines}F" if self._lines else ""
        # Without wrapping, so that the way back is one row for each line.
        sys.stderr.write(
            back + "\x1b[?7l" + "".join(f"{line}\x1b[K\n" for line in lines) + "\x1b[?7h\x1b[J"
        )
        sys.stderr.flush()
        self._lines, self._drawn_at = len(lines), time.monotonic()

    def screen(self, columns: int, rows: int) -> list[str]:
        info, summary = self._header.backend, self._tally.summary([], None)
        recent, lines = pa.Table.from_batches(self._recent), list(self._headlines(summary))
        group = -(-info.channel_count // max(rows - _OTHER_LINES - len(lines), 2))
        firsts = np.arange(0, info.channel_count, group)
        grid = self._grid(recent, len(firsts), group, max(columns - _MARGIN_COLUMNS, 10))
        played = channels_played(recent, info.channel_count)
        shares = np.bincount(played // group, minlength=len(firsts)) / recent.num_rows
        risks = np.maximum.reduceat(column(recent, "risk").mean(axis=0), firsts)
        scale = max(shares.max(), risks.max())
        names = {_HOP: "hop", _HIT: "hit", _LOST: "lost", _JAMMED: "jammed"}
        legend = "  ".join(f"{_MARKS[mark]} {name}" for mark, name in names.items())
        lines.append(f"{'channel':>7} {'MHz':>9}  {'hops':<11}  {'risk':<11}  {legend}")
        for first, share, risk, marks in zip(
            firsts.tolist(), shares, risks, _MARKS[grid].tolist(), strict=True
        ):
            name = first if group == 1 else f"{first}-{min(first + group, info.channel_count) - 1}"
            lines.append(
                f"{name:>7} {info.frequencies_hz[first] / 1e6:9.3f}"
                f"  {share:4.0%} {_bar(share / scale)}  {risk:4.0%} {_bar(risk / scale)}"
                f"  {''.join(marks)}"
            )
        return [*lines, self._bar.text(summary.slots, self._header.config["slots"])]

    def _headlines(self, summary: Summary) -> Iterator[str]:
        yield f"\x1b[1m{printable(tables.run_name(summary))}\x1b[0m"
        yield from (f"\x1b[1;31m{printable(alert)}\x1b[0m" for alert in summary.alerts)
        outcome = tables.outcome_text(summary.goodput_mbps, summary.mean_reward)
        if summary.goodput_mbps is not None:
            now_mbps = np.concatenate([*map(self._tally.slot_goodputs_mbps, self._recent)]).mean()
            outcome = f"goodput {outcome} (now {tables.rate_text(now_mbps)})"
        elif not np.isnan(rewards := np.concatenate([*map(slot_rewards, self._recent)])).all():
            outcome += f" (now {np.nanmean(rewards):.3f})"
        hit_rate = "unknown" if summary.hit_rate is None else f"{summary.hit_rate:.4f}"
        yield f"{outcome}   hit rate {hit_rate}   {summary.slots_per_s or 0:,.0f} slots/s"
        if summary.packets_delivered is not None:
            packets = tables.packets_text(summary.packets_delivered, summary.packets_sent)
            yield f"packets delivered {packets}"
        elif summary.slot_delivery is not None:
            yield f"slots delivered {summary.slot_delivery:.1%}"
        yield f"slots lost {tables.losses_text(summary) if summary.lost_slots else 0}"
        seconds = sum(batch.num_rows for batch in self._recent) * (self._header.backend.slot_s or 0)
        for name, whole_run in tables.shown_flows(summary).items():
            flow = FlowTally(name)
            for batch in self._recent:
                flow.add(batch)
            totals = {"delivered_packets": None, "dropped_packets": whole_run["dropped_packets"]}
            now = tables.flow_text(flow.figures(seconds) | totals)
            yield f"{tables.plain_name(name)}: now {now}"

    def _grid(self, recent: pa.Table, rows: int, group: int, width: int) -> Ints:
        """The mark of each group of channels in each of the last slots."""
        info, last = self._header.backend, recent.slice(max(recent.num_rows - width, 0))
        grid = np.full((rows, width), _QUIET)
        for place, jammed in enumerate(last.column("true_attacked").to_pylist()):
            grid[[target // group for target in jammed or ()], place] = _JAMMED
        was_hit = column(last, "true_hit" if info.gives_truth else "hit") == 1
        was_lost = self._tally.losses.causes(last) != NOT_LOST
        marks = np.select([is_idle(last), was_hit, was_lost], [_IDLE, _HIT, _LOST], _HOP)
        grid[channels_played(last, info.channel_count) // group, np.arange(len(marks))] = marks
        return grid
