"""What every package needs: errors, and reading and writing users' files."""

from .errors import AnalysisError, FracturaError, InputError, Severed

__all__ = ["AnalysisError", "FracturaError", "InputError", "Severed"]
