"""The graded plate as a user would write it in NGSolve: high order on a geometric grid that is moved, not remade."""

import math
from collections.abc import Mapping

import ngsolve as ng
import numpy as np
from netgen import meshing

from fractura.integrity import mixed_mode

_INPUTS = ("E1", "E2", "beta", "theta", "tau", "sigma", "tip")


class Plate:
    """`levels` rows of elements shrink toward the tip. Poisson's ratio is zero, as in the study."""

    def __init__(self, order: int, levels: int) -> None:
        near = 0.15 ** np.arange(levels, 0, -1.0)
        self._across, along = (
            np.concatenate([-half[::-1], [0], half])
            for half in (np.append(near, [0.5, 1.1, 3.5]), np.append(near, [1.1, 3.5, 8]))
        )
        grid, numbers = meshing.Mesh(dim=2), {}

        def at(i: int, j: int, upper: bool) -> int:
            key = (i, j, upper and along[j] == 0 and self._across[i] < 0)
            if key not in numbers:
                numbers[key] = grid.Add(meshing.MeshPoint(meshing.Pnt(self._across[i], along[j], 0)))
            return numbers[key]

        regions, sides = (
            [grid.AddRegion(name, dim) for name in names]
            for names, dim in ((("far", "near"), 2), (("bottom", "top"), 1))
        )
        for i, j in np.ndindex(len(self._across) - 1, len(along) - 1):
            corners = [at(i, j, True), at(i + 1, j, True), at(i + 1, j + 1, False), at(i, j + 1, False)]
            grid.Add(
                meshing.Element2D(
                    regions[int(max(*abs(self._across[i : i + 2]), *abs(along[j : j + 2])) < 1.2)], corners
                )
            )
            if j in (0, len(along) - 2):
                grid.Add(meshing.Element1D(corners[2:] if j else corners[:2], index=sides[j > 0]))
        self._mesh, self._points = ng.Mesh(grid), grid.Coordinates()
        self._start, self._given = self._points.copy(), {name: ng.Parameter(1.0) for name in _INPUTS}
        E1, E2, beta, theta, tau, sigma, tip = self._given.values()

        def modulus(x: ng.CF, y: ng.CF) -> ng.CF:
            return E2 + (E1 - E2) / (1 + ng.exp(-2 * beta * (x * ng.cos(theta) + y * ng.sin(theta))))

        space = ng.VectorH1(self._mesh, order=order, dirichlet="bottom")
        (u, v), self._u, E = space.TnT(), ng.GridFunction(space), modulus(ng.x, ng.y).Compile()
        work = E * ng.InnerProduct(ng.Sym(ng.Grad(u)), ng.Sym(ng.Grad(v)))
        self._stiffness = ng.BilinearForm(work * ng.dx, symmetric=True, condense=True)
        self._load, self._free = ng.LinearForm(ng.CF((tau, sigma)) * v * ng.ds("top")), space.FreeDofs(True)
        self._inverse: ng.BaseMatrix | None = None

        weight = ng.GridFunction(ng.H1(self._mesh, order=1))
        weight.vec.FV().NumPy()[:] = abs(self._start).max(axis=1) < 0.2
        radius, angle, integrands = ng.sqrt((ng.x - tip) ** 2 + ng.y**2), ng.atan2(ng.y, ng.x - tip), []
        c, s, cos = ng.cos(angle / 2), ng.sin(angle / 2), ng.cos(angle)
        strain, slope, spreading, grading = (
            ng.Sym(ng.Grad(self._u)),
            ng.Grad(self._u)[:, 0],
            ng.Grad(weight),
            E / modulus(tip, 0),
        )
        for shape in ((c * (3 - cos), s * (3 - cos)), (s * (5 + cos), c * (-1 - cos))):
            field = ng.CF(shape) * ng.sqrt(radius / (2 * math.pi))
            rate = field.Diff(ng.x)
            stress, stress_rate = (ng.Sym(ng.CF((f.Diff(ng.x), f.Diff(ng.y)), dims=(2, 2))) for f in (field, rate))
            flux = grading * (strain * rate) + stress * slope - ng.CF((ng.InnerProduct(stress, strain), 0))
            integrands.append(
                modulus(tip, 0) / 2 * (flux * spreading + (grading - 1) * ng.InnerProduct(stress_rate, strain) * weight)
            )
        self._factors, self._order = ng.CF(tuple(integrands)).Compile(), order

    def __call__(self, values: Mapping[str, float]) -> float:
        """K_eff."""
        half, tip = values["W"] / 2, values["a"] - values["W"] / 2
        self._points[:, 0] = np.interp(self._start[:, 0], [-3.5, -1.1, 1.1, 3.5], [-half, tip - 1.1, tip + 1.1, half])
        for name, parameter in self._given.items():
            parameter.Set(tip if name == "tip" else values[name])
        self._stiffness.Assemble()
        self._load.Assemble()
        if self._inverse is None:
            self._inverse = self._stiffness.mat.Inverse(self._free, inverse="sparsecholesky")
        else:
            self._inverse.Update()
        self._u.vec.data = self._inverse * self._load.vec
        self._u.vec.data += self._stiffness.harmonic_extension * self._u.vec
        K_I, K_II = ng.Integrate(
            self._factors, self._mesh, order=2 * self._order, definedon=self._mesh.Materials("near")
        )
        return float(mixed_mode(K_I, K_II)[0])
