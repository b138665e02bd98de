"""A crack that finds its own path. One solve grows it all the way."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ...common.threads import one_thread
from ...fem.kernels.boundary.solver import Solver
from ...fem.kernels.outline import crack_runs, outer_faces
from ...fem.kernels.stepping import STEP, stepped
from ...meshes import Drawing, Mesh
from ..kernel_model import KernelModel
from ..messages import OVERLAP
from ..part_model import PartModel
from ..response_surface import factorial_slopes
from .law import Paris, Rates
from .life import Track, causal_slopes, logarithm
from .model import Fatigue
from .path import COLUMNS, MOST_STEPS, Start, trace
from .remeshing import on_new_mesh

PATH_POINTS = 24


@dataclass(frozen=True)
class _Tip:
    tip: Array
    heading: float
    size: float


def _tip_of(mesh: Mesh, nodes: Array, values: Mapping[str, float]) -> _Tip:
    (tip,), edges = mesh.tips, nodes[np.vstack(crack_runs(mesh))]
    x, y = tip.direction(nodes)
    # The cut is put where a crack along an axis cannot cross it.
    heading = float(np.angle((x + 1j * y) * np.exp(-1j)) + 1)
    return _Tip(nodes[tip.node], heading, float(np.linalg.norm(np.diff(edges, axis=1), axis=2).sum()))


class _Growing:
    """Boundary elements that follow a path, one solver to a lane."""

    def __init__(self, model: KernelModel, values: Mapping[str, float], by: Sequence[str]) -> None:
        self._solvers = [Solver(model.layout(values, name)) for name in by or [None]]  # type: ignore[list-item]
        self._last = [solver.layout.cracks[list(solver.layout.tips)] for solver in self._solvers]
        for solver in self._solvers:
            solver.keep(np.delete(solver.layout.cracks, solver.layout.tips, axis=0))

    def __call__(self, path: Array) -> Array:
        for k, solver in enumerate(self._solvers if path.shape[1] > 1 else ()):
            # The first step ends in a corner, which a tip's element must stand off from.
            ends = np.linspace(path[k, -2], path[k, -1], 4 if path.shape[1] == 2 else 2)
            new = np.stack([ends[:-1], (ends[:-1] + ends[1:]) / 2, ends[1:]], axis=1)
            solver.keep(np.concatenate([self._last[k], new[:-1]]))
            self._last[k] = new[-1:]
        return np.vstack([solver.factors(last) for solver, last in zip(self._solvers, self._last)])


class Curved(Fatigue):
    """The crack's size is its length along the path. `step` scales every step."""

    def __init__(self, at_start: PartModel, law: Paris, step: float) -> None:
        analysis, self._model, self._step = at_start.analysis, at_start, step
        self._boundary = isinstance(at_start, KernelModel)
        refusals = {
            "a curved path needs a whole plane part with one tip": len(analysis.mesh.tips) != 1
            or analysis.mesh.tips[0].symmetric,
            "a curved path follows the hoop_stress criterion only": at_start.criterion != "hoop_stress",
            'a curved path needs a drawing to mesh again, or kernel = "boundary_elements"': getattr(
                at_start, "kernel", ""
            )
            != "boundary_elements"
            and (self._boundary or not isinstance(analysis.part.geometry, Drawing)),
            "step must be between 0.2 and 2": not 0.2 <= step <= 2,
        }
        for reason in (reason for reason, found in refusals.items() if found):
            raise InputError(f"path: {reason}.")
        super().__init__(at_start, law, at_start.inputs, ("K_eff", "end_x", "end_y"))
        self.absent = dict.fromkeys(at_start.outputs, "On a curved path there is only K_eff, of the initial crack.")
        self._shaping = sorted({*at_start.inputs, *law.inputs("final_size")})

    def identity(self) -> object:
        return self._step, self.law.final_size

    def with_history(self, parts: int) -> Fatigue:
        model = super().with_history(parts)
        model.outputs += tuple(f"path {k}" for k in range(2 * PATH_POINTS))
        return model

    def keys(self, x: Array) -> Array:
        return x[:, [self.inputs.index(name) for name in self._shaping]]

    def grow(
        self, values: Mapping[str, float], by: Sequence[str] = (), lengths: Sequence[float] | None = None
    ) -> tuple[Array, list[float]]:
        """As `trace`, with a lane for each input in `by`."""
        model, analysis = self._model, self._model.analysis
        final = self.law.rates({name: np.array([values.get(name, 1.0)]) for name in self.inputs}, 1).final_size.item()
        values = {name: values[name] for name in model.inputs}
        placement = analysis.place(values)
        tips = [stepped(analysis, values, name, _tip_of) for name in by] or [
            _tip_of(placement.mesh, placement.nodes, values)
        ]
        outline = placement.nodes[outer_faces(placement.mesh)[:, [0, 2, 2, 1]]].reshape(-1, 2, 2)
        start = Start(*(np.array([getattr(tip, field.name) for tip in tips]) for field in fields(_Tip)), outline)  # type: ignore[call-arg]
        with one_thread():
            factors: Callable[[Array], Array] = (
                _Growing(model, values, by)
                if isinstance(model, KernelModel)
                else partial(on_new_mesh, analysis, values, by)
            )
            return trace(start, factors, final, self._step, lengths)

    def solve(self, key: Array) -> Array:
        return _padded(self.grow(dict(zip(self._shaping, key.tolist())))[0])[0]

    def differentiate(self, x: Array, by: Sequence[str]) -> Array:
        values, solved = dict(zip(self.inputs, x.tolist())), [name for name in by if name in self._model.inputs]
        table, rows = np.zeros((1 + len(by), COLUMNS * (MOST_STEPS + 1))), [1 + by.index(name) for name in solved]
        if getattr(self._model, "gradient", "") == "factorial" and solved:
            here, lengths = self.grow(values)
            columns = [self.inputs.index(name) for name in solved]
            table[rows] = factorial_slopes(
                lambda at: _padded(self.grow(dict(zip(self.inputs, at)), (), lengths)[0])[0], x, columns
            )
        else:
            here = self.grow(values, solved)[0]
            table[rows] = _padded(here.imag / STEP)[: len(rows)]
        table[0] = _padded(here.real)[0]
        return table.ravel()

    def track(self, values: dict[str, Array], solved: Array, rates: Rates) -> Track:
        table = solved.reshape(len(solved), -1, COLUMNS)
        counts = (table[:, :, 0] > 0).sum(axis=1)
        size, K, opening, x, y = np.moveaxis(table[:, : counts.max()], 2, 0)
        sizes, logs = np.log(np.maximum(size, 1e-300)), logarithm(K)
        path = np.empty((len(size), 2, PATH_POINTS))
        for k, count in enumerate(counts.tolist()):
            broken = np.interp(rates.critical[k], np.maximum.accumulate(K[k, :count]), size[k, :count])
            at = np.linspace(size[k, 0], max(size[k, 0], min(broken, rates.final_size[k])), PATH_POINTS)
            path[k] = [np.interp(at, size[k, :count], along[k, :count]) for along in (x, y)]
        outputs = {"K_eff": K[:, 0], "end_x": path[:, 0, -1], "end_y": path[:, 1, -1]}
        outputs |= {f"path {k}": column for k, column in enumerate(path.reshape(len(path), -1).T)}
        # K_eff can be positive on a crack that is pressed shut, so K_I itself decides.
        cautions = {OVERLAP: (opening < -1e-3 * abs(K)).any(axis=1)}
        return Track(size[:, 0], sizes, logs, causal_slopes(sizes, logs), counts, None, outputs, cautions)


def _padded(rows: Array) -> Array:
    return np.pad(rows, ((0, 0), (0, MOST_STEPS + 1 - rows.shape[1]), (0, 0))).reshape(len(rows), -1)
