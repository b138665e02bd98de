"""The choice of solver for a solid, and how its time grows with size."""

import numpy as np

from ..page import Page, main
from .solids import alone


def run(page: Page) -> None:
    page.say("## The elastic block at several sizes, in processor time on one thread")
    sizes = []
    for refinement in (0.5, 0.7) if page.quick else (0.7, 1, 1.3, 1.5, 2.05, 2.7):
        displacement, seconds, memory = alone(refinement, "multigrid")
        by_direct = alone(refinement, "direct")[1] if displacement.size < 150_000 else None
        sizes.append((displacement.size, seconds, memory, by_direct))
    page.table(["unknowns", "multigrid seconds", "peak GB", "direct seconds"], sizes)
    large = np.array([row[:2] for row in sizes if row[0] > 45_000 or page.quick])
    power = np.polyfit(np.log(large[:, 0]), np.log(large[:, 1]), 1)[0]
    page.say(f"From {large[0, 0]:,.0f} unknowns on, time grows as the power {power:.2f} (at most 1.3).")
    page.found["ratios"] = [row[1] for row in sizes]


if __name__ == "__main__":
    main(run)
