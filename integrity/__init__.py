"""Assessments built on K and J."""

from .constraint import boundary_layer
from .crack_model import Assessment, CrackModel
from .criteria import mixed_mode
from .handbook.model import Handbook
from .resistance import Resistance, fit_constraint
from .tearing import Tearing

__all__ = [
    "Assessment",
    "CrackModel",
    "Handbook",
    "Resistance",
    "Tearing",
    "boundary_layer",
    "fit_constraint",
    "mixed_mode",
]
