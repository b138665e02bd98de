"""Decomposition about a reference point (Rahman 2006, equations 7 and 13).

A function is written as a signed sum of its cuts through that point, each in at most `order` variables.
Each cut is interpolated on a grid, here in an orthonormal basis so that moments can be read off.
"""

from collections.abc import Sequence
from itertools import combinations, product
from math import comb

import numpy as np

from ...common.arrays import Array
from .polynomials import Basis, Expansion, all_terms


class Cuts:
    """`points` lists the distinct points to evaluate, one to a row."""

    def __init__(self, centre: Array, nodes: Sequence[Array], order: int) -> None:
        self.size, self.nodes, self.order = len(centre), nodes, order
        numbers: dict[tuple[tuple[int, float], ...], int] = {}
        self._cuts = []
        for s in range(order + 1):
            weight = (-1) ** (order - s) * comb(self.size - s - 1, order - s) if s < order else 1
            for variables in combinations(range(self.size), s) if weight else ():
                grid = product(*(nodes[i] for i in variables))
                keys = [tuple((i, z) for i, z in zip(variables, point) if z != centre[i]) for point in grid]
                self._cuts.append((variables, weight, [numbers.setdefault(key, len(numbers)) for key in keys]))
        self.points = np.tile(centre, (len(numbers), 1))
        for key, number in numbers.items():
            for i, z in key:
                self.points[number, i] = z

    def expansion(self, bases: Sequence[Basis], values: Array) -> Expansion:
        """From the outputs at `points`, indexed [point, output]."""
        count = len(self.nodes[0])
        expansion = Expansion(bases, all_terms(self.size, self.order, count - 1))
        place = {term: k for k, term in enumerate(expansion.terms)}
        inverses = [np.linalg.inv(basis.table(z).T) for basis, z in zip(bases, self.nodes)]
        expansion.coefficients = np.zeros((len(place), values.shape[1]))
        # The cuts' weights are large and of both signs, so they are applied to differences.
        for variables, weight, rows in self._cuts:
            block = (values[rows] - values[0]).reshape(*[count] * len(variables), -1)
            for axis, i in enumerate(variables):
                block = np.moveaxis(np.tensordot(inverses[i], block, (1, axis)), 0, axis)
            for degrees in np.ndindex(block.shape[:-1]):
                term = tuple((i, degree) for i, degree in zip(variables, degrees) if degree)
                expansion.coefficients[place[term]] += weight * block[degrees]
        expansion.coefficients[0] += values[0]
        return expansion
