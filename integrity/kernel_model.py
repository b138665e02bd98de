"""A uniform elastic plane part on one of the other kernels, which find K_I and K_II at each tip."""

from collections.abc import Mapping, Sequence
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, located, unknown
from ..common.fingerprints import digest
from ..common.threads import one_thread
from ..fem import Analysis, Elastic, Part
from ..fem.kernels.outline import check_plain
from ..fem.kernels.stepping import stepped
from ..formulas import gradient, symbol, value_of
from ..stochastic import Outcome
from .criteria import mixed_mode
from .messages import OVERLAP
from .part_model import PartModel, at_worst_tip
from .response_surface import factorial_slopes
from .tip_outputs import ElasticOutputs

# Each has a `layout` module that turns a part into numbers, and one whose `slopes` gives K and its derivatives.
KERNELS = {
    "boundary_elements": ("boundary", "solver"),
    "enriched": ("galerkin", "enriched"),
    "meshless": ("galerkin", "meshless"),
}


class KernelModel(PartModel):
    """`gradient` is "exact", or "factorial" for the slopes of a plane fitted to a two-level design of analyses."""

    cautions = (OVERLAP,)

    def __init__(
        self,
        part: Part,
        reference: Mapping[str, float],
        kernel: str,
        criterion: str = "hoop_stress",
        gradient: str = "exact",
    ) -> None:
        for key, name, choices in (
            ("kernel", kernel, ("finite_elements", *KERNELS)),
            ("gradient", gradient, ("exact", "factorial")),
        ):
            if name not in choices or name == "finite_elements":
                with located(key):
                    raise unknown(key, name, choices)
        mixed_mode(1.0, 0.0, criterion)
        if part.plastic:  # before the work of meshing for it
            raise InputError(f'kernel: {kernel} cannot do plasticity. Use kernel = "finite_elements", which can.')
        self.kernel, self.criterion, self.gradient = kernel, criterion, gradient
        self._set_up(part, reference)

    def _set_up(self, part: Part, reference: Mapping[str, float]) -> None:
        self.analysis = Analysis(part, reference)
        check_plain(part, self.analysis.mesh, self.kernel)
        self.inputs, self.memory = self.analysis.inputs, 2e8
        self._at_tips = ElasticOutputs(
            self.criterion, ("K_I", "K_II", "T", "J"), np.zeros(len(self.tips), dtype=bool), False
        )
        self.outputs = self._named(self._at_tips.names[:-1])
        self.absent = dict.fromkeys(self._named(["T", "Q"]), "Only the finite-element kernel finds it.")
        assert isinstance(part.material, Elastic)
        E, nu = part.material.constants["E"], part.material.constants["nu"]
        thin = part.state == "plane_stress"
        self._constants = [E if thin else E / (1 - nu * nu), (3 - nu) / (1 + nu) if thin else 3 - 4 * nu]

    def fingerprint(self) -> str:
        return digest(super().fingerprint(), self.kernel, self.gradient)

    def layout(self, values: Mapping[str, float], by: str | None = None) -> Any:
        """With `by`, after a complex step in that input."""
        make = partial(
            import_module(f"..fem.kernels.{KERNELS[self.kernel][0]}.layout", __package__).layout_on, self.analysis
        )
        if by:
            return stepped(self.analysis, values, by, make)
        placement = self.analysis.place(values)
        self.analysis.check_loads(placement, values)
        return make(placement.mesh, placement.nodes, values)

    def _analyse(self, x: Array, by: Sequence[str]) -> Array:
        values, solver = (
            dict(zip(self.inputs, x.tolist())),
            import_module("..fem.kernels.{}.{}".format(*KERNELS[self.kernel]), __package__),
        )
        with one_thread():
            K, slopes = solver.slopes(self.layout(values), (self.layout(values, name) for name in by))
        return np.ravel([K, *slopes])

    def solve(self, key: Array) -> Array:
        return self._analyse(key, ())

    def differentiate(self, x: Array, by: Sequence[str]) -> Array:
        if self.gradient == "factorial" and by:
            return np.append(self.solve(x), factorial_slopes(self.solve, x, [self.inputs.index(name) for name in by]))
        return self._analyse(x, by)

    def gap(self, values: Mapping[str, float]) -> float:
        """The largest difference of a K from the finite elements', over the largest K."""
        ours = self.solve(np.array([values[name] for name in self.inputs]))
        theirs = self.analysis.solve(values).integrals[:, :2].mean(axis=2).ravel()
        return float(abs(ours - theirs).max() / max(abs(theirs).max(), 1e-300))

    def _outcome(self, x: Array, K: Array, moving: Array | None = None) -> tuple[Outcome, Array, Array]:
        modulus, kappa = value_of(self._constants, dict(zip(self.inputs, x.T)), len(x))[:, :, None] + 0 * K[:, :, 0]
        integrals = np.concatenate([K, 0 * K[:, :, :1], ((K**2).sum(axis=2) / modulus)[..., None]], axis=2)
        found = self._at_tips(
            integrals[..., None], np.stack([modulus, kappa, 0 * kappa], axis=2), np.zeros(len(x)), moving
        )
        columns, worst = at_worst_tip(found.values[:, :, :-1], found.severity, np.zeros(len(self.tips), dtype=bool))
        return (
            Outcome(dict(zip(self.outputs, columns.T)), {OVERLAP: np.asarray(found.cautions[OVERLAP].any(axis=1))}),
            worst,
            found.slopes,
        )

    def finish(self, x: Array, solved: Array, names: Sequence[str]) -> Outcome:
        return self._outcome(x, solved.reshape(len(x), -1, 2))[0]

    def finish_gradient(self, x: Array, solved: Array, by: Sequence[str]) -> tuple[Outcome, Array]:
        K, *rest = solved.reshape(1 + len(by), -1, 2)
        outcome, worst, chain = self._outcome(x[None], K[None], np.ones(3, dtype=bool))
        values, leaves = dict(zip(self.inputs, x)), [symbol(name) for name in by]
        modulus, by_modulus, by_kappa = (
            value_of(roots, values)[:, 0]
            for roots in (self._constants[:1], *(gradient(c, leaves) for c in self._constants))
        )
        slopes = np.zeros((len(K), 7, len(by)))
        slopes[:, :2], slopes[:, 5] = np.moveaxis(np.reshape(rest, (len(by), len(K), 2)), 0, 2), by_kappa
        slopes[:, 3] = ((2 * slopes[:, :2] - K[:, :, None] * by_modulus / modulus) * K[:, :, None]).sum(
            axis=1
        ) / modulus
        by_tip = chain[0, :, :-1] @ slopes
        return outcome, np.vstack([by_tip[worst[0]], *by_tip])
