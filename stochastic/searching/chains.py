"""Markov chains that work down to failure through ever lower levels of g, with no need of gradients."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array

CHAIN = 10  # each level keeps a tenth of its samples and grows a chain from each
SMALLEST = 1e-25


@dataclass(frozen=True)
class Levels:
    """The last level's samples. Each stands for `reached` / count of probability and has a first-level ancestor."""

    u: Array
    g: Array
    ancestors: Array
    reached: float


def descend(g_of: Callable[[Array], Array], size: int, count: int, rng: np.random.Generator, most: float) -> Levels:
    """Move `count` samples down to failure, level by level, in at most `most` evaluations."""
    u = rng.standard_normal((count, size))
    g, ancestors, reached, step, spent = g_of(u), np.arange(count), 1.0, 0.6, count
    seeds = count // CHAIN
    while (g < 0).sum() < seeds and reached > SMALLEST and spent + count <= most:
        threshold = np.partition(g, seeds - 1)[seeds - 1]
        if threshold == g.max():
            # A plateau: only what lies below it can lead on.
            if threshold == g.min():
                break
            threshold = g[g < threshold].max()
        inside = np.flatnonzero(g <= threshold)
        reached *= len(inside) / count
        chosen = np.resize(rng.permutation(inside), seeds)
        states = [(u[chosen], g[chosen])]
        for k in range(1, CHAIN):
            here, value = states[-1]
            there = math.sqrt(1 - step**2) * here + step * rng.standard_normal(here.shape)
            new = g_of(there)
            taken = new <= threshold
            states.append((np.where(taken[:, None], there, here), np.where(taken, new, value)))
            step = min(1.0, step * math.exp((taken.mean() - 0.44) / math.sqrt(k)))
        u, g = (np.concatenate(part) for part in zip(*states))
        ancestors, spent = np.tile(ancestors[chosen], CHAIN), spent + count - seeds
    return Levels(u, g, ancestors, reached)
