"""The [model] table as a model."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ... import fem, meshes
from ...common.errors import InputError, located
from ...fem.numerics.symbols import COORDINATES
from ...formulas import parse, symbols_in
from ...integrity import CrackModel, Handbook, KernelModel, Microstructure
from ...integrity.part_model import PartModel
from ...stochastic import CommandModel, Model, PythonModel, RandomField
from ...stochastic.problem import Variables
from . import schema
from .fatigue import build_fatigue
from .fields import with_fields
from .reader import key_path
from .structures import build_matrices, build_structure
from .tearing import build_tearing
from .user_code import UserFunction
from .variables import constant

_PART_KEYS = (
    "state",
    "parameters",
    "thickness",
    "refinement",
    "integration",
    "solver",
    "criterion",
    "material",
    "materials",
    "microstructure",
    "contact",
    "supports",
    "loads",
    "tearing",
    "fatigue",
    "kernel",
    "gradient",
    "probes",
    "large_deflection",
    "transient",
)
KINDS = {
    "specimen": (*_PART_KEYS, "symmetry"),
    "geometry": _PART_KEYS,
    "mesh": _PART_KEYS,
    "handbook": ("state", "parameters", "material", "tearing", "fatigue"),
    "matrices": ("transient",),
    "python": ("vectorised", "files"),
    "command": ("templates", "outputs", "files"),
}
_SURFACE_LOADS = {
    "traction": fem.Traction,
    "pressure": fem.Pressure,
    "force": fem.Force,
    "pin": fem.Pin,
    "moment": fem.Moment,
}
_VOLUME_LOADS = {"body_force": fem.BodyForce, "temperature": fem.Temperature}
_NOT_FORMULAS = ("on", "quantity")
_SETTINGS = (
    "large_deflection",
    "state",
    "criterion",
    "symmetry",
    "integration",
    "solver",
    "contact",
    "timeout",
    "tearing",
    "fatigue",
    "kernel",
    "gradient",
)
_IN_SPACE = ("material", "materials", "microstructure", "supports", "loads")
_OWN_NAMES = {"probes": "xyz", "transient": "t", "matrices": "t"}
SIZES = ("radius", "window", "tip_radius")


def build_model(
    table: schema.Model,
    variables: Variables,
    reference: dict[str, float],
    folder: Path,
    fields: Mapping[str, RandomField],
) -> Model:
    kinds = [kind for kind in KINDS if getattr(table, kind) is not None]
    if len(kinds) != 1:
        raise InputError(f"model: give exactly one of {', '.join(KINDS)}.")
    for key in table.given(kinds[0], "timeout", *KINDS[kinds[0]]):
        raise InputError(f"model.{key}: does not apply to a model given by `{kinds[0]}`. Remove it.")
    if fields and kinds[0] not in ("specimen", "geometry", "mesh"):
        raise InputError(f"variables.{next(iter(fields))}: a random field needs a finite-element model.")
    if table.python is not None:
        with located("model.python"):
            return PythonModel(UserFunction(table.python, folder, table.files), table.vectorised)
    with located("model"):
        if table.command is not None:
            outputs = {name: output.given() for name, output in table.outputs.items()}
            return CommandModel(table.command, table.templates, outputs, table.files, table.timeout or 3600, folder)
    _check_formulas(table, variables, fields)
    table = table.model_copy(
        update={key: with_fields(value, fields) for key, value in table.given().items() if key in _IN_SPACE}
    )
    with located("model"):
        if table.matrices:
            return build_matrices(table, reference)
        if table.probes or table.transient:
            return build_structure(table, _part(table, variables, folder), reference)
        model: PartModel | Handbook
        if table.handbook is not None:
            model = Handbook(
                table.handbook, table.parameters, _material("material", table.material), table.state or "plane_strain"
            )
        elif table.kernel != "finite_elements":
            model = KernelModel(
                _part(table, variables, folder), reference, table.kernel, table.criterion, table.gradient
            )
        elif table.gradient != "exact":
            raise InputError("gradient: finite elements have only their exact one. Remove it.")
        else:
            model = CrackModel(_part(table, variables, folder), reference, table.criterion)
        if table.fatigue and table.tearing:
            raise InputError("give either fatigue or tearing.")
    if table.fatigue:
        with located("model.fatigue"):
            return build_fatigue(table.fatigue, model, variables)
    with located("model.tearing"):
        return build_tearing(table.tearing, model, reference, folder) if table.tearing else model


def _leaves(value: Any, path: tuple[str | int, ...]) -> Iterator[tuple[tuple[str | int, ...], Any]]:
    value = value.given(*_NOT_FORMULAS) if isinstance(value, schema.Table) else value
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _leaves(item, (*path, key))
    else:
        yield path, value


def _check_formulas(table: schema.Model, variables: Variables, fields: Mapping[str, RandomField]) -> None:
    """Parse each here, where its key is known."""
    for name in set(COORDINATES) & set(variables.names):
        raise InputError(f"variables.{name}: x, y and z are the coordinates of a part. Rename this variable.")
    for key, value in table.given(*KINDS.keys() - {"matrices"}, *_SETTINGS).items():
        for path, formula in _leaves(value, ("model", key)):
            with located(key_path(path)):
                for name in fields.keys() & set(symbols_in(parse(formula))) if key not in _IN_SPACE else ():
                    raise InputError(f"{name} is a field, which only a material, a load or a support can use.")
                parse(
                    formula, [*variables.names, *(*COORDINATES, *fields) * (key in _IN_SPACE), *_OWN_NAMES.get(key, "")]
                )


def _part(table: schema.Model, variables: Variables, folder: Path) -> fem.Part:
    with located("refinement"):
        refinement = constant(table.refinement, variables)
    geometry = _geometry(table, refinement, folder)
    parameters, thickness = dict(table.parameters), table.thickness
    if "thickness" in parameters and "thickness" not in geometry.parameters:
        if "thickness" in table.given():
            raise InputError("thickness: it is given twice, here and among the parameters. Keep one.")
        thickness = parameters.pop("thickness")
    elif "thickness" in geometry.parameters and "thickness" in table.given() and table.specimen:
        if "thickness" in parameters:
            raise InputError("thickness: it is given twice, here and among the parameters. Keep one.")
        parameters["thickness"], thickness = thickness, 1
    loads = []
    for number, load in enumerate(table.loads, 1):
        with located(f"loads[{number}]"):
            loads.append(_load(load))
    return fem.Part(
        geometry,
        parameters,
        _microstructure(table, variables) or _material("material", table.material),
        loads,
        [fem.Support(**support.given()) for support in table.supports],
        table.state,
        thickness,
        {region: _material(f"materials.{region}", material) for region, material in table.materials.items()},
        table.integration,
        table.solver,
        table.contact,
        table.large_deflection,
    )


def _geometry(table: schema.Model, refinement: float, folder: Path) -> meshes.Geometry:
    if table.specimen is not None:
        return meshes.specimen(table.specimen, refinement, table.symmetry)
    if table.mesh is not None:
        return meshes.MeshFile(folder / table.mesh, refinement)
    assert table.geometry is not None
    with located("geometry"):
        return meshes.Drawing(
            UserFunction(table.geometry, folder) if ".py:" in table.geometry else folder / table.geometry, refinement
        )


def _material(key: str, table: schema.Material | None) -> Any:
    if table is None:
        return None
    plastic = {"sigma0", "alpha", "n"}
    if 0 < len(missing := plastic - table.given().keys()) < 3:
        raise InputError(
            f"{key}: a Ramberg-Osgood material also needs {' and '.join(sorted(missing))}. "
            "The coefficient of thermal expansion is called `expansion`."
        )
    return (fem.Elastic if missing else fem.RambergOsgood)(**table.given())


def _microstructure(model: schema.Model, variables: Variables) -> Microstructure | None:
    if not (table := model.microstructure):
        return None
    if model.material:
        raise InputError("give either material or microstructure. Other regions' materials go in `materials`.")
    with located("microstructure"):
        given = table.given() | {key: _material(key, getattr(table, key)) for key in ("particle", "matrix")}
        for key in given.keys() & set(SIZES):
            with located(key):
                given[key] = constant(given[key], variables)
        if "seed" not in given and given.get("window") != 0:
            raise InputError(
                'seed: is missing. Name a variable with dist = "hidden", or give a number for one arrangement.'
            )
        return Microstructure(**given)


def _load(table: schema.Load) -> Any:
    given = table.given("on")
    if len(given) != 1:
        raise InputError(f"give exactly one of {', '.join([*_SURFACE_LOADS, *_VOLUME_LOADS])} or eigenstrain.")
    ((kind, value),) = given.items()
    if kind == "eigenstrain":
        return fem.Eigenstrain(**value.given(), on=table.on)
    if kind in _VOLUME_LOADS:
        return _VOLUME_LOADS[kind](value, on=table.on)
    if table.on is None:
        raise InputError(f"on: is missing. Name the boundary that the {kind} acts on.")
    return _SURFACE_LOADS[kind](table.on, value)
