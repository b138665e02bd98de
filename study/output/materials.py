"""Samples of a study's random fields and microstructure, as plain data for the report."""

from typing import Any

import numpy as np

from ...integrity import Microstructure
from ...integrity.part_model import PartModel
from ...stochastic import RandomField
from ...stochastic.result import plain
from ..study import Study

_MOST_CIRCLES = 5000


def field_samples(field: RandomField, count: int = 4) -> dict[str, Any]:
    """Along its first two axes, and half way along any third."""
    spans = field.grid.spans
    lines = [np.linspace(low, high, 200 if len(spans) == 1 else 60) for low, high in spans[:2]]
    points = np.stack(np.meshgrid(*lines, *spans[2:].mean(axis=1), indexing="ij"), axis=-1).reshape(-1, len(spans))
    normals = np.random.default_rng(0).standard_normal((count if len(spans) == 1 else 1, len(field.variables)))
    samples = [field.sample(row, points).reshape([len(line) for line in lines]) for row in normals]
    return dict(plain({"name": field.name, "about": repr(field), "axes": field.axes, "at": lines, "samples": samples}))


def particle_section(model: PartModel, values: dict[str, float]) -> dict[str, Any]:
    """The circles in which the particles cut the plane of the part, or the middle of a solid along z."""
    material, placement = model.analysis.part.material, model.analysis.place(values)
    assert isinstance(material, Microstructure)
    phases, nodes = material.phases(placement.mesh, placement.nodes, values), placement.nodes
    centres = phases.particles.centres
    heights = centres[:, 2:] - (nodes[:, 2:].min(axis=0) + nodes[:, 2:].max(axis=0)) / 2
    squares = material.radius**2 - (heights**2).sum(axis=1)
    circles = np.column_stack([centres[:, :2], np.sqrt(abs(squares))])[squares > 0][:_MOST_CIRCLES]
    crack = placement.mesh.edges[np.isin(placement.mesh.edges, placement.mesh.nodes_of("crack")).all(axis=1)]
    windows = [[low[:2], high[:2]] for low, high in phases.windows]
    return dict(plain({"circles": circles, "windows": windows, "crack": np.unique(nodes[crack[:, :2], :2], axis=0)}))


def random_materials(study: Study) -> dict[str, Any]:
    found: dict[str, Any] = {"fields": [field_samples(field) for field in study.fields.values()]}
    if study.part_model and study.part_model.analysis.part.detail:
        found["particles"] = particle_section(study.part_model, study.means)
    return found
