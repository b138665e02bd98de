"""Sums of products of orthonormal polynomials, each product in a few variables only."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from math import comb

import numpy as np
from numba import njit
from scipy.special import ndtr, ndtri

from ...common.arrays import Array
from ..inputs.distribution import GRID, GRID_WEIGHTS, Distribution

Term = tuple[tuple[int, int], ...]  # pairs of a variable and its degree


@dataclass(frozen=True)
class Basis:
    """Polynomials in t = coordinate(z) that are orthonormal when z is standard normal, by their recurrence."""

    centres: Array
    norms: Array
    coordinate: Callable[[Array], Array]
    to_normal: Callable[[Array], Array]

    @staticmethod
    def hermite(degree: int, shift: float = 0.0) -> "Basis":
        return Basis(np.zeros(degree + 1), np.sqrt(np.arange(degree + 1)), lambda z: z - shift, lambda t: t + shift)

    @staticmethod
    def legendre(degree: int) -> "Basis":
        """In the variable's probability, so that they stay bounded in its tails."""
        k = np.arange(degree + 1)
        norms = k / np.sqrt(abs(4 * k * k - 1))
        return Basis(np.zeros(degree + 1), norms, lambda z: 2 * ndtr(z) - 1, lambda t: ndtri((t + 1) / 2))

    @staticmethod
    def for_law(law: Distribution, degree: int) -> "Basis":
        """By Stieltjes's procedure, in the standardised variable so that a narrow law loses no digits."""

        def coordinate(z: Array) -> Array:
            return (law.from_normal(z) - law.mean) / law.std

        t, centres, norms = coordinate(GRID), [], [0.0]
        before, current = np.zeros_like(t), np.sqrt(GRID_WEIGHTS)
        for _ in range(degree + 1):
            centres.append(current @ (t * current))
            following = (t - centres[-1]) * current - norms[-1] * before
            norms.append(float(np.linalg.norm(following)))
            before, current = current, following / max(norms[-1], 1e-300)
        return Basis(
            np.array(centres), np.array(norms[:-1]), coordinate, lambda t: law.to_normal(law.mean + law.std * t)
        )

    def table(self, z: Array) -> Array:
        """Indexed [degree, point]."""
        t, rows = self.coordinate(z), np.ones((len(self.centres), len(z)))
        for k in range(1, len(rows)):
            rows[k] = ((t - self.centres[k - 1]) * rows[k - 1] - self.norms[k - 1] * rows[k - 2]) / self.norms[k]
        return rows

    def gauss_points(self) -> Array:
        """As values of z. There is one more than the degree."""
        t = np.linalg.eigvalsh(np.diag(self.centres) + np.diag(self.norms[1:], -1))
        return self.to_normal(np.where(abs(t) < 1e-12, 0, t))


def term_count(size: int, order: int, degree: int) -> int:
    return sum(comb(size, s) * degree**s for s in range(order + 1))


def all_terms(size: int, order: int, degree: int) -> list[Term]:
    """Every product of up to `order` variables with each of degree 1 to `degree`. The constant comes first."""
    return [
        tuple(zip(variables, degrees))
        for s in range(order + 1)
        for variables in combinations(range(size), s)
        for degrees in product(range(1, degree + 1), repeat=s)
    ]


class Expansion:
    """`coefficients` is indexed [term, output]."""

    def __init__(self, bases: Sequence[Basis], terms: Sequence[Term]) -> None:
        self.bases, self.terms = bases, terms
        self.coefficients = np.zeros((len(terms), 0))
        rows = len(bases[0].centres)
        self._factors = np.zeros((len(terms), max(2, *map(len, terms))), dtype=np.uint32)
        for k, term in enumerate(terms):
            self._factors[k, : len(term)] = [variable * rows + degree for variable, degree in term]

    def _table(self, z: Array) -> Array:
        return np.vstack([basis.table(column) for basis, column in zip(self.bases, z.T)])

    def design(self, z: Array) -> Array:
        """Each term at each point, indexed [point, term]."""
        table = self._table(z)
        columns = table[self._factors[:, 0]]
        for rows in self._factors.T[1:]:
            columns *= table[rows]
        return columns.T

    def __call__(self, z: Array, outputs: Sequence[int]) -> Array:
        """Indexed [output, point]."""
        return _sum_terms(self._table(z), self._factors, np.ascontiguousarray(self.coefficients[:, outputs]))

    @property
    def mean(self) -> Array:
        return self.coefficients[0]

    @property
    def std(self) -> Array:
        return np.linalg.norm(self.coefficients[1:], axis=0)

    def sobol_indices(self) -> tuple[Array, Array]:
        """First-order and total, each indexed [variable, output]."""
        shares = self.coefficients**2 / np.maximum(self.std**2, 1e-300)
        first, total = np.zeros((2, len(self.bases), shares.shape[1]))
        for term, share in zip(self.terms, shares):
            for variable, _ in term:
                total[variable] += share
                first[variable] += share * (len(term) == 1)
        return first, total


@njit(cache=True)
def _sum_terms(table: Array, factors: Array, coefficients: Array) -> Array:
    sums, value = np.zeros((coefficients.shape[1], table.shape[1])), np.empty(256)
    for start in range(0, table.shape[1], 256):
        first, count = np.uint64(start), np.uint64(min(256, table.shape[1] - start))
        for k in range(len(factors)):
            a, b = factors[k, 0], factors[k, 1]
            for i in range(count):
                value[i] = table[a, first + i] * table[b, first + i]
            for c in factors[k, 2:]:
                for i in range(count):
                    value[i] *= table[c, first + i]
            for j in range(coefficients.shape[1]):
                coefficient = coefficients[k, j]
                for i in range(count):
                    sums[j, first + i] += coefficient * value[i]
    return sums
