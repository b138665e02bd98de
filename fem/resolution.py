"""Whether a mesh is fine enough for the random fields in a part's formulas."""

import numpy as np

from ..common.errors import InputError
from ..formulas.graph import functions_in
from ..meshes import Mesh
from .numerics.forms import Form, Regions
from .numerics.symbols import COORDINATES

# In correlation lengths. A quadratic element has three integration points along it.
_DOUBTFUL, _USELESS = 1.5, 5.0


def check_fields(mesh: Mesh, work: Form, regions: Regions) -> list[str]:
    """Returns warnings, and refuses a mesh that is far too coarse where a field is used."""
    notes = {}
    for region, integrands in work.terms:
        fields = dict(getattr(function, "varies_over", ("", {})) for function in functions_in(*integrands))
        for name, axis, length in ((name, *pair) for name, lengths in fields.items() for pair in lengths.items()):
            along = mesh.nodes[:, min(COORDINATES.index(axis), mesh.dim - 1)]
            used = (patch.nodes[abs(patch.shapes[0]).max(axis=0) > 1e-9] for patch in regions[region])
            longest = max((np.ptp(along[nodes], axis=0).max() for nodes in used), default=0)
            if longest > _DOUBTFUL * length:
                notes[name] = (
                    f"the mesh is too coarse for the field {name}: an element spans {longest:.3g} along {axis}, and "
                    f"the correlation length is {length:.3g}. Raise `refinement`."
                )
            if longest > _USELESS * length:
                raise InputError(notes[name])
    return list(notes.values())
