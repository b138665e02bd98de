"""A part at rest, cracked or not, whose outputs are its probes."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ...common.fingerprints import digest
from ...fem import Analysis, Part, Solution
from ...fem.equations import Equations
from ...fem.numerics.forms import Form, integrate
from ...fem.numerics.regions import Region
from ...fem.perturbation import node_values, perturbed
from ...formulas import parse, symbols_in
from ...stochastic import Model, Outcome
from ...stochastic.model import Expansion
from ..part_model import part_fingerprint
from .probes import Probe, probe_form


@lru_cache(maxsize=32)
def _form(equations: Equations, probes: tuple[tuple[str, Probe], ...]) -> tuple[Form, dict[str, Region]]:
    return probe_form(equations, dict(probes))


class Structure(Model):
    """`reference` gives the inputs at which the part is meshed."""

    expands = True

    def __init__(self, part: Part, reference: Mapping[str, float], probes: Mapping[str, Probe]) -> None:
        if not probes:
            raise InputError("probes: is missing. Name the displacements or stresses that are wanted.")
        self.analysis, self.probes, self.outputs = Analysis(part, reference), dict(probes), tuple(probes)
        self.form(self.analysis.system.equations)
        weighing = set(symbols_in(*(parse(probe.weight) for probe in probes.values()))) - set("xyz")
        self.inputs, self.hidden = (
            tuple(sorted({*self.analysis.inputs, *weighing})),
            tuple(getattr(part.material, "seeds", ())),
        )
        self.memory = 6e3 * len(self.analysis.mesh.nodes) + self.analysis.system.solver.memory

    def form(self, equations: Equations) -> tuple[Form, dict[str, Region]]:
        return _form(equations, tuple(self.probes.items()))

    def fingerprint(self) -> str:
        return digest(part_fingerprint(self.analysis), self.probes)

    def read(self, solution: Solution) -> Array:
        return integrate(*self.form(solution.equations), solution.state).values

    def solve(self, key: Array) -> Array:
        return self.read(self.analysis.solve(dict(zip(self.inputs, key.tolist()))))

    def finish(self, x: Array, solved: Array, names: Sequence[str]) -> Outcome:
        return Outcome(dict(zip(self.outputs, solved.T)))

    def expand(self, x: Array) -> Expansion:
        solutions = perturbed(self.analysis, [dict(zip(self.inputs, row)) for row in x.tolist()])
        return Expansion(
            self.finish(x, np.array([self.read(each) for each in solutions]), ()), partial(node_values, solutions)
        )
