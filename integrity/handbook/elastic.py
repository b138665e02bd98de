"""Stress-intensity factors. Each function fills in K_I, and the crack's relative size as `ratio`."""

from ...formulas import ZERO, Expr
from .entry import Entry, Terms


def edge_crack(t: Terms, entry: Entry) -> None:
    """Tada, Paris and Irwin 2000, for tension; Guinea and others 1998 for bending. Any crack in a long strip."""
    t.let(ratio="a / width", turn="pi * ratio / 2", rest="1 - sin(turn)")
    t.let(pulled="sqrt(2 * width * tan(turn)) * (0.752 + 2.02*ratio + 0.37*rest**3) / cos(turn)")
    t.let(bent="sqrt(a) * (1.99 + 0.83*ratio - 0.31*ratio**2 + 0.14*ratio**3) / ((1 - ratio)**1.5 * (1 + 3*ratio))")
    t.let(K_I="stress * pulled + bending * bent")


def centre_crack(t: Terms, entry: Entry) -> None:
    """Tada, Paris and Irwin 2000: within 0.1%."""
    t.let(ratio="2 * a / width")
    t.let(K_I="stress * sqrt(pi * a * sec(pi * ratio / 2)) * (1 - 0.025*ratio**2 + 0.06*ratio**4)")


def double_edge_crack(t: Terms, entry: Entry) -> None:
    """Tada, Paris and Irwin 2000: within about 1%."""
    t.let(ratio="2 * a / width")
    t.let(shape="1.122 - 0.561*ratio - 0.205*ratio**2 + 0.471*ratio**3 - 0.190*ratio**4")
    t.let(K_I="stress * sqrt(pi * a / (1 - ratio)) * shape")


def inclined_crack(t: Terms, entry: Entry) -> None:
    """Exact in an infinite plate."""
    t.let(ratio=0, turn="radians(angle)")
    t.let(K_I="stress * sqrt(pi * a) * cos(turn)**2", K_II="stress * sqrt(pi * a) * sin(2 * turn) / 2")
    entry.outputs["T"] = t("-stress * cos(2 * turn)")


def three_point_bend(t: Terms, entry: Entry) -> None:
    """Srawley 1976, as in ASTM E399: within 0.5% for a span of four widths."""
    t.let(ratio="a / width", shape="1.99 - ratio * (1 - ratio) * (2.15 - 3.93*ratio + 2.7*ratio**2)")
    t.let(
        K_I="force * span / (thickness * width**1.5) * 1.5 * sqrt(ratio) * shape / ((1 + 2*ratio) * (1 - ratio)**1.5)"
    )
    entry.valid("Srawley's formula", "span/width", t("span / width"), 3.8, 4.2)


def compact_tension(t: Terms, entry: Entry) -> None:
    """Srawley 1976, as in ASTM E399: within 0.5%."""
    t.let(ratio="a / width", shape="0.886 + 4.64*ratio - 13.32*ratio**2 + 14.72*ratio**3 - 5.6*ratio**4")
    t.let(K_I="force / (thickness * sqrt(width)) * (2 + ratio) * shape / (1 - ratio)**1.5")
    entry.valid("Srawley's formula", "a/width", t["ratio"], 0.2, 1)


def pipe(t: Terms, entry: Entry) -> None:
    """Zahoor 1989: a circumferential through-wall crack of half angle `angle`, in bending."""
    t.let(ratio="angle / 180", slender="radius / thickness")
    t.let(A="where(slender < 10, 0.125*slender - 0.25, 0.4*slender - 3)**0.25")
    t.let(shape="1 + A * (4.5967*ratio**1.5 + 2.6422*ratio**4.24)")
    t.let(K_I="moment * shape * sqrt(ratio / radius**3) / thickness")
    entry.valid("Zahoor's formula", "radius/thickness", t["slender"], 5, 20)
    entry.valid("Zahoor's formula", "angle", t["angle"], 0, 99)


def surface_crack(t: Terms, entry: Entry) -> None:
    """Newman and Raju 1984: within 5%. K_I is the larger of those at the deepest point and at the surface."""
    t.let(ratio="max(a / thickness, 2 * c / width)", d="a / thickness", flat="a <= c", s="min(a / c, c / a)")
    t.let(
        M1="where(flat, 1.13 - 0.09*s, sqrt(s) * (1 + 0.04*s))",
        M2="where(flat, -0.54 + 0.89/(0.2 + s), 0.2*s**4)",
        M3="where(flat, 0.5 - 1/(0.65 + s) + 14*(1 - s)**24, -0.11*s**4)",
        H1="1 + where(flat, -0.34*d - 0.11*s*d, (-0.04 - 0.41*s)*d + (0.55 - 1.93*s**0.75 + 1.38*s**1.5)*d**2)",
        G1="where(flat, -1.22 - 0.12*s, -2.11 + 0.77*s)",
        G2="0.55 + where(flat, -1.05*s**0.75 + 0.47*s**1.5, -0.72*s**0.75 + 0.14*s**1.5)",
        H2="1 + G1*d + G2*d**2",
        common="sqrt(pi * a / (1 + 1.464*s**1.65) * sec(pi * c / width * sqrt(d))) * (M1 + M2*d**2 + M3*d**4)",
    )
    t.let(
        deepest="(stress + H2*bending) * common * where(flat, 1, sqrt(s))",
        surface="(stress + H1*bending) * common * (1.1 + 0.35*d**2 * where(flat, 1, s)) * where(flat, sqrt(s), 1)",
        K_I="max(deepest, surface)",
    )
    entry.outputs |= {"K_I_deepest": t["deepest"], "K_I_surface": t["surface"]}
    source = "Newman and Raju's equations"
    entry.valid(source, "a/c", t("a / c"), 0, 2)
    entry.valid(source, "a/thickness", t["d"], 0, 0.8)
    entry.valid(source, "2c/width", t("2 * c / width"), 0, 0.5)


def mixed_outputs(t: Terms) -> dict[str, Expr]:
    """K_I and K_II with the outputs that follow from them by the hoop-stress criterion."""
    t.setdefault("K_II", ZERO)
    t.let(half="atan2(-2 * K_II, K_I + sqrt(K_I**2 + 8 * K_II**2))")
    effective = t["K_I"] if t["K_II"] is ZERO else t("cos(half) * (K_I * cos(half)**2 - 1.5 * K_II * sin(2 * half))")
    angle = ZERO if t["K_II"] is ZERO else t("degrees(2 * half)")
    return {"K_I": t["K_I"], "K_II": t["K_II"], "K_III": ZERO, "K_eff": effective, "kink_angle": angle}
