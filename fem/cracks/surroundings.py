"""What a tip or a front must know of the part round it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...common.arrays import Array
from ...meshes import Mesh
from ..numerics.jumps import across_crack
from ..numerics.regions import Region, face_region
from ..physics.contact import CONTACT
from ..physics.loads import Surface, SurfaceLoad
from ..physics.zone import Zone


@dataclass(frozen=True)
class Surroundings:
    mesh: Mesh
    regions: dict[str, Region]
    zones: list[Zone]
    zone_of: Array  # [cell]
    held: Array  # [component, node]
    loaded_faces: dict[Surface, tuple[SurfaceLoad, Array]]
    loaded_nodes: Array
    plastic: bool
    reduced: bool
    uniform_within: float | None  # of a tip, in a microstructure

    def face_region(self, surface: Surface | None, faces: Array, data: Mapping[str, Array]) -> Region:
        return (across_crack if surface is CONTACT else face_region)(self.mesh, faces, data)

    @cached_property
    def crack_faces(self) -> Array:
        return self.mesh.faces_of(self.mesh.boundaries["crack"])

    @cached_property
    def interfaces(self) -> dict[str, Array]:
        """As an obstacle to the integration domains."""
        count = np.zeros(len(self.mesh.nodes), dtype=int)
        for zone in range(len(self.zones)):
            count[self.mesh.nodes_in(np.flatnonzero(self.zone_of == zone))] += 1
        return {"the edge of a region with another material or load": np.flatnonzero(count > 1)}
