"""The shared band, against arithmetic done here from the links' logs."""

from itertools import permutations

import numpy as np
import pytest
from support.processes import EXAMPLES
from support.runs import Log, play

import dpact_sdr

QUIET = {"policy": "uniform", "risk.source": "none", "scenario.jammer": "none", "slots": 300}


def network(settings, config=None, out="run"):
    summary = dpact_sdr.run(config, settings, out=out, in_process=True)
    return summary, [Log(f"{out}/link-{link['link']}") for link in summary.links]


def snr(log):
    """Of every channel in every slot, from the sensed quality x / (1 + x)."""
    return log.context[..., 1] / (1 - log.context[..., 1])


def rewards(sinr, free):
    return np.minimum(np.log2(1 + sinr) / 4, 1) * (sinr >= 10**0.3) * free


def test_rewards_hits_and_the_best_assignment_follow_from_the_logs():
    settings = {"channels.count": 4, "scenario.jammer": "sweep", "link.tx_power": 3}
    summary, logs = network(QUIET | settings | {"network": {"links": 3, "interference_power": 0.4}})
    slots, channels = np.arange(300), np.array([log.channel for log in logs])
    jammed = np.eye(4)[[attacked[0] for attacked in logs[0].true_attacked]]
    free, alone = logs[0].context[..., 3], []
    for log in logs:
        others = (channels == log.channel).sum(axis=0) - 1
        signal, played = 0.05 * snr(log), (slots, log.channel)
        sinr = signal[played] / (0.05 + 2 * jammed[played] + 0.4 * others)
        assert log.reward == pytest.approx(rewards(sinr, free[played]))
        assert (log.true_hit == jammed[played]).all() and (log.true_collided == (others > 0)).all()
        assert (log.hit == (jammed[played] + others > 0)).all()
        assert (log.context[..., 3] == free).all() and log.true_attacked == logs[0].true_attacked
        alone.append(rewards(signal / (0.05 + 2 * jammed), free))
    totals = [sum(alone[i][:, k] for i, k in enumerate(p)) for p in permutations(range(4), 3)]
    earned = np.array([log.reward.sum() for log in logs])
    assert summary.share_of_best == pytest.approx(earned.sum() / np.max(totals, axis=0).sum())
    assert summary.fairness == pytest.approx(earned.sum() ** 2 / 3 / (earned**2).sum())
    assert summary.goodput_mbps == pytest.approx(4 * earned.mean() / 300)
    assert summary.total_goodput_mbps == pytest.approx(4 * earned.sum() / 300)
    assert summary.collision_rate == pytest.approx(1 - (3 / 4) ** 2, abs=0.06)
    assert summary.links[1]["figures"]["network_share_of_best"] == pytest.approx(
        summary.share_of_best
    )


@pytest.mark.parametrize("shared", [False, True])
def test_link_0_meets_a_lone_links_world_and_the_others_their_own_fades(shared):
    settings = QUIET | {"scenario.fading_correlation": 0.5}
    alone = play(settings)
    _, (first, second) = network(settings | {"network": {"links": 2, "shared_fades": shared}})
    assert (first.context == alone.context).all() and (first.channel == alone.channel).all()
    assert (second.channel == first.channel).mean() < 0.15
    correlation = np.corrcoef(snr(first).ravel(), snr(second).ravel())[0, 1]
    assert correlation == pytest.approx(float(shared), abs=0.07)


def test_a_jammer_plugin_follows_each_link_and_spends_one_budget():
    class Repeater(dpact_sdr.Jammer):
        last, calls = 0, ""

        def preference(self, slot, context):
            assert self.calls == "po" * slot
            self.calls += "p"
            return np.eye(self.channel_count)[self.last]

        def observe(self, channel, attacked):
            self.last, self.calls = channel, self.calls + "o"

    each = [{"policy": {"type": "fixed", "channel": k}} for k in (2, 5, 7)]
    settings = {"scenario.jammer": Repeater, "network": {"links": 3, "each": each}}
    _, logs = network(QUIET | settings)
    assert (sum(log.true_hit for log in logs)[1:] == 1).all()
    for log in logs:
        assert log.true_hit.mean() == pytest.approx(1 / 3, abs=0.09)
        assert log.true_expected_hit[1:] == pytest.approx(1 / 3)


@pytest.mark.parametrize("jammer", ["follower", "best_response", "predictive"])
def test_the_logged_risk_is_the_chance_of_a_hit(jammer):
    settings = {"scenario.jammer": jammer, "channels.count": 3, "network.links": 2, "slots": 800}
    summary, _ = network(QUIET | settings)
    assert summary.expected_hit == pytest.approx(summary.hit_rate, abs=0.04)


def test_the_bernoulli_benchmark_pays_each_channels_mean_and_nothing_for_a_collision():
    each = [{"policy": {"type": "fixed", "channel": k}} for k in (8, 6, 4, 2, 7, 7)]
    settings = {"network.each": each, "slots": 1000}
    summary, logs = network(settings, EXAMPLES / "network/bernoulli.yaml")
    assert {*np.concatenate([log.reward for log in logs])} == {0, 1}
    found = [link["mean_reward"] for link in summary.links]
    assert found == pytest.approx([0.9, 0.7, 0.5, 0.3, 0, 0], abs=0.05)
    assert (logs[0].context[..., 1:] == 0.5).all()


def test_each_link_has_its_own_controller_under_one_timeline():
    each = ["keyed", {"knowledge": {"feedback_delay": 3}, "risk": {"source": "learned"}}]
    timeline = [{"from_slot": 100, "channels": {"allowed": [0, 1, 2]}}]
    settings = QUIET | {"network": {"links": 3, "each": each}, "timeline": timeline}
    summary, logs = network(settings)
    assert [link["policy"] for link in summary.links] == ["keyed", "uniform", "uniform"]
    assert [link["risk_source"] for link in summary.links] == ["none", "learned", "none"]
    assert [link["feedback_delay_slots"] for link in summary.links] == [0, 3, 0]
    assert all(set(log.channel[100:]) == {0, 1, 2} for log in logs)
    best_allowed = rewards(snr(logs[0]), logs[0].context[..., 3])[100:, :3].max(axis=1)
    assert (logs[0].true_best_reward[100:] <= best_allowed + 1e-9).all()
    assert (
        dpact_sdr.load_config("run/config.yaml").network
        == dpact_sdr.load_config(None, settings).network
    )


@pytest.mark.parametrize(
    "text, cause",
    [
        ("network: {links: 101}", r"network\.links: .* 100"),
        ("network: {links: 2, each: [a, b, c]}", r":1.*policy\.type"),
        ("network: {links: 1, each: [ucb, ucb]}", "has 2 entries, but links is 1"),
        ("network: {links: 2, each: [{type: ucb}]}", "put it under policy"),
        ("network:\n  links: 2\n  each:\n  - policy: {type: fixed, channel: 12}", ":4.*channel"),
        ("network: {links: 2, each: [{external: true}]}", "needs a served network"),
        ("backend: gnuradio\nnetwork: {links: 2}", ":2.*sim and trace can have more"),
    ],
)
def test_a_network_that_cannot_be_played_is_refused(tmp_path, text, cause):
    (tmp_path / "net.yaml").write_text(text)
    with pytest.raises(dpact_sdr.InputError, match=cause):
        dpact_sdr.run("net.yaml", out="run")
    assert not (tmp_path / "run").exists()
