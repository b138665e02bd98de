"""Assessments built on K and J."""

from .constraint import boundary_layer
from .crack_model import Assessment, CrackModel
from .criteria import mixed_mode
from .handbook.model import Handbook
from .multiscale.microstructure import Microstructure
from .multiscale.mori_tanaka import mori_tanaka
from .resistance import Resistance, fit_constraint
from .tearing import Tearing

__all__ = [
    "Assessment",
    "CrackModel",
    "Handbook",
    "Microstructure",
    "Resistance",
    "Tearing",
    "boundary_layer",
    "fit_constraint",
    "mixed_mode",
    "mori_tanaka",
]
