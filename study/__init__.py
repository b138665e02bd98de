"""Study files, the command line, reports and the shipped examples."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .output.report import write_report
    from .output.vtu import write_vtu
    from .pictures import life_plots, material_plots, plots
    from .running import run
    from .solving import solve
    from .study import Study

__all__ = ["Study", "life_plots", "material_plots", "plots", "run", "solve", "write_report", "write_vtu"]

_HOMES = {
    "Study": ".study",
    "run": ".running",
    "solve": ".solving",
    "write_report": ".output.report",
    "write_vtu": ".output.vtu",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line starts quickly and `solve` never loads matplotlib.
    if name in ("life_plots", "material_plots", "plots"):
        return import_module(f".pictures.{name}", __name__)
    if name in _HOMES:
        return getattr(import_module(_HOMES[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
