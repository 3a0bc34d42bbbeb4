from html.parser import HTMLParser
from pathlib import Path

import pytest
from support.processes import dpact
from support.runs import PLANNER, Log

import dpact_sdr
from dpact_sdr.reports.digest import Digest
from dpact_sdr.reports.network_report import write_network_report
from dpact_sdr.reports.run_report import write_run_report
from dpact_sdr.reports.sweep_report import pareto_front
from dpact_sdr.runlog.reader import SlotLog

HOSTILE = r"=<script>alert(1)</script> $\bad{$"


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(Path(folder, "report.html").read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def assert_figures(folder, names):
    page = Page(folder)
    assert len(page.links) == len(names) and "script" not in page.tags
    assert all(link.startswith("data:image/png") for link in page.links)
    for name in names:
        assert Path(folder, "figures", f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert Path(folder, "figures", f"{name}.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("settings", "more"),
    [
        ({}, ["losses", "local_mass", "calibration"]),
        (PLANNER | {"slots": 1}, ["minimax", "calibration"]),
        ({"policy": {"type": "keyed", "key": HOSTILE}, "risk.source": "none"}, ["losses"]),
    ],
)
def test_a_runs_report_is_one_self_contained_page(settings, more):
    run = dpact_sdr.run({"slots": 1500}, settings, out="run", in_process=True)
    write_run_report(SlotLog("run"), Path("run"))
    assert_figures("run", ["hops", "overview", "channel_use", "running", "sinr", *more])
    assert f"{run.goodput_mbps:.3f} Mbps" in Page("run").text


def test_a_networks_report_draws_its_links_together():
    run = dpact_sdr.run(
        {"slots": 90, "policy": "uniform", "network": {"links": 2}}, out="run", in_process=True
    )
    write_network_report(Path("run"), Path("run"))
    assert_figures("run", ["hops", "links", "channel_use", "running"])
    assert f"share of best{run.share_of_best:.3f}" in Page("run").text


def test_the_figures_hold_the_logs_numbers():
    run = dpact_sdr.run({"slots": 2345}, out="run", in_process=True)
    digest, log = Digest(SlotLog("run")), Log("run")
    assert digest.series("goodput_mbps", running=True)[-1] == pytest.approx(run.goodput_mbps)
    assert digest.calibration[2].sum() == log.true_hit.sum()
    hops, _, hits = digest.channel_shares()[0]
    assert hops.sum(axis=1) == pytest.approx(1)
    assert hops[:, 5].mean() == pytest.approx((log.channel == 5).mean(), abs=0.005)
    assert hits.sum(axis=1).mean() == pytest.approx(run.hit_rate, abs=0.005)
    assert digest.close_up["slot"].to_pylist() == list(range(2225, 2345))
    assert pareto_front([(2, 5), (1, 3), (3, 4), (1, 2)]) == [(1, 3), (2, 5)]


@pytest.mark.parametrize(("slots", "dwell"), [(2000, 1), (3000, 1), (10_000, 1), (9000, 4)])
def test_the_overview_draws_no_pattern_under_a_sweep_too_fast_to_show(slots, dwell):
    jammer = {"type": "sweep", "dwell_slots": dwell}
    settings = {"slots": slots, "policy": "fixed", "scenario.jammer": jammer}
    dpact_sdr.run(None, settings, out="run", in_process=True)
    jamming = Digest(SlotLog("run")).channel_shares()[0][1]
    assert jamming == pytest.approx(1 / 12, rel=0.01)


def test_a_sweeps_report_and_csv_keep_text_as_text():
    cases = f"cases: {{'{HOSTILE}': {{policy: uniform}}, plain: {{policy: tsch}}}}"
    Path("s.yaml").write_text(
        f"base: {{slots: 50}}\nseeds: 2\n{cases}\ngrid: {{link.tx_power: [1, 2]}}"
    )
    dpact("sweep", "s.yaml", "--out", "sweep", "--jobs", 1)
    dpact("report", "sweep")
    assert_figures("sweep", ["frontier", "heat_maps"])
    assert HOSTILE in Page("sweep").text
    assert f"\n'{HOSTILE}," in Path("sweep/summary.csv").read_text()
