"""A drawing reduced to numbers: each curve as evenly spaced samples, with positions as complex numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ..draft import is_crack
from ..gmsh_session import gmsh_model, physical_groups
from .sources import Source

_STENCIL = 8  # samples in each piece of the interpolating polynomial
_MAX_CURVES = 2000


@cache
def _to_powers(count: int) -> Array:
    return np.linalg.inv(np.vander(np.arange(count) - (count - 1) / 2, increasing=True))


def interpolation(count: int, t: Array, slope: bool = False) -> tuple[Array, Array]:
    """Which of a curve's `count` samples give its position (or slope) at each t in [0, 1], and their weights."""
    size = min(count, _STENCIL)
    first = np.clip((t * (count - 1)).astype(int) - (size - 1) // 2, 0, count - size)
    offset, powers = (t * (count - 1) - first - (size - 1) / 2)[:, None], np.arange(size)
    terms = (count - 1) * powers * offset ** np.maximum(powers - 1, 0) if slope else offset**powers
    return first[:, None] + powers, terms @ _to_powers(size)


@dataclass(frozen=True)
class Sketch:
    """The layout of a drawing's samples. Curves are numbered from 0; a named point is a curve of one sample."""

    tags: tuple[int, ...]
    counts: tuple[int, ...]
    point_tags: tuple[int, ...]
    surfaces: dict[int, list[int]]
    boundaries: dict[str, list[int]]
    points: dict[str, list[int]]
    regions: dict[str, list[int]]
    topology: Any

    def start(self, curve: int) -> int:
        return sum(self.counts[:curve])

    def at(self, samples: Array, curve: int, t: Array | float, slope: bool = False) -> Array:
        places, weights = interpolation(self.counts[curve], np.atleast_1d(np.asarray(t, dtype=float)), slope)
        return (samples[self.start(curve) + places] * weights).sum(axis=1)

    @property
    def zones(self) -> dict[tuple[str, ...], list[int]]:
        """The surfaces, gathered by the regions that they are in. Lines between those of one zone mean nothing."""
        zones: dict[tuple[str, ...], list[int]] = {}
        for surface in self.surfaces:
            zones.setdefault(tuple(name for name, tags in self.regions.items() if surface in tags), []).append(surface)
        return zones

    @property
    def cracks(self) -> set[int]:
        return {curve for name, curves in self.boundaries.items() if is_crack(name) for curve in curves}


def _topology(gmsh: Any) -> Any:
    entities = gmsh.model.getEntities()
    return [(entity, gmsh.model.getAdjacencies(*entity)[1].tolist()) for entity in entities if entity[0]]


def _sample(gmsh: Any, tag: int, t: Array) -> Array:
    (low,), (high,) = gmsh.model.getParametrizationBounds(1, tag)
    return np.reshape(gmsh.model.getValue(1, tag, low + t * (high - low)), (-1, 3))


def _samples(gmsh: Any, sketch: Sketch) -> Array:
    rows = [_sample(gmsh, tag, np.linspace(0, 1, count)) for tag, count in zip(sketch.tags, sketch.counts)]
    x, y, z = np.vstack([*rows, *(gmsh.model.getValue(0, tag, []) for tag in sketch.point_tags)]).T
    if np.ptp(z) > 1e-7 * max(np.ptp(x), np.ptp(y)):
        raise InputError("a 2D part must be drawn in the x-y plane.")
    return x + 1j * y


def _sample_count(gmsh: Any, tag: int) -> int:
    """The fewest samples that give the curve to a millionth of its size."""
    if gmsh.model.getType(1, tag) == "Line":
        return 2
    for count in (17, 33, 65, 129, 257, 513):
        points = _sample(gmsh, tag, np.linspace(0, 1, 2 * count - 1))
        places, weights = interpolation(count, (np.arange(count - 1) + 0.5) / (count - 1))
        between = np.einsum("ps,psi->pi", weights, points[::2][places])
        if abs(between - points[1::2]).max() < 1e-6 * np.ptp(points, axis=0).max():
            break
    return count


def read_sketch(source: Source, values: Mapping[str, float]) -> tuple[Sketch, Array]:
    with gmsh_model() as gmsh:
        source.draw(gmsh, values)
        points, boundaries, regions = (physical_groups(gmsh, dim) for dim in range(3))
        # As in gmsh itself, once there are physical surfaces, only those are the part.
        surfaces = sorted(
            {tag for tags in regions.values() for tag in tags} or {t for _, t in gmsh.model.getEntities(2)}
        )
        if not surfaces:
            raise InputError(f"{source.name}: it has no surface. Draw the part as a Plane Surface.")
        if not any(tags for name, tags in boundaries.items() if is_crack(name)):
            raise InputError(
                f'{source.name}: it has no crack. Mark a curve with Physical Curve("crack") = {{...}}; '
                f"its physical curves are: {', '.join(boundaries) or '(none)'}."
            )
        outlines = {
            tag: [abs(curve) for _, curve in gmsh.model.getBoundary([(2, tag)], combined=False)] for tag in surfaces
        }
        tags = sorted({tag for group in (*outlines.values(), *boundaries.values()) for tag in group})
        if len(tags) > _MAX_CURVES:
            raise InputError(f"{source.name}: it has {len(tags):,} curves, and the limit is {_MAX_CURVES:,}.")
        point_tags = sorted({tag for group in points.values() for tag in group})
        sketch = Sketch(
            tuple(tags),
            tuple([_sample_count(gmsh, tag) for tag in tags] + [1] * len(point_tags)),
            tuple(point_tags),
            {surface: [tags.index(tag) for tag in curves] for surface, curves in outlines.items()},
            {name: [tags.index(tag) for tag in curves] for name, curves in boundaries.items()},
            {name: [len(tags) + point_tags.index(tag) for tag in group] for name, group in points.items()},
            regions,
            _topology(gmsh),
        )
        return sketch, _samples(gmsh, sketch)


def resample(source: Source, sketch: Sketch, values: Mapping[str, float]) -> Array | None:
    """The samples at other dimensions, or None if the drawing is then made of other curves."""
    with gmsh_model() as gmsh:
        source.draw(gmsh, values)
        return _samples(gmsh, sketch) if _topology(gmsh) == sketch.topology else None
