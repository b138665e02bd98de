"""The effective constants of round particles in a matrix (Mori and Tanaka 1973, in Benveniste's 1987 form)."""

from ...fem import Elastic
from ...formulas import Expr, Formula, parse


def mori_tanaka(particle: Elastic, matrix: Elastic, fraction: Formula, state: str = "solid") -> Elastic:
    """For spheres in a solid, and for discs in a plane. `fraction` is the particles' share of the volume."""
    share, solid, thin = parse(fraction), state == "solid", state == "plane_stress"

    def moduli(phase: Elastic) -> tuple[Expr, Expr]:
        E, nu = phase.constants["E"], phase.constants["nu"]
        return E / (3 - 6 * nu if solid else 2 - 2 * nu if thin else (2 + 2 * nu) * (1 - 2 * nu)), E / (2 + 2 * nu)

    def mixed(inside: Expr, outside: Expr, restraint: Expr) -> Expr:
        return outside + share * (inside - outside) / (1 + (1 - share) * (inside - outside) / (outside + restraint))

    (bulk_p, shear_p), (k, mu) = moduli(particle), moduli(matrix)
    bulk = mixed(bulk_p, k, mu * (4 / 3 if solid else 1))
    shear = mixed(shear_p, mu, mu * ((9 * k + 8 * mu) / (6 * k + 12 * mu) if solid else k / (k + 2 * mu)))
    if solid:
        nu = (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)
    else:
        nu = (bulk - shear) / (bulk + shear if thin else 2 * bulk)
    return Elastic(2 * shear * (1 + nu), nu)
