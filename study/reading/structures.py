"""The models whose outputs are displacements and stresses."""

from ...common.errors import InputError, located
from ...fem import Part
from ...integrity import Matrices, Probe, Structure, Timing, Vibrating
from ...stochastic import Model
from . import schema


def _timing(table: schema.Transient | None, means: dict[str, float]) -> Timing:
    if not table:
        raise InputError("transient: is missing. Give at least its duration.")
    if "t" in means:
        raise InputError("transient: t is the time here, so no variable may have that name. Rename it.")
    with located("transient"):
        return Timing(**table.given("density"))


def build_matrices(table: schema.Model, means: dict[str, float]) -> Model:
    assert table.matrices
    if table.transient and table.transient.density is not None:
        raise InputError("transient.density: the matrices have a mass of their own. Remove it.")
    return Matrices(**table.matrices.given(), timing=_timing(table.transient, means))


def build_structure(table: schema.Model, part: Part, means: dict[str, float]) -> Model:
    for key in table.given().keys() & {"kernel", "gradient", "criterion", "fatigue", "tearing"}:
        raise InputError(f"{key}: a model with probes gives no K or J, so this does not apply. Remove one of them.")
    structure = Structure(part, means, {name: Probe(**probe.given()) for name, probe in table.probes.items()})
    if not table.transient:
        return structure
    if table.transient.density is None:
        raise InputError("transient.density: is missing.")
    return Vibrating(structure, table.transient.density, _timing(table.transient, means))
