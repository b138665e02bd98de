"""Checks on a method's settings, made before any analysis."""

import math
from collections.abc import Iterable

import numpy as np

from ...common.errors import InputError, located, unknown


def require(name: str, value: float | None, lowest: float, highest: float = math.inf) -> None:
    if value is not None and not lowest <= value <= highest:
        limits = f"at least {lowest:g}" if highest == math.inf else f"between {lowest:g} and {highest:g}"
        raise InputError(f"{name}: must be {limits}, not {value:g}.")


def choose(name: str, value: str, choices: Iterable[str]) -> None:
    if value not in choices:
        with located(name):
            raise unknown("choice", value, choices)


def budget(samples: float | None, cov: float | None, fixed: int, most: int) -> int:
    """The number of evaluations at which sampling stops: `fixed` by default, or `most` on the way to a target."""
    require("samples", samples, 1, 1e12)
    require("cov", cov, 1e-4, 1)
    return int(samples or (most if cov else fixed))


def generator(seed: int, stream: int = 0) -> np.random.Generator:
    """Methods use different streams, so that one's check on another is independent."""
    require("seed", seed, 0)
    return np.random.default_rng([seed, stream])


def missed_target(cov: float | None, reached: float, evaluations: int) -> list[str]:
    if cov is None or reached <= cov:
        return []
    return [f"the budget ran out after {evaluations:,} evaluations, at cov {reached:.3g} against the target {cov:g}."]
