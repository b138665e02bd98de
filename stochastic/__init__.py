"""From any function of random inputs to probabilities. Nothing here knows about cracks."""

from .command_model import CommandModel
from .fields.field import RandomField
from .inputs.data import fit, read_column
from .inputs.distribution import Distribution
from .inputs.families import distribution, lognormal, normal, uniform
from .methods.auto import auto
from .methods.decomposition import bivariate, decomposition, univariate
from .methods.form import form
from .methods.importance_sampling import importance_sampling
from .methods.inverse_form import inverse_form
from .methods.moment_pdd import moment_pdd
from .methods.pdd import pdd
from .methods.perturbation import perturbation, quadrature
from .methods.sampling import latin_hypercube, monte_carlo, sobol
from .methods.sorm import sorm
from .methods.subset import subset
from .model import Model, Outcome
from .problem import Problem
from .python_model import PythonModel
from .result import Result
from .running.scheduler import Scheduler
from .searching.search import NoDesignPoint, NotConverged
from .sweep import sweep

__all__ = [
    "CommandModel",
    "Distribution",
    "Model",
    "NoDesignPoint",
    "NotConverged",
    "Outcome",
    "Problem",
    "PythonModel",
    "RandomField",
    "Result",
    "Scheduler",
    "auto",
    "bivariate",
    "decomposition",
    "distribution",
    "fit",
    "form",
    "importance_sampling",
    "inverse_form",
    "latin_hypercube",
    "lognormal",
    "moment_pdd",
    "monte_carlo",
    "normal",
    "pdd",
    "perturbation",
    "quadrature",
    "read_column",
    "sobol",
    "sorm",
    "subset",
    "sweep",
    "uniform",
    "univariate",
]
