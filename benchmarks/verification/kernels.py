"""All four kernels on the same cracks: error against time."""

from typing import Any

from fractura import fem, integrity, meshes
from fractura.common.threads import one_thread

from ..page import Page, main, race

MATERIAL = fem.Elastic(30e6, 0.25)
PULLED = [fem.Traction("top", [0, 1]), fem.Traction("bottom", [0, -1])]
# The shape, loads and supports, and K_I by an independent calculation (Yau, Wang and Corten 1980 give 34.0), or exact.
CRACKS: dict[str, Any] = {
    "plate in shear": (
        {"a": 3.5, "width": 7, "height": 16},
        [fem.Traction("top", [1, 0])],
        [fem.Support("bottom", 0, 0)],
        34.043,
    ),
    "edge crack in a half plane": ({"a": 1, "width": 400, "height": 800}, PULLED, [], 1.12152 * 3.14159265**0.5),
}


def run(page: Page) -> None:
    rows = []
    for kernel in ("finite_elements", "boundary_elements", "enriched", "meshless"):
        for refinement in (0.75,) if page.quick else (0.75, 1, 1.5):
            rows.append([f"`{kernel}`", refinement])
            for shape, loads, supports, exact in list(CRACKS.values())[: 2 - page.quick]:
                part = fem.Part(meshes.specimen("edge_crack", refinement), shape, MATERIAL, loads, supports)
                model = (
                    integrity.CrackModel(part, {})
                    if kernel == "finite_elements"
                    else integrity.KernelModel(part, {}, kernel)
                )
                with one_thread():
                    seconds = race({"": lambda model=model: model.at({})}, 1 if page.quick else 3)[""]  # type: ignore[misc]
                error = model.at({})["K_I"] / exact - 1
                rows[-1] += [f"{error:+.3%}", round(1e3 * seconds)]
                page.found[kernel] = error
    page.say("## The four kernels")
    page.table(
        ["kernel", "refinement", *(text for name in CRACKS for text in (f"{name}: error of K_I", "ms"))][
            : len(rows[0])
        ],
        rows,
    )


if __name__ == "__main__":
    main(run)
