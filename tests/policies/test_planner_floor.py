"""The planner's floor, against jammers that are told its mix and search for its weak point.

The world is simple enough for the value of each slot's game to be known: a channel's reward is its
sensed quality, and a hit takes all of it.
"""

import functools
import itertools

import numpy as np
import pytest
from support.runs import PLANNER, summary

from dpact_sdr import Feedback, Observation, PastSlot, PolicySetup
from dpact_sdr.policies.planner.policy import Planner
from dpact_sdr.policies.planner.settings import PlannerSettings
from dpact_sdr.policies.risk.learned import LearnedRisk

COUNT, SLOTS = 8, 4000
PROMISED_LOSS = 13 + 0.001 * SLOTS + 0.01 * SLOTS**0.5
"""In best rewards, as docs/planner.md states it."""
MODEL_ERROR = 0.01 * SLOTS
"""For each channel jammed. The promise is in the planner's own r and s, which it has to learn."""


@functools.cache
def world(budget):
    """Contexts, and the value max over n of (n − M) / Σ 1/r on the n best channels."""
    contexts = np.ones((SLOTS, COUNT, 4))
    contexts[..., 1] = np.random.default_rng(11).uniform(0.2, 1.0, (SLOTS, COUNT))
    best_first = -np.sort(-contexts[..., 1])
    values = (np.arange(1, COUNT + 1) - budget) / (1 / best_first).cumsum(axis=1)
    return contexts, values.max(axis=1)


def surpluses(jammer, budget=1, revision=3, delay=0, seed=0, stated_budget=None, silent=False):
    """Each slot's expected reward less the value of its game."""
    (contexts, values), rng = world(budget), np.random.default_rng(seed)
    setup = PolicySetup(COUNT, 4, SLOTS, stated_budget or budget, rng, delay)
    planner, source = Planner(PlannerSettings(revision=revision), setup), LearnedRisk(COUNT, 4)
    allowed, waiting, earned = np.ones(COUNT, bool), [], np.empty(SLOTS)
    for slot, context in enumerate(contexts):
        observation = Observation(slot, context, source.estimate(slot, context), allowed)
        mix, rewards = planner.decide(observation), context[:, 1].copy()
        rewards[jammer(slot, mix * rewards, planner.diagnostics(), rng)[:budget]] = 0.0
        channel = min(int(mix.cumsum().searchsorted(rng.random())), COUNT - 1)
        earned[slot] = mix @ rewards
        past = PastSlot(observation, channel, mix[channel], planner.remember_slot(channel))
        feedback = Feedback(channel, rewards[channel], None, rewards[channel] == 0.0)
        waiting.append((past, source.remember(channel), feedback))
        if slot >= delay:
            past, memo, feedback = waiting.pop(0)
            is_lost = silent and feedback.hit
            planner.learn_from_slot(past, None if is_lost else feedback)
            source.learn(memo, None if is_lost else feedback.hit)
    return earned - values


def strike(at_stake):
    return np.argsort(-at_stake)


def idle():
    return np.array([], int)


def sly(share):
    """Always answers the minimax mix, but strikes only a share of the gambles, so that it never
    looks like a jammer that knows the mix."""

    def jammer(slot, at_stake, diagnostics, rng):
        return strike(at_stake) if diagnostics[0] or rng.random() < share else idle()

    return jammer


def outlearning(memory_slots):
    """Sees only past slots: strikes the rank of quality that has lately had most at stake."""
    by_rank = np.zeros(COUNT)

    def jammer(slot, at_stake, diagnostics, rng):
        ranked = np.argsort(-world(1)[0][slot, :, 1])
        targets = ranked[np.argsort(-by_rank)]
        by_rank[:] += (at_stake[ranked] - by_rank) / memory_slots
        return targets

    return jammer


def baiting(bait_slots, strike_slots, share):
    striking = sly(share)

    def jammer(slot, *seen):
        return idle() if slot % (bait_slots + strike_slots) < bait_slots else striking(slot, *seen)

    return jammer


def reading_the_balance(low, high):
    """Lets the planner win until it has `high` to stake, then takes it down to `low`."""
    is_striking = False

    def jammer(slot, at_stake, diagnostics, rng):
        nonlocal is_striking
        is_minimax, balance = diagnostics[0], diagnostics[4]
        is_striking = balance > low and (is_striking or balance >= high)
        return strike(at_stake) if is_minimax or (is_striking and rng.random() < 0.6) else idle()

    return jammer


def test_a_search_over_jammers_breaks_revision_1_but_not_the_floor():
    jammers = [sly(share) for share in (0.35, 0.5, 1.0)] + [outlearning(n) for n in (3, 30)]
    lengths = [(3, 30), (100, 1000)]
    jammers += [baiting(*pair, share) for pair, share in itertools.product(lengths, (0.5, 1.0))]
    losses = [-surpluses(jammer).sum() for jammer in jammers]
    assert max(losses) < PROMISED_LOSS + MODEL_ERROR
    assert -surpluses(outlearning(3), revision=1).sum() > PROMISED_LOSS + MODEL_ERROR


@pytest.mark.parametrize(("low", "high"), [(-1, 0.1), (0, 5), (0, 19)])
def test_the_floor_holds_against_a_jammer_that_reads_the_balance(low, high):
    assert -surpluses(reading_the_balance(low, high)).sum() < PROMISED_LOSS + MODEL_ERROR


def test_a_long_bait_cannot_be_won_back():
    bait, after = np.split(surpluses(baiting(SLOTS // 2, SLOTS, 0.5)), 2)
    assert bait.sum() > 5 * PROMISED_LOSS
    assert -after.sum() < PROMISED_LOSS + MODEL_ERROR


@pytest.mark.parametrize(("budget", "share", "delay"), [(3, 0.7, 0), (1, 0.5, 6)])
def test_the_floor_holds_for_a_wider_jammer_and_with_late_feedback(budget, share, delay):
    loss = -surpluses(sly(share), budget, delay=delay).sum()
    assert loss < PROMISED_LOSS + delay + budget * MODEL_ERROR


@pytest.mark.parametrize("make", [lambda: sly(0.35), lambda: outlearning(3)])
def test_the_floor_holds_where_a_hit_silences_the_feedback(make):
    loss = -surpluses(make(), delay=3, silent=True).sum()
    assert loss < PROMISED_LOSS + 3 + MODEL_ERROR


def test_it_exploits_again_once_the_jammer_stops():
    def jammer(slot, *seen):
        return sly(0.5)(slot, *seen) if slot < SLOTS // 2 else idle()

    contexts, values = world(1)
    best = contexts[..., 1].max(axis=1)
    assert (surpluses(jammer) + values - best)[-SLOTS // 4 :].mean() > -0.02


def test_a_jammer_wider_than_was_stated_is_still_dodged():
    """The minimax mix for M = 1 cannot keep its promise, which must not trap the planner in it."""

    def half_the_band(*_):
        return np.arange(COUNT // 2)

    contexts, values = world(4)
    best = contexts[:, COUNT // 2 :, 1].max(axis=1)
    earned = surpluses(half_the_band, budget=4, stated_budget=1) + values
    assert (earned - best).mean() > -0.03


def test_a_jammer_that_knows_more_than_stale_rows_cannot_shrink_the_mix():
    """It hits a stale channel only when that is good, so the unhit slots make them all look bad."""
    world = {"scenario.jammer": "best_response", "knowledge.sensing": "played", "slots": 5000}
    world |= {"scenario.fading_correlation": 0.99, "scenario.occupancy_correlation": 0.95}
    uniform_mbps = summary(world | {"policy": "uniform"}).goodput_mbps
    assert summary(world | PLANNER).goodput_mbps > 0.93 * uniform_mbps


@pytest.mark.parametrize("knowledge", [{"sensing": "none"}, {"sensing_age": 6}])
def test_where_rows_say_nothing_it_spreads_as_widely_as_uniform_hopping(knowledge):
    world = {"scenario.jammer": {"type": "best_response", "budget": 3}, "channels.count": 25}
    world |= {"knowledge": knowledge, "slots": 2500, "seed": 201}
    uniform_mbps = summary(world | {"policy": "uniform"}).goodput_mbps
    assert summary(world | PLANNER).goodput_mbps > 0.93 * uniform_mbps


def test_mild_hits_on_every_free_channel_do_not_drive_it_onto_occupied_ones():
    """An occupant hides a hit, so only the useless channels ever seem clear."""
    rng, allowed, earned = np.random.default_rng(4), np.ones(COUNT, bool), []
    planner = Planner(PlannerSettings(), PolicySetup(COUNT, 4, 800, 1, rng))
    source = LearnedRisk(COUNT, 4)
    for slot, context in enumerate(world(1)[0][:800].copy()):
        context[:, 3] = rng.permutation(COUNT) >= 2
        rewards = 0.5 * context[:, 1] * context[:, 3]
        observation = Observation(slot, context, source.estimate(slot, context), allowed)
        mix = planner.decide(observation)
        channel = int(rng.choice(COUNT, p=mix))
        hit = bool(context[channel, 3])
        past = PastSlot(observation, channel, mix[channel], planner.remember_slot(channel))
        planner.learn_from_slot(past, Feedback(channel, rewards[channel], None, hit))
        source.learn(source.remember(channel), hit)
        earned.append(mix @ rewards / rewards.max())
    assert np.mean(earned[200:]) > 0.9
