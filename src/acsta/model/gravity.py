"""Made-up demand: a gravity model, with the same bits on every platform.

Only integer hashing and the operations that IEEE 754 rounds exactly are used. NumPy's generators, `exp`
and float sums may differ between versions and processors.
"""

from __future__ import annotations

import math

import numpy as np

from acsta.model.arrays import Floats


def uniform(seed: int, stream: int, count: int) -> Floats:
    """`count` numbers from 0 up to 1: SplitMix64's output function of a counter."""
    state = np.arange(count, dtype=np.uint64)
    for key in (seed, stream):
        state = (state + np.uint64(key)) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(1)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
        state ^= state >> np.uint64(31)
    return (state >> np.uint64(11)) / 2.0**53


def exact_sum(matrix: Floats) -> float:
    """A sum whose order of addition is fixed."""
    return math.fsum(np.cumsum(matrix, axis=-1)[..., -1].ravel())


def gravity_shares(separation: Floats, homes: Floats, jobs: Floats, reach: float) -> Floats:
    """Each pair's share of all trips. Zones send trips in proportion to their homes.

    A destination attracts by its jobs times (1 + separation / reach)^-4. Infinite separation means no route.
    """
    nearness = 1 / (1 + separation / reach)
    nearness *= nearness
    pull = jobs * nearness * nearness
    np.fill_diagonal(pull, 0)
    offered = np.cumsum(pull, axis=1)[:, -1]
    pull *= (homes / np.where(offered > 0, offered, 1))[:, None]
    return pull / exact_sum(pull)


def rounded_trips(trips: Floats) -> Floats:
    """Four significant digits, so that a text file holds the demand exactly and loses no small pair."""
    powers = np.array([float(10**power) for power in range(16)])
    scale = powers[np.searchsorted(-1000 / powers[:-1], -trips)]
    return np.rint(trips * scale) / scale
