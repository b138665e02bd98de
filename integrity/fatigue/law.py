"""How fast a crack grows, and where its growth ends."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError, located
from ...fem.numerics.symbols import COORDINATES
from ...formulas import Expr, Formula, degree, parse, symbols_in, value_of


@dataclass(frozen=True)
class Block:
    """`cycles` cycles that peak at `scale` times the model's loads. `ratio` defaults to the law's."""

    cycles: Formula
    scale: Formula = 1.0
    ratio: Formula | None = None


@dataclass(frozen=True)
class Rates:
    """A law's numbers for many samples. The last three are indexed [sample, block].

    A block's range of K is `ranges` times the model's K, and it drives the crack as `drives` times that K would.
    """

    C: Array
    m: Array
    threshold: Array
    final_size: Array
    critical: Array  # the model's K at which the highest peak breaks the part
    shares: Array
    ranges: Array
    drives: Array
    faults: dict[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Paris:
    """da/dN = C (range of K)^m, from `ratio` times the model's loads up to them. Compression does not count.

    `walker` is the exponent of Walker's (1970) correction for the ratio. No cycle below `threshold` grows the crack.
    `blocks` are repeated, and their order does not matter. Life ends at `final_size`, or where K is `toughness`.
    """

    C: Formula
    m: Formula
    final_size: Formula | None = None
    toughness: Formula | None = None
    threshold: Formula | None = None
    ratio: Formula = 0.0
    walker: Formula = 1.0
    blocks: Sequence[Block] = ()

    def __post_init__(self) -> None:
        if self.final_size is None and self.toughness is None:
            raise InputError("give final_size, toughness or both, to say where life ends.")
        if degree(list(self.formulas.values()), COORDINATES):
            raise InputError("nothing here can depend on x, y or z.")

    @cached_property
    def formulas(self) -> dict[str, Expr]:
        given = {key: value for key, value in vars(self).items() if key != "blocks" and value is not None}
        for number, block in enumerate(self.blocks or [Block(1)], 1):
            own = vars(block) | {"ratio": self.ratio if block.ratio is None else block.ratio}
            given |= {f"blocks[{number}].{key}": value for key, value in own.items()}
        formulas = {}
        for key, value in given.items():
            with located(key):
                formulas[key] = parse(value)
        return formulas

    def inputs(self, *keys: str) -> list[str]:
        """The names that those keys use, or that any does."""
        return symbols_in(*(formula for key, formula in self.formulas.items() if key in keys or not keys))

    @np.errstate(all="ignore")
    def rates(self, values: Mapping[str, Array], count: int) -> Rates:
        found = dict(zip(self.formulas, value_of(list(self.formulas.values()), values, count)))
        cycles, scales, ratios = (
            np.column_stack([row for key, row in found.items() if key.endswith(f".{name}")])
            for name in ("cycles", "scale", "ratio")
        )
        faults = {f"fatigue: {key} must be greater than zero": ~(found[key] > 0) for key in ("C", "m")}
        faults["fatigue: a ratio must be below 1"] = ~(ratios < 1).all(axis=1)
        faults["fatigue: a block's cycles and scale must be greater than zero"] = ~((cycles > 0) & (scales > 0)).all(
            axis=1
        )
        opened, endless = 1 - np.maximum(ratios, 0), np.full(count, math.inf)
        return Rates(
            found["C"],
            found["m"],
            found.get("threshold", np.zeros(count)),
            np.maximum(found.get("final_size", endless), 1e-300),
            np.maximum(found.get("toughness", endless) / scales.max(axis=1), 1e-300),
            cycles / cycles.sum(axis=1, keepdims=True),
            scales * opened,
            scales * opened ** found["walker"][:, None],
            faults,
        )
