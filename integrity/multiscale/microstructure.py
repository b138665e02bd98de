"""A two-phase material for a part. Each integration point takes the phase that it lies in."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import AnalysisError, InputError, located
from ...common.fingerprints import digest
from ...fem import Elastic, RambergOsgood
from ...fem.numerics.symbols import COORDINATES
from ...fem.physics.materials import Material
from ...formulas import ZERO, Expr, Formula, apply, degree, parse, symbol, symbols_in, value_of
from ...formulas.graph import call
from ...meshes import Mesh
from ...meshes.geometry import Detail
from .mori_tanaka import mori_tanaka
from .phases import Phases


@dataclass(frozen=True)
class Microstructure(Material):
    """Particles of one `radius`, which take up the share `fraction` of the volume. `seed` picks their arrangement.

    They are resolved in a box of side `window` round each tip, and homogenised outside it. With no window they are
    resolved everywhere, and with a window of 0 nowhere. Within `tip_radius` of a tip there is one phase only.
    """

    particle: Elastic
    matrix: Elastic
    fraction: Formula
    radius: float
    seed: Formula = 0.5
    window: float | None = None
    tip_radius: float | None = None

    def __post_init__(self) -> None:
        for key in ("particle", "matrix"):
            if isinstance(phase := getattr(self, key), RambergOsgood) or phase.expansion is not None:
                raise InputError(f"{key}: a phase has only E and nu. Remove the rest.")
        for key in ("radius", "tip_radius"):
            if getattr(self, key) is not None and not 0 < getattr(self, key) < math.inf:
                raise InputError(f"{key}: must be greater than zero.")
        if self.window and not self.window >= 4 * (self.tip_radius or self.radius / 2):
            raise InputError("window: must be at least four times the tip's radius; or 0, to homogenise it all.")
        with located("seed"):
            if degree([parse(self.seed)], COORDINATES):
                raise InputError("it cannot depend on x, y or z.")

    @property
    def detail(self) -> Detail | None:
        reach = math.inf if self.window is None else self.window / 2
        return Detail(self.radius / 2, reach, self.tip_radius or self.radius / 2) if reach else None

    @property
    def seeds(self) -> list[str]:
        return symbols_in(parse(self.seed)) if self.detail else []

    @cached_property
    def _fraction(self) -> Expr:
        with located("fraction"):
            return parse(self.fraction)

    def phases(self, mesh: Mesh, nodes: Array, values: Mapping[str, float]) -> Phases:
        """One sample, for the inputs `values`."""
        assert self.detail

        def fraction(points: Array) -> Array:
            return value_of([self._fraction], {**values, **dict(zip(COORDINATES, points.T))}, len(points))[0]

        if "z" in symbols_in(self._fraction) and mesh.dim == 2:
            raise AnalysisError("fraction: it uses z, but a 2D part has only x and y.")
        return Phases(mesh, nodes, self.detail, self.radius, fraction, value_of([parse(self.seed)], values).item())

    def on(self, mesh: Mesh, state: str) -> Elastic:
        if self.detail and (
            state == "axisymmetric"
            or mesh.mirrors
            or any(tip.symmetric for tip in mesh.tips)
            or any(front.symmetric for front in mesh.fronts)
        ):
            raise InputError("random particles have no symmetry, so model the whole part, in a plane or as a solid.")
        effective = mori_tanaka(
            self.particle, self.matrix, self._fraction, "solid" if state == "axisymmetric" else state
        )
        constants, phase = effective.constants, ZERO
        if self.detail:
            inputs = [name for name in symbols_in(self._fraction, parse(self.seed)) if name not in COORDINATES]
            code = call(_Lookup(self, mesh, inputs), [*map(symbol, (*COORDINATES[: mesh.dim], *inputs))])
            phase, inside, outside = apply("max", code, 0), self.particle.constants, self.matrix.constants
            constants = {
                key: apply("where", apply("lt", code, 0), mixed, apply("where", phase, inside[key], outside[key]))
                for key, mixed in constants.items()
            }
        return _Placed(constants["E"], constants["nu"], phase=phase, fraction=self._fraction)


@dataclass(frozen=True, kw_only=True)
class _Placed(Elastic):
    phase: Expr
    fraction: Expr

    def requirements(self) -> dict[str, Expr]:
        within = apply("le", 0, self.fraction) * apply("le", self.fraction, 1)
        return {"fraction must be between 0 and 1": within} | super().requirements()


@dataclass(frozen=True, eq=False)
class _Lookup:
    """The phase, as a function in a formula. It has no slope, since it only ever jumps."""

    material: Microstructure
    mesh: Mesh
    inputs: list[str]

    @cached_property
    def name(self) -> str:
        return digest(self.material, self.mesh.identity(), [front.nodes.tobytes() for front in self.mesh.fronts])

    def __call__(self, args: Sequence[Array], context: Any) -> Array:
        known, nodes = context.shapes, context.fields["X"].T
        if self.name not in known:
            values = {name: arg[0] for name, arg in zip(self.inputs, args[self.mesh.dim :])}
            known[self.name] = self.material.phases(self.mesh, nodes, values)
        return known[self.name](np.column_stack(args[: self.mesh.dim]))

    def slope(self, i: int, args: Sequence[Expr]) -> Expr:
        return ZERO
