"""What the kernel asks of a cracked shape: a mesh for given dimensions, and how its nodes move with them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError
from .mesh import Mesh

Dimensions = Mapping[str, float]


@dataclass(frozen=True)
class Placement:
    """A mesh, which is the same object for as long as its topology is, and where its nodes are now.

    `velocity(name)` is the derivative of `nodes` by one dimension.
    """

    mesh: Mesh
    nodes: Array
    velocity: Callable[[str], Array]

    @property
    def moved_mesh(self) -> Mesh:
        return replace(self.mesh, nodes=self.nodes)


@dataclass(frozen=True)
class Detail:
    """What a microstructure asks of a mesh, at refinement one.

    Elements are no larger than `size` within `reach` of a tip along each axis, and its rings stay within `tip`.
    """

    size: float
    reach: float
    tip: float

    def at(self, distance: Array) -> Array:
        return self.size + 0.45 * np.maximum(distance - self.reach, 0)


class Geometry(ABC):
    """A cracked shape with named dimensions.

    `parameters` maps each name to its default: a number, a formula of the others, or None if it must be given.
    """

    parameters: Mapping[str, str | float | None]
    keeps_defaults = False  # whether it fills in missing dimensions itself
    refinement: float = 1.0
    focused = False
    detail: Detail | None = None

    @abstractmethod
    def place(self, values: Dimensions, reference: Dimensions) -> Placement:
        """Move the mesh made for `reference` to `values`, with a new topology only if quality demands one.

        The result depends on the arguments alone. Raises `Severed` if the crack cuts the part in two
        and `AnalysisError` if the dimensions make no sense.
        """

    @abstractmethod
    def identity(self) -> str:
        """Text that changes whenever the meshes would."""

    def keeping(self, places: Collection[str]) -> "Geometry":
        """The geometry to use when these named places carry loads, supports or materials, and so must not drift."""
        return self

    def detailed(self, detail: Detail) -> "Geometry":
        """The same shape, meshed with that detail if it makes its own mesh."""
        geometry = self.remade(self.refinement, self.focused)
        geometry.detail = detail
        return geometry

    @abstractmethod
    def remade(self, refinement: float, focused: bool) -> "Geometry":
        """The same shape on another mesh. A `focused` one has many more rings at its tips, for plasticity."""


def check_refinement(refinement: float) -> float:
    if not 0.5 <= refinement <= 32:
        raise InputError(f"refinement: must be between 0.5 and 32, not {refinement:g}. The default is 1.")
    return float(refinement)


def mirror_axes(symmetry: str, allowed: str) -> tuple[int, ...]:
    """The numbers of the axes in a text such as "xy"."""
    if not set(symmetry) <= set(allowed):
        can = f"across {' and '.join(allowed)} only" if allowed else "across no axis; only 3D specimens can"
        raise InputError(f'symmetry: "{symmetry}" does not fit. This shape can be mirrored {can}.')
    return tuple(axis for axis, name in enumerate("xyz") if name in symmetry)
