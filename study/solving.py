"""One analysis at the means."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..common.arrays import Array
from ..common.display import outputs_html
from ..common.errors import AnalysisError, InputError, located
from ..fem import Solution
from ..fem.newton import NotConverged
from ..formulas import gradient, parse, symbol, symbols_in, value_of
from ..integrity import CrackModel, KernelModel, Structure
from ..integrity.fatigue.model import Fatigue
from ..integrity.structures.transient import Transient
from ..stochastic import Model
from ..stochastic.result import plain
from ..stochastic.running.record import SOLVED, analyse, pack, unpack
from .study import Study

FORMAT = 1
_COARSE = 0.005


@dataclass(frozen=True)
class Solved:
    """`gradients[output][variable]`. `mesh_error` is how much K, or plastic J, changes on a `finer` mesh.

    `gaps` says why an output is missing.
    """

    outputs: dict[str, float]
    gradients: dict[str, dict[str, float]]
    warnings: list[str]
    spreads: dict[str, float] = field(default_factory=dict)
    mesh_error: float | None = None
    gaps: dict[str, str] = field(default_factory=dict)
    finer: float | None = None
    fronts: dict[str, dict[str, Array]] = field(default_factory=dict)
    solution: Solution | None = field(default=None, repr=False)
    fields: dict[str, dict[str, float]] = field(default_factory=dict)

    def _repr_html_(self) -> str:
        return outputs_html(self.outputs, self.gradients, self.warnings)

    def as_dict(self) -> dict[str, Any]:
        return {"format": FORMAT, **plain(self), "meshed": self.solution is not None}


def solve(study: Study, gradients: bool = False) -> Solved:
    """The model's outputs and the limit states, with every random variable at its mean."""
    model, values = study.model, study.means
    with located(study.path):
        solved = _solve_model(model, values, gradients) if model else Solved({}, {}, [])
        if study.tables.limit_state:
            for name in sorted(solved.gaps.keys() & set(symbols_in(*study.problem.limit_states))):
                raise InputError(f"limit_state.g: at the means there is no {name}. {solved.gaps[name]}")
            study.problem.check_outputs(list(solved.outputs))
            for name, text in study.problem.written.items():
                _add_limit_state(solved, name, text, values, gradients)
    for name, random in study.fields.items():
        solved.fields[name] = {"terms": len(random.variables), "variance_kept": random.variance_kept}
        if random.variance_kept < 0.8:
            solved.warnings.append(
                f"the field {name} keeps only {random.variance_kept:.0%} of its variance, so its scatter is too low. "
                "Give it more terms."
            )
    for name, slopes in solved.gradients.items():
        total = study.sorted.chain(
            {key: np.array([slope]) for key, slope in slopes.items()} or {"": np.zeros(1)}, values
        )
        solved.gradients[name] = {key: slope.item() + 0.0 for key, slope in total.items()}
    for name, value in solved.outputs.items():
        if np.isnan(value):
            raise AnalysisError(f"{study.path}: {name} is not a number (NaN) at {_listed(values)}.")
    return solved


def _solve_model(model: Model, values: dict[str, float], gradients: bool) -> Solved:
    if isinstance(model, Fatigue):
        start, grown = _solve_model(model.at_start, values, gradients), _solve_with_slopes(model, values, gradients)
        warnings = [*start.warnings, *grown.warnings]
        warnings += ["at the means the crack stops growing, so its life is infinite."] * (
            grown.outputs["life"] == np.inf
        )
        outputs, slopes = grown.outputs | start.outputs, grown.gradients | start.gradients
        return replace(start, outputs=outputs, gradients=slopes, warnings=list(dict.fromkeys(warnings)))
    if isinstance(model, CrackModel):
        return _solve_part(model, values, gradients)
    solved = (_solve_with_slopes if model.has_gradients else _solve_other)(model, values, gradients)
    if isinstance(model, KernelModel) and (gap := model.gap(values)) > 0.01:
        solved.warnings.append(f"K differs by {gap:.1%} from the finite elements'. Raise `refinement` in [model].")
    if isinstance(model, Transient) and (gap := model.step_error(values)) > 0.02:
        solved.warnings.append(f"the response changes by {gap:.0%} of its peak on half the time step. Raise `steps`.")
    return replace(solved, solution=model.analysis.solve(values)) if isinstance(model, Structure) else solved


def _listed(values: dict[str, float]) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in values.items())


def _at_the_means(error: AnalysisError) -> Exception:
    """Unless it is the solver that gave up, what fails even at the means is a mistake in the study."""
    return error if isinstance(error, NotConverged) else InputError(f"model: {error}")


def _solve_with_slopes(model: Model, values: dict[str, float], gradients: bool) -> Solved:
    """For any other model that has gradients of its own."""
    x, by = np.array([values[name] for name in model.inputs]), model.inputs if gradients else ()
    try:
        found, slopes = model.finish_gradient(x, model.differentiate(x, by) if model.dear else x, by)
    except AnalysisError as error:
        raise _at_the_means(error) from None
    faults = found.faults | ({} if found.severed is None else {"the crack leaves no ligament": found.severed})
    for message in (message for message, where in faults.items() if where.any()):
        raise InputError(f"model: {message}.")
    outputs = {name: column.item() for name, column in found.outputs.items()}
    warnings = [f"{message}." for message, where in found.cautions.items() if where.any()]
    by_name = {name: dict(zip(by, row.tolist())) for name, row in zip(outputs, slopes) if gradients}
    return Solved(outputs, by_name, warnings)


def _solve_part(model: CrackModel, values: dict[str, float], gradients: bool) -> Solved:
    try:
        found = model.assess(values, model.inputs if gradients else ())
    except AnalysisError as error:
        raise _at_the_means(error) from None
    try:
        change = model.mesh_error(values, found.solution)
    except (AnalysisError, InputError):
        change = None
    warnings = [*found.warnings, *(f"{note[0].upper()}{note[1:]}" for note in found.solution.mesh.notes)]
    # Phases at integration points make each sample's K rough, but that scatter is small beside the particles' own.
    if change and change > (0.03 if model.analysis.part.detail else _COARSE * (found.solution.mesh.dim - 1)):
        name = "J" if model.analysis.part.plastic else "K"
        warnings.append(
            f"{name} changes by {change:.1%} on a mesh {model.finer:g} times as fine. Raise `refinement` in [model]."
        )
    slopes = found.gradients or {name: {} for name in found.outputs if gradients}
    solution = found.solution
    return Solved(
        found.outputs, slopes, warnings, found.spreads, change, found.gaps, model.finer, solution.fronts, solution
    )


def _solve_other(model: Model, values: dict[str, float], gradients: bool) -> Solved:
    x = np.array([values[name] for name in model.inputs])

    def outcome(x: Array) -> Any:
        if not model.dear:
            return model.finish(x[None], np.zeros((1, 0)), ())
        record = analyse(model, pack(model.keys(x[None])[0]), None)
        if record.status != SOLVED:
            raise AnalysisError(f"the model failed at {_listed(dict(zip(model.inputs, x)))}: {record.text}")
        return model.finish(x[None], unpack(record.values)[None], record.text.split("\n"))

    found = outcome(x)
    outputs = {name: column.item() for name, column in found.outputs.items()}
    warnings = [f"{message}." for message, where in (found.cautions | found.faults).items() if where.any()]
    slopes: dict[str, dict[str, float]] = {name: {} for name in outputs if gradients}
    for name, step in zip(model.inputs * gradients, np.diag(1e-5 * np.where(x, abs(x), 1))):
        ahead, behind = outcome(x + step).outputs, outcome(x - step).outputs
        for output in outputs:
            slopes[output][name] = (ahead[output] - behind[output]).item() / (2 * step.sum())
    if gradients:
        warnings.append("this model offers no gradients, so these are central differences over 0.001% of each input.")
    return Solved(outputs, slopes, warnings)


def _add_limit_state(solved: Solved, name: str, text: str, values: dict[str, float], gradients: bool) -> None:
    formula, known = parse(text), solved.outputs | values
    if name in solved.outputs:
        return
    if gradients:
        partials = dict(zip(known, value_of(gradient(formula, [symbol(key) for key in known]), known)[:, 0].tolist()))
        through = {output: partials[output] for output in solved.outputs if output not in values and partials[output]}
        solved.gradients[name] = {
            key: partials[key]
            + sum(weight * solved.gradients[output].get(key, 0) for output, weight in through.items())
            for key in values
        }
    solved.outputs[name] = value_of([formula], known).item()
