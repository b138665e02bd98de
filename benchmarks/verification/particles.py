"""Phases at the integration points of a fixed mesh, against a mesh that follows every particle."""

from collections.abc import Callable

import numpy as np

from fractura import fem, integrity, meshes
from fractura.common.arrays import Array

from ..page import Page, main

SIC, AL = fem.Elastic(419.2, 0.19), fem.Elastic(69.7, 0.34)
LOADS, HELD = [fem.Traction("top", [1, 1])], [fem.Support("bottom", 0, 0)]
RADIUS, HALF = 0.48, 3.0


def drawing(centres: Array, tip_in_particle: bool) -> Callable[[], None]:
    def draw() -> None:
        import gmsh

        model, occ = gmsh.model, gmsh.model.occ
        plate = [(2, occ.addRectangle(-HALF, -HALF, 0, 2 * HALF, 2 * HALF))]
        discs = [(2, occ.addDisk(x, y, 0, RADIUS, RADIUS)) for x, y in centres]
        zone = [(2, occ.addDisk(0, 0, 0, RADIUS / 2, RADIUS / 2))]
        joined = (occ.fuse if tip_in_particle else occ.cut)(occ.fuse(discs[:1], discs[1:])[0], zone)[0]
        pieces, origins = occ.fragment(plate, occ.intersect(joined, plate, removeTool=False)[0])
        crack = occ.addLine(occ.addPoint(-2 * HALF, 0, 0), occ.addPoint(0, 0, 0))
        occ.synchronize()
        inside = {tag for found in origins[1:] for _, tag in found}
        model.addPhysicalGroup(2, list(inside), name="particles")
        model.addPhysicalGroup(2, [tag for _, tag in pieces if tag not in inside], name="matrix")
        model.addPhysicalGroup(1, [crack], name="crack")
        for name, y in (("top", HALF), ("bottom", -HALF)):
            edges = model.getEntitiesInBoundingBox(-2 * HALF, y - 1e-4, -1, 2 * HALF, y + 1e-4, 1, 1)
            model.addPhysicalGroup(1, [tag for _, tag in edges], name=name)

    return draw


def run(page: Page) -> None:
    refinements, errors = (1, 4) if page.quick else (1, 2, 4, 8), []
    for seed in range(2 if page.quick else 10):
        material = integrity.Microstructure(SIC, AL, 0.3, RADIUS, seed)
        shape, found = {"a": HALF, "width": 2 * HALF, "height": 2 * HALF}, []
        for refinement in refinements:
            solution = fem.solve(fem.Part(meshes.specimen("edge_crack", refinement), shape, material, LOADS, HELD))
            found.append(solution.tip.K_I)
        particles = material.phases(solution.mesh, solution.mesh.nodes, {}).particles
        drawn = meshes.Drawing(drawing(particles.centres, particles.cover(np.zeros((1, 2)))[0]), 1.5)
        conforming = fem.solve(fem.Part(drawn, {}, AL, LOADS, HELD, materials={"particles": SIC}))
        errors.append(np.array(found) / conforming.tip.K_I - 1)
    page.say("## Phases at integration points")
    page.say(
        f"K_I of {len(errors)} plates of 30% SiC discs in aluminium, against meshes that follow every particle. "
        "Refinement 1 is the default."
    )
    page.found["rms"] = rms = np.sqrt(np.mean(np.square(errors), axis=0))
    columns = zip(refinements, np.mean(errors, axis=0), rms)
    rows = [[r, f"1/{2 * r}", f"{mean:+.2%}", f"{size:.2%}"] for r, mean, size in columns]
    page.table(["refinement", "element over radius", "mean error", "rms error"], rows)


if __name__ == "__main__":
    main(run)
