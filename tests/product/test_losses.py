"""Why slots were lost and how the channels were used, against what the world really held."""

import numpy as np
import pytest
from support.keyed_link import KeyedLink
from support.runs import play

from dpact_sdr import load_config
from dpact_sdr.cli.live import LiveView
from dpact_sdr.control.runner import Runner

UNIFORM = {"policy": "uniform", "risk.source": "none", "slots": 3000}


def test_each_lost_slot_of_the_simulator_has_its_cause():
    log = play(UNIFORM | {"scenario.jammer": "random"})
    _, quality, _, free = log.context[log.slot, log.channel].T
    is_lost, is_weak = log.reward == 0, quality / (1 - quality) < 10**0.3
    clear = is_lost & (log.true_hit == 0)
    assert log.summary.lost_slots == {
        "jammed": (is_lost & (log.true_hit == 1)).sum(),
        "occupied": (clear & (free == 0) & ~is_weak).sum(),
        "faded": (clear & is_weak).sum(),
    }
    assert not log.summary.alerts


def test_channel_use_is_counted_without_a_dwell_limit():
    hops = {"type": "sequence", "channels": [0, 0, 0, 5]}
    summary = play(UNIFORM | {"policy": hops, "channels.count": 6}).summary
    assert (summary.channels_used, summary.dwell_window_s, summary.worst_dwell_s) == (2, 2.4, 1.8)
    assert summary.channel_evenness == pytest.approx(1 / (6 * np.square([0.75, 0.25]).sum()))


def test_the_live_view_shows_the_fault_first_and_each_direction():
    view = LiveView()
    config = load_config(None, UNIFORM | {"backend": KeyedLink, "backend.out_of_step_every": 2})
    Runner(view, flowgraph="mine.grc").start(config, None)
    title, alert, *rest = view.screen(100, 30)
    text = "\n".join(rest)
    assert "uniform on mine.grc" in title and "out of step" in alert
    assert "packets delivered" in text and "up: now" in text
    assert "kbit/s" in text and "Mbps" not in text and "305 dropped" in text
