"""Means over seeds, with Student's 95% intervals."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from scipy.special import stdtrit


@dataclass(frozen=True)
class Mean:
    mean: float
    ci95: float | None
    """The interval's half-width; None from a single seed."""
    seeds: int


def mean_of(values: Iterable[float | None]) -> Mean | None:
    """Of the values that apply, whatever their order."""
    known = [value for value in values if value is not None]
    if len(known) < 2:
        return Mean(known[0], None, 1) if known else None
    half = float(stdtrit(len(known) - 1, 0.975)) * statistics.stdev(known) / math.sqrt(len(known))
    return Mean(statistics.fmean(known), half, len(known))


def paired_difference(
    values: Sequence[float | None], references: Sequence[float | None]
) -> Mean | None:
    pairs = zip(values, references, strict=True)
    return mean_of(None if a is None or b is None else a - b for a, b in pairs)


def ratio_of_means(numerators: Sequence[float], denominators: Sequence[float]) -> Mean:
    """For values paired by seed, with the delta method's interval."""
    below = statistics.fmean(denominators)
    ratio = statistics.fmean(numerators) / below
    pairs = zip(numerators, denominators, strict=True)
    spread = mean_of((a - ratio * b) / below for a, b in pairs)
    assert spread is not None
    return Mean(ratio, spread.ci95, spread.seeds)
