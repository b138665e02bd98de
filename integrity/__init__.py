"""Assessments built on K and J."""

from .constraint import boundary_layer
from .crack_model import Assessment, CrackModel
from .criteria import mixed_mode
from .fatigue.growing import with_fatigue
from .fatigue.inspection import Inspection, life_curves
from .fatigue.law import Block, Paris
from .handbook.model import Handbook
from .kernel_model import KernelModel
from .multiscale.microstructure import Microstructure
from .multiscale.mori_tanaka import mori_tanaka
from .resistance import Resistance, fit_constraint
from .structures.probes import Probe
from .structures.static import Structure
from .structures.transient import Matrices, Timing, Vibrating
from .tearing import Tearing

__all__ = [
    "Assessment",
    "Block",
    "CrackModel",
    "Handbook",
    "Inspection",
    "KernelModel",
    "Matrices",
    "Microstructure",
    "Paris",
    "Probe",
    "Resistance",
    "Structure",
    "Tearing",
    "Timing",
    "Vibrating",
    "boundary_layer",
    "fit_constraint",
    "life_curves",
    "mixed_mode",
    "mori_tanaka",
    "with_fatigue",
]
