"""Assessments built on K and J."""

from .crack_model import Assessment, CrackModel
from .criteria import mixed_mode

__all__ = ["Assessment", "CrackModel", "mixed_mode"]
