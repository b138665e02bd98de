"""The keys of a study file and their types."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _number_or_formula(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise ValueError("must be a number, or a formula in quotes")
    return value


def _one_or_more(value: Any) -> Any:
    return [_number_or_formula(item) for item in value] if isinstance(value, list) else _number_or_formula(value)


def _formulas(value: Any) -> Any:
    items = value.values() if isinstance(value, dict) else value if isinstance(value, list) else [value]
    if not all(isinstance(item, str) for item in items):
        raise ValueError("must be a formula in quotes, or a list or a table of them")
    return value


def _whole(value: Any) -> Any:
    """TOML reads 1e6 as a float."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


Value = Annotated[Any, BeforeValidator(_number_or_formula)]
Count = Annotated[int, BeforeValidator(_whole)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    def given(self, *leaving_out: str) -> dict[str, Any]:
        return {
            key: getattr(self, key) for key in type(self).model_fields if key in self.model_fields_set - {*leaving_out}
        }


class Material(Table):
    E: Value
    nu: Value
    expansion: Value = None
    sigma0: Value = None
    alpha: Value = None
    n: Value = None


class Microstructure(Table):
    particle: Material
    matrix: Material
    fraction: Value
    radius: Value
    seed: Value = None
    window: Value = None
    tip_radius: Value = None


class RandomField(Table):
    dist: str
    mean: Value
    std: Value = None
    cov: Value = None
    x: list[Value] | None = None
    y: list[Value] | None = None
    z: list[Value] | None = None
    length: Annotated[Any, BeforeValidator(_one_or_more)] = None
    correlation: str = "exponential"
    terms: Count | None = None
    variance: float = 0.9
    expansion: str = "karhunen_loeve"
    nodes: Count | list[Count] | None = None
    lower: Value = 0
    upper: Value = 1


class Support(Table):
    on: str
    ux: Value = None
    uy: Value = None
    uz: Value = None


class Eigenstrain(Table):
    xx: Value = 0
    yy: Value = 0
    zz: Value = 0
    xy: Value = 0
    xz: Value = 0
    yz: Value = 0


class Load(Table):
    on: str | None = None
    traction: list[Value] | None = None
    pressure: Value = None
    force: list[Value] | None = None
    pin: list[Value] | None = None
    moment: Annotated[Any, BeforeValidator(_one_or_more)] = None
    body_force: list[Value] | None = None
    temperature: Value = None
    eigenstrain: Eigenstrain | None = None


class Output(Table):
    pattern: str
    file: str | None = None


class Tests(Table):
    data: str
    column: str
    constraint: str = "Q"
    degree: Count = 1
    decimal: str | None = None
    at_zero: Value = None


class Tearing(Table):
    crack: str
    load: str
    J_Ic: Value = None
    C: Value = None
    exponent: Value = 1
    J_Ic_tests: Tests | None = None
    C_tests: Tests | None = None


class Block(Table):
    cycles: Value
    scale: Value = 1
    ratio: Value = None


class Fatigue(Table):
    C: Value
    m: Value
    final_size: Value = None
    toughness: Value = None
    threshold: Value = None
    ratio: Value = 0
    walker: Value = 1
    blocks: Annotated[list[Block], Field(max_length=200)] = Field(default_factory=list)
    path: str = "straight"
    crack: str | None = None
    step: float = 1


class Probe(Table):
    on: str
    quantity: str
    weight: Value = 1


class Matrices(Table):
    mass: list[list[Value]]
    stiffness: list[list[Value]]
    damping: list[list[Value]] | None = None
    force: list[Value]


class Transient(Table):
    duration: float
    steps: Count = 1000
    records: Count = 50
    density: Value = None
    mass_damping: Value = 0
    stiffness_damping: Value = 0
    history: Value = 1


class Model(Table):
    specimen: str | None = None
    geometry: str | None = None
    mesh: str | None = None
    handbook: str | None = None
    python: str | None = None
    command: list[str] | None = None
    matrices: Matrices | None = None

    state: str | None = None
    parameters: dict[str, Value] = Field(default_factory=dict)
    thickness: Value = 1
    refinement: Value = 1
    symmetry: str = ""
    integration: str = "auto"
    solver: str = "auto"
    criterion: str = "hoop_stress"
    material: Material | None = None
    materials: dict[str, Material] = Field(default_factory=dict)
    microstructure: Microstructure | None = None
    contact: bool = False
    supports: list[Support] = Field(default_factory=list)
    loads: list[Load] = Field(default_factory=list)
    tearing: Tearing | None = None

    fatigue: Fatigue | None = None
    kernel: str = "finite_elements"
    gradient: str = "exact"
    probes: dict[str, Probe] = Field(default_factory=dict)
    large_deflection: bool = False
    transient: Transient | None = None
    vectorised: bool = False
    templates: list[str] = Field(default_factory=list)
    outputs: dict[str, Output] = Field(default_factory=dict)
    files: list[str] = Field(default_factory=list)
    timeout: Annotated[float, Field(gt=0)] | None = None


class Correlation(Table):
    between: Annotated[list[str], Field(min_length=2, max_length=2)]
    rho: float


class LimitState(Table):
    g: Annotated[Any, BeforeValidator(_formulas)]
    system: Literal["series", "parallel"] = "series"
    on_error: Literal["stop", "fail"] = "stop"


class Sweep(Table):
    variable: str
    values: Annotated[list[float], Field(min_length=1, max_length=1000)] | None = None
    start: float | None = None
    stop: float | None = None
    count: Annotated[Count, Field(ge=2, le=1000)] = 9
    methods: list[str] | None = None


class Report(Table):
    outputs: Annotated[list[str], Field(max_length=6)] = Field(default_factory=list)


class Inspection(Table):
    pod: Value
    schedule: list[float] = Field(default_factory=list)
    interval: float | None = None
    action: str = "retire"
    target: float | None = None


class Life(Table):
    cycles: Value
    samples: Count = 10_000
    inspection: Inspection | None = None


class StudyFile(Table):
    format: Count = 1
    title: str = ""
    seed: Annotated[Count, Field(ge=0)] = 0
    variables: dict[str, Any] = Field(default_factory=dict)
    correlations: list[Correlation] = Field(default_factory=list)
    model: Model | None = None
    limit_state: LimitState | None = None
    methods: dict[str, dict[str, Any]] = Field(default_factory=dict)
    life: Life | None = None
    report: Report = Field(default_factory=Report)
    sweeps: list[Sweep] = Field(default_factory=list)
