"""One random stream per source of chance, so policies compared on a seed meet the same world."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

_LINKS_BRANCH = 1000
"""Apart from the small numbers that name other branches."""


class Stream(IntEnum):
    """Stored runs replay from these numbers: add to them, never change them."""

    CHANNEL = 0
    OCCUPANCY = 1
    JAMMER = 2
    POLICY = 3
    HOP = 4
    REGIME = 5
    ATTACK_SET = 6
    DETECTOR = 7
    RADIO = 8
    KNOWLEDGE = 9


def generator(seed: int, stream: Stream, *branch: int) -> np.random.Generator:
    """A stream's generator; `branch` names an independent part of it."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), *branch)))


def link_branch(link_index: int) -> tuple[int, ...]:
    """The branch of a stream that is one link's own. The first link has what a lone link has."""
    return (_LINKS_BRANCH, link_index) if link_index else ()


def uniforms(rng: np.random.Generator) -> Iterator[float]:
    """Endless draws from [0, 1), made in blocks because single draws are slow."""
    while True:
        yield from rng.random(1024).tolist()
