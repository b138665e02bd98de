"""From a mesh, a material and loads to K, T and J, and their exact derivatives."""

from .analysis import Analysis, solve
from .part import Part
from .physics.loads import BodyForce, Eigenstrain, Force, Moment, Pin, Pressure, Support, Temperature, Traction
from .physics.materials import Elastic, RambergOsgood
from .solution import Solution

__all__ = [
    "Analysis",
    "BodyForce",
    "Eigenstrain",
    "Elastic",
    "Force",
    "Moment",
    "Part",
    "Pin",
    "Pressure",
    "RambergOsgood",
    "Solution",
    "Support",
    "Temperature",
    "Traction",
    "solve",
]
