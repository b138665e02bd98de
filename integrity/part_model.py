"""What a cracked part offers as a model, whichever kernel solves it."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import fields, replace

import numpy as np

from ..common.arrays import Array
from ..common.errors import Severed
from ..common.fingerprints import digest, source_digest
from ..fem import Analysis, Part
from ..formulas import Expr
from ..stochastic import Model, Outcome


class PartModel(Model):
    """`reference` gives the inputs at which the part is meshed, normally their means.

    A bare output name is that of the tip with the largest K_eff, or J if plastic; `K_I_left` is the tip `left`'s.
    """

    has_gradients = True
    analysis: Analysis
    criterion: str
    cautions: tuple[str, ...]

    @abstractmethod
    def _set_up(self, part: Part, reference: Mapping[str, float]) -> None: ...

    @property
    def reference(self) -> dict[str, float]:
        return self.analysis.reference

    @property
    def tips(self) -> tuple[str, ...]:
        return self.analysis.tips

    @property
    def kappa(self) -> float:
        """Kolosov's constant at the first tip, at the reference inputs."""
        return self.analysis.kappa

    def _named(self, names: Sequence[str]) -> tuple[str, ...]:
        return (*names, *(f"{name}_{tip}" for tip in self.tips for name in names))

    def with_parameters(self, **inputs: Expr) -> "PartModel":
        """The same model with some dimensions made inputs of their own, which are given as symbols."""
        model, part, dimensions = copy(self), self.analysis.part, self.analysis.reference_dimensions
        reference = self.reference | {
            name.name: dimensions.get(key, part.geometry.parameters[key]) for key, name in inputs.items()
        }
        model._set_up(replace(part, parameters={**part.parameters, **inputs}), reference)  # type: ignore[arg-type]
        return model

    def load_scales(self) -> tuple[tuple[str, ...], bool]:
        """The inputs that K is linear in, given their signs; and whether any load is left when they are zero."""
        return (), True

    def fingerprint(self) -> str:
        return part_fingerprint(self.analysis)

    def with_slopes(self, x: Array, by: Sequence[str]) -> tuple[Outcome, Array]:
        """As a handbook model has it, for one sample: the derivatives are indexed [output, input, sample]."""
        try:
            outcome, slopes = self.finish_gradient(x[0], self.differentiate(x[0], by), by)
        except Severed:
            unknown = {name: np.full(1, np.nan) for name in self.outputs}
            calm = dict.fromkeys(self.cautions, np.zeros(1, dtype=bool))
            return Outcome(unknown, calm, severed=np.ones(1, dtype=bool)), np.zeros((len(unknown), len(by), 1))
        return outcome, slopes[:, :, None]


def at_worst_tip(values: Array, severity: Array, left_out: Array) -> tuple[Array, Array]:
    """From outputs indexed [sample, tip, output]: a column for each of a model's names, and the worst tip."""
    # Tips that are equal but for rounding must not take turns at being the worst.
    rank = severity - 1e-7 * abs(severity).max(axis=1, keepdims=True) * np.arange(len(left_out))
    worst = np.where(left_out, -np.inf, rank).argmax(axis=1)
    return np.hstack([values[np.arange(len(rank)), worst], values.reshape(len(rank), -1)]), worst


def part_fingerprint(analysis: Analysis) -> str:
    described = [getattr(analysis.part, field.name) for field in fields(analysis.part) if field.name != "geometry"]
    kernel = source_digest("formulas", "meshes", "fem", "integrity")
    return digest(kernel, analysis.part.geometry.identity(), described, analysis.reference_dimensions)
