"""Tada's formula for an edge crack in a strip under tension."""

import math


def edge_crack(a: float, width: float, sigma: float) -> dict[str, float]:
    turn = math.pi * a / (2 * width)
    shape = (0.752 + 2.02 * a / width + 0.37 * (1 - math.sin(turn)) ** 3) / math.cos(turn)
    return {"K_I": sigma * math.sqrt(2 * width * math.tan(turn)) * shape}
