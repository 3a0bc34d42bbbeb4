"""The planner on fresh rows, and the models that learned risk began with, in plain numpy.

Each `decide` or `estimate` returns all that it worked out, and learning is given that back, so
nothing of a later slot can stand in for it.
"""

from collections import defaultdict
from types import SimpleNamespace

import numpy as np
from scipy.special import softmax

FORGETTING = 0.9998


def reweighed(weights, forecasts, hit, prior, switch):
    weights = weights * (0.002 + (forecasts if hit else 1 - forecasts))
    return (1 - switch) * weights / weights.sum() + switch * prior


class Regression:
    """A ridge regression in each cell, solved anew from every sample."""

    def __init__(self, bins, ridge):
        self.bins, self.ridge, self.samples = np.array(bins), ridge, defaultdict(list)

    def of(self, row):
        return self.samples[tuple((row[1:] * self.bins).astype(int))]

    def predict(self, row, now):
        gram, moment = self.ridge * np.eye(4), np.zeros(4)
        for then, past_row, target in self.of(row):
            gram += FORGETTING ** (now - then) * np.outer(past_row, past_row)
            moment += FORGETTING ** (now - then) * past_row * target
        solved = np.linalg.solve(gram, row)
        return solved @ moment, np.sqrt(solved @ row)


def minimax(value, stake, budget):
    order, inverse = np.argsort(-value), 1 / np.maximum(stake, 1e-3)
    worths = [
        (value[order[:n]] @ inverse[order[:n]] - min(budget, n)) / inverse[order[:n]].sum()
        for n in range(1, len(value) + 1)
    ]
    mix = inverse * np.isin(np.arange(len(value)), order[: np.argmax(worths) + 1])
    return mix / mix.sum()


def informed(mix, stake, budget):
    """min(1, λ·(p·s)⁴), with λ such that they sum to M."""
    wanted = mix * np.maximum(stake, 1e-3)
    wanted = np.maximum(wanted / wanted.max(), 1e-50) ** 4
    ranked = np.sort(wanted)[::-1]
    for capped in range(budget):
        scale = (budget - capped) / ranked[capped:].sum()
        if scale * ranked[capped] <= 1:
            break
    return np.minimum(scale * wanted, 1)


class PlainPlanner:
    """For 6 channels, while its balance is positive and the minimax mix keeps its promise."""

    budgets = (1, 2, 3, 4, 5)
    prior = np.array([0.01] * 5 + [0.95])

    def __init__(self):
        self.t, self.beliefs, self.balance = 1, self.prior, 12.0
        self.coarse, self.fine = Regression((4, 4, 4), 0.02), Regression((48, 1, 4), 3.0)
        self.plays, self.residuals = np.zeros((2, 4, 6))
        self.gram, self.moment, self.weights = np.zeros((6, 6)), np.zeros(6), np.zeros(6)
        self.damages = defaultdict(lambda: np.zeros(2))
        self.told, self.share = [], 0.0
        self.counts, self.hit_rate, self.evidence = np.zeros((3, 6)), 0.0, 0.0

    def damage(self, key, prior):
        expected, lost = self.damages[key]
        return np.clip((lost + prior) / (expected + 1), 0.01, 1)

    def decide(self, context, risk):
        losses, widths = np.transpose([self.coarse.predict(row, self.t) for row in context])
        fine = np.clip(1 - losses + [self.fine.predict(row, self.t)[0] for row in context], 0, 1)
        recent = self.residuals / (self.plays + np.c_[[0.2, 0.2, 1, 2]])
        padded = np.pad(recent[1], 2)
        inputs = fine * np.vstack([recent, padded[1:-3] + padded[3:-1], padded[:-4] + padded[4:]])
        quality = np.clip(fine + self.weights @ inputs, 0, 1)
        value, overall = quality + 0.1 * widths, self.damage("all", 1)
        bins = np.clip(8 * np.log10(context[:, 1] / (1 - context[:, 1])), 0, 31).astype(int)
        damage = np.array([self.damage(key, overall) for key in bins])
        stake, budget = damage * value, self.budgets[self.beliefs[:-1].argmax()]
        crowding = max(1 + self.evidence / 3, (6 * self.hit_rate - 2) * (self.hit_rate < 0.6))
        steering = risk + 0.7 * np.clip(crowding, 0, 1) * self.counts[2] / (self.counts[0] + 10)
        expected = value - stake * steering
        penalty = 1.5 * overall * value.max() * steering
        if overall < 0.85:
            penalty = np.interp(self.share, [0.3, 0.7], [1, 0]) * np.minimum(penalty, expected / 2)
        exploit = softmax((expected - penalty) / 0.005)
        curious = quality + 0.2 * widths
        trust, safe = self.beliefs[-1], minimax(curious, stake, 1)
        mix = max(
            (exploit, safe if budget == 1 else minimax(curious, stake, budget)),
            key=lambda p: (
                p @ (value - stake * (trust * steering + (1 - trust) * informed(p, stake, budget)))
            ),
        )
        assured = safe @ quality - (safe * quality * damage).max()
        return SimpleNamespace(**locals())

    def learn(self, slot, channel, reward, hit):
        """A reward of None is silence."""
        risk, is_silent, chance = slot.risk[channel], reward is None, float(hit)
        exposed = np.array([informed(slot.mix, slot.stake, m)[channel] for m in self.budgets])
        forecasts = np.append(0.95 * exposed + 0.05 * risk, risk)
        believed = forecasts @ self.beliefs
        self.told.append((is_silent, max(forecasts[0], risk, believed) < 0.05, hit, believed))
        if is_silent:
            chance = self.chance_that_silence_is_a_hit()
            forecasts = chance * forecasts + (1 - chance) * believed
        self.beliefs = reweighed(self.beliefs, forecasts, hit or is_silent, self.prior, 0.001)
        surplus = (reward or 0) - slot.assured
        income = 0.001 + 0.02 * surplus if slot.mix is slot.safe else surplus
        self.balance = min(self.balance + income, 12)
        self.count_collision(channel, risk, chance)
        for counts in (self.plays, self.residuals):
            counts *= np.exp(-1 / np.c_[[8, 40, 300, 3000]])
        if chance > 0.5:
            quality = slot.quality[channel]
            for key in (slot.bins[channel], "all"):
                self.damages[key] = 0.99 * self.damages[key] + [quality, quality - (reward or 0)]
        if not is_silent:
            self.share += (hit - self.share) / 100
            left = 1 - slot.damage[channel]
            if not hit:
                self.fit_quality(slot, channel, reward)
            elif left > 0.2 and max(risk, self.share) > 0.5:
                self.fit_quality(slot, channel, min(reward / left, 1))
        self.t += 1

    def chance_that_silence_is_a_hit(self):
        silent, sheltered, hits, believed = np.array(self.told, float).T
        kept = (1 - 1 / 2000) ** np.arange(len(silent))[::-1]
        silence, slots = kept @ silent / kept.sum(), kept @ sheltered + 20
        explained = min(kept @ believed / kept.sum(), silence) * 2 / (hits.sum() + 2)
        loss = (kept @ (sheltered * silent) + 20 * (silence - explained)) / slots
        return max(1 - (loss + np.sqrt(loss * (1 - loss) / slots)) / silence, 0)

    def count_collision(self, channel, risk, hit):
        plays, hits, _ = self.counts[:, channel]
        common = np.clip(self.hit_rate, 0.01, 0.99)
        own = (hits + 10 * common) / (plays + 10)
        gain = [hit, 1 - hit] @ np.log([own / common, (1 - own) / (1 - common)])
        self.evidence = np.clip(self.evidence + gain, -6, 3)
        self.counts *= 1 - 1 / (0.5 * self.t + 100)
        self.counts[:, channel] = 0.99 * self.counts[:, channel] + [1, hit, hit - risk]
        self.hit_rate = self.counts[1].sum() / (self.counts[0].sum() + 10)

    def fit_quality(self, slot, channel, reward):
        row, inputs = slot.context[channel], slot.inputs[:, channel]
        self.coarse.of(row).append((self.t, row, 1 - reward))
        self.fine.of(row).append((self.t, row, reward - 1 + slot.losses[channel]))
        residual = reward - slot.fine[channel]
        self.gram = FORGETTING * self.gram + np.outer(inputs, inputs)
        self.moment = FORGETTING * self.moment + inputs * residual
        if self.t % 7 == 0:
            self.weights = np.linalg.solve(self.gram + 0.3 * np.eye(6), self.moment)
        self.plays[:, channel] += 1
        self.residuals[:, channel] += residual


class PlainImitators:
    """`experts` holds the fixed softmax weights, a row each."""

    def __init__(self, experts):
        self.experts, self.t = experts, 1
        self.gains, self.logits, self.hops = (
            np.zeros(len(experts)),
            np.zeros((2, 8)),
            np.zeros((5, 6)),
        )

    def predict(self, context):
        tops = np.maximum(self.hops.max(axis=1, keepdims=True), 1e-9)
        self.inputs = np.vstack([context[:, 1:].T, self.hops / tops])
        self.fixed = softmax(self.experts @ self.inputs, axis=1)
        self.fitted = softmax(self.logits @ self.inputs, axis=1)
        hedges = np.exp(np.outer([0.7, 2, 6], self.gains - self.gains.max()) / np.sqrt(self.t))
        rest = np.vstack([hedges * (hedges > 0.01) @ self.fixed, self.hops + 1e-9])
        return np.vstack([self.fixed, self.fitted, rest / rest.sum(axis=1, keepdims=True)])

    def observe(self, channel):
        self.gains += self.fixed[:, channel]
        steps = np.c_[[0.5, 4]] * (self.inputs[:, channel] - self.fitted @ self.inputs.T)
        steps[0, 3:] = 0
        self.logits += steps / np.sqrt(self.t)
        self.hops *= 1 - 1 / np.c_[[1, 8, 32, 128, 2048]]
        self.hops[:, channel] += 1
        self.t += 1


class PlainEnsemble:
    """Revision 1's models, for 6 channels."""

    shapes = np.array(
        [(1, 0, 1, 0)] * 4
        + [(1, step, 1, 0) for step in range(-3, 4)]
        + [(1, step, n, phase) for step in (-1, 1) for n in range(2, 9) for phase in range(n)]
        + [(period, 0, 1, 0) for period in range(2, 97)]
    )

    def __init__(self, fixed):
        sizes = 2, fixed, 10, len(self.shapes)
        self.weights = self.prior = np.concatenate([np.full(n, 1 / 4 / n) for n in sizes])
        self.rates, self.scales = np.zeros((2, 2)), np.zeros((fixed + 10, 2))
        self.first_rows = self.shapes[:, 0].cumsum() - self.shapes[:, 0]
        self.counts = np.zeros((self.shapes[:, 0].sum(), 6, 2))

    def estimate(self, slot, preferences):
        period, step, dwell, phase = self.shapes.T
        rows = np.c_[self.first_rows + slot % period]
        columns = (np.arange(6) - np.c_[step * ((slot + phase) // dwell)]) % 6
        uniform = (self.rates[:, 1:] + 0.1) / (self.rates[:, :1] + 1) * np.ones(6)
        budgets = (self.scales[:, 1:] + 0.5) / (self.scales[:, :1] + 0.5)
        cells = self.counts[rows, columns]
        tables = (cells[..., 1] + uniform[0]) / (cells[..., 0] + 1)
        forecasts = np.vstack([uniform, np.minimum(preferences * budgets, 0.995), tables])
        counted = self.weights * ((self.weights >= 1e-3) | (np.arange(len(forecasts)) < 2))
        risk = counted @ forecasts / counted.sum()
        return SimpleNamespace(**locals())

    def learn(self, past, channel, hit):
        self.rates = self.rates * (1 - 1 / np.c_[[1000, 60]]) + [1, hit]
        self.scales *= 1 - 1 / 1500
        self.scales[:, 0] += past.preferences[:, channel]
        self.scales[:, 1] += hit
        self.counts[past.rows[:, 0], past.columns[:, channel]] += [1, hit]
        self.counts[:4] *= np.exp(-1 / np.array([4, 16, 64, 256]))[:, None, None]
        self.counts[4 + past.slot % 128 :: 128] *= np.exp(-128 / 4000)
        self.weights = reweighed(self.weights, past.forecasts[:, channel], hit, self.prior, 0.002)
