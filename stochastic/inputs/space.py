"""The map between the random variables and independent standard normal ones (Nataf's model)."""

from collections.abc import Mapping

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError, located, unknown
from .distribution import Distribution

Correlations = Mapping[tuple[str, str], float]


class Space:
    """`correlations` are the ordinary (Pearson) ones between the variables themselves."""

    def __init__(self, laws: Mapping[str, Distribution], correlations: Correlations) -> None:
        self.laws, self.names, self.size = dict(laws), list(laws), len(laws)
        self.correlated = any(correlations.values())
        self.normal_correlation = np.eye(self.size)
        if len({frozenset(pair) for pair in correlations}) < len(correlations):
            raise InputError("correlations: one pair of variables is given twice. Keep one.")
        for pair, rho in correlations.items():
            with located(f"correlations between {pair[0]} and {pair[1]}"):
                for name in pair:
                    if name not in laws:
                        raise unknown("random variable", name, laws)
                i, j = map(self.names.index, pair)
                if i == j:
                    raise InputError("name two different variables.")
                self.normal_correlation[[i, j], [j, i]] = _normal_rho(laws[pair[0]], laws[pair[1]], rho)
        try:
            self.factor = np.linalg.cholesky(self.normal_correlation)
        except np.linalg.LinAlgError:
            sizes, vectors = np.linalg.eigh(self.normal_correlation)
            involved = ", ".join(name for name, part in zip(self.names, vectors[:, 0]) if abs(part) > 0.05)
            raise InputError(
                f"correlations: those among {involved} are impossible together: the matrix is not positive "
                f"definite (its least eigenvalue is {sizes[0]:.3g}). Pairs that are not listed count as 0."
            ) from None

    def _correlate(self, u: Array) -> Array:
        # Not a matrix product: that may round a row differently in another batch, and miss the store.
        return np.einsum("sk,ik->si", u, self.factor) if self.correlated else u

    def values(self, u: Array, names: list[str] | None = None) -> dict[str, Array]:
        """The variables at points of standard normal space, given one to a row."""
        z = self._correlate(u)
        wanted = self.names if names is None else names
        return {name: self.laws[name].from_normal(z[:, i]) for i, name in enumerate(self.names) if name in wanted}

    def point(self, values: Mapping[str, float]) -> Array:
        z = [law.to_normal(np.array([values[name]]))[0] for name, law in self.laws.items()]
        return np.linalg.solve(self.factor, z)

    def jacobian(self, u: Array) -> Array:
        """Indexed [variable, normal variable]."""
        z = self.factor @ u
        return np.array([law.slope(z[i : i + 1]) for i, law in enumerate(self.laws.values())]) * self.factor


def _normal_rho(first: Distribution, second: Distribution, rho: float) -> float:
    """The correlation of two standard normals that gives `rho` after each is mapped to its law."""
    from scipy.optimize import brentq

    if not -1 < rho < 1:
        raise InputError(f"rho must lie strictly between -1 and 1, and it is {rho:g}. Use a formula to tie variables.")
    if not np.isfinite([first.std, second.std]).all():
        raise InputError("a variable without a finite deviation has no correlation.")
    z, weights = np.polynomial.hermite_e.hermegauss(64)
    weights = weights / weights.sum()

    def standardised(law: Distribution, at: Array) -> Array:
        own = law.from_normal(z)
        mean = weights @ own
        return (law.from_normal(at) - mean) / np.sqrt(weights @ (own - mean) ** 2)

    def reached(normal_rho: float) -> float:
        partner = normal_rho * z[:, None] + np.sqrt(1 - normal_rho**2) * z
        return float(weights * standardised(first, z) @ standardised(second, partner) @ weights)

    least, most = reached(-1), reached(1)
    if not least < rho < most:
        raise InputError(
            f"rho = {rho:g} is impossible for these two distributions; it must lie between {least:.4g} and {most:.4g}."
        )
    return brentq(lambda r: reached(r) - rho, -1, 1, xtol=1e-14) if rho else 0.0
