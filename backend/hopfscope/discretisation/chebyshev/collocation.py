"""A model's equations at the nodes of a mesh: E·du/dt = F(u, and u at each delay), with the conditions as rows.

The unknowns are values[species, node], flattened. E is diagonal, with 0 in the rows that hold a condition
or an instant equation.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.delays.delay import Delays
from hopfscope.discretisation.chebyshev.breaks import find_breaks
from hopfscope.discretisation.chebyshev.equations import Motion, Part, ProfileEquations
from hopfscope.discretisation.chebyshev.kernels import PlacedKernel, nodal_averaging
from hopfscope.discretisation.chebyshev.mesh import Mesh, unit_derivatives
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.domains.quadrature import held_in
from hopfscope.expressions.expression import evaluate
from hopfscope.expressions.keys import X
from hopfscope.models.boundary import Side

_ORDERS = np.arange(3.0)[:, None]


class _Rows(NamedTuple):
    """Row r is functions[r] at nodes[r]. From the rows `joints`, the same function at the nodes `across` is taken."""

    functions: Integers
    nodes: Integers
    joints: Integers
    across: Integers
    mass: Floats


@lru_cache(maxsize=64)
def _rows(
    equations: ProfileEquations,
    degrees: tuple[int, ...],
    is_break: tuple[bool, ...],
    leftward: tuple[bool, ...],
    void: tuple[int, ...],
) -> _Rows:
    count, starts = len(equations.motions), np.cumsum([0, *(degree + 1 for degree in degrees)])
    size = int(starts[-1])
    functions, across = np.repeat(np.arange(count), size).reshape(count, size), np.full((count, size), -1)
    for i, motion in enumerate(equations.motions):
        for start, breaks in zip(starts[1:].tolist(), is_break, strict=False):
            before, after = start - 1, start % size
            if motion == Motion.DIFFUSION:
                parts = [(before, after, Part.VALUE), (after, before, Part.CARRIED if breaks else Part.SLOPE)]
            else:
                inflow = (before, after) if leftward[i] else (after, before)
                parts = [(*inflow, Part.CARRIED if breaks else Part.VALUE)] * motion
            for node, other, part in parts:
                functions[i, node], across[i, node] = equations.index(part, i), other
    for j, condition in enumerate(equations.conditions):
        if j not in void:
            functions[condition.species, 0 if condition.side == Side.LEFT else -1] = equations.condition_index(j)
    joints, mass = np.flatnonzero(across >= 0), (functions.ravel() < count).astype(np.float64)
    return _Rows(functions.ravel(), np.tile(np.arange(size), count), joints, across.ravel()[joints], mass)


class Collocation:
    """The equations at some values of all the parameters, on the given mesh with its breaks moved to theirs."""

    def __init__(self, system: ProfileSystem, parameters: Floats, mesh: Mesh) -> None:
        self.system, self.parameters, self.equations = system, parameters, system.equations
        self.model = model = system.problem.model
        geometry, distances = self.equations.geometry, self.equations.distances
        self.origin, self.length, *self._lengths = geometry.point_registers(parameters)[geometry.outputs].tolist()
        self.breaks = (
            find_breaks(distances, held_in(distances, self.named), self.origin, self.length) if distances else ()
        )
        self.mesh = mesh.moved(self.breaks)
        self.shape = (len(model.species), self.mesh.size)
        self.x = self.origin + self.length * (self.mesh.inner_places if distances else self.mesh.places)

    def on(self, mesh: Mesh) -> "Collocation":
        return Collocation(self.system, self.parameters, mesh)

    @cached_property
    def named(self) -> dict[str, float]:
        return dict(zip(self.model.parameters, self.parameters.tolist(), strict=True))

    @cached_property
    def delays(self) -> Delays:
        return self.model.delays_with(self._lengths)

    @cached_property
    def _stretches(self) -> Floats:
        return self.mesh.stretches / self.length**_ORDERS

    @cached_property
    def derivatives(self) -> Floats:
        """derivatives[order, node, node] in x."""
        return unit_derivatives(self.mesh.degrees) * self._stretches[..., None]

    def _differentiated(self, values: Floats) -> Floats:
        """fields[order, row, node] of values[row, node]. A residual is quicker without the matrices `derivatives`."""
        return values @ unit_derivatives(self.mesh.degrees).transpose(0, 2, 1) * self._stretches[:, None]

    @cached_property
    def kernels(self) -> list[PlacedKernel | None]:
        where = self.origin, self.length, self.model.domain.is_periodic
        return [
            PlacedKernel(a.kernel, held_in([a.kernel], self.named), *where) if a.kernel else None
            for a in self.model.averages
        ]

    @cached_property
    def _averaging(self) -> list[Floats]:
        mesh = self.mesh
        others = (
            np.eye(mesh.size) if a.is_local else np.tile(mesh.weights, (mesh.size, 1)) for a in self.model.averages
        )
        return [nodal_averaging(one, mesh) if one else other for one, other in zip(self.kernels, others, strict=True)]

    def _runs_leftward(self, species: int) -> bool:
        """Whether a species only drifts, and to the left. Between ends its one condition tells, being upstream."""
        equations = self.equations
        if equations.motions[species] != Motion.DRIFT:
            return False
        if not self.model.domain.is_periodic:
            return [c.side for c in equations.conditions if c.species == species] == [Side.RIGHT]
        channels, _, orders = equations.input_table
        slopes = self.slopes(self.points(np.ones(self.shape)))[species, (channels == species) & (orders == 1)]
        return bool(slopes.sum() > 0)

    @cached_property
    def _rows(self) -> _Rows:
        mesh = self.mesh
        is_break = (*(edge in mesh.breaks for edge in mesh.edges[1:-1]), *[True] * self.model.domain.is_periodic)
        leftward = tuple(map(self._runs_leftward, range(self.shape[0])))
        return _rows(self.equations, mesh.degrees, is_break, leftward, self.system.void_conditions)

    @property
    def holds_rate(self) -> np.ndarray:
        """Which rows hold the equation of their species, and no condition."""
        return np.asarray(self._rows.mass > 0)

    @cached_property
    def mass(self) -> Floats:
        """The diagonal of E."""
        return self._rows.mass * self.model.mass.repeat(self.mesh.size)

    def rows_of(self, functions: np.ndarray) -> np.ndarray:
        """The rows [row, ...] that are made of functions[function, node, ...]."""
        rows = self._rows
        picked = functions[rows.functions, rows.nodes]
        if len(rows.joints):
            picked[rows.joints] -= functions[rows.functions[rows.joints], rows.across]
        return np.asarray(picked)

    def points(self, values: Floats) -> Floats:
        """points[inputs and then x, node] for the tapes, where the species have always had these values."""
        channels, _, orders = self.equations.input_table
        fields = np.zeros((3, len(values) + len(self.model.averages), self.mesh.size))
        fields[:, : len(values)] = self._differentiated(values)
        points = np.concatenate([fields[orders, channels], *[0 * self.x[None]] * self.model.is_forced, self.x[None]])
        for m in range(len(self.model.averages)):
            integrand = self.equations.values(points, self.parameters)[self.equations.integrand_index(m)]
            fields[:, len(values) + m, None] = self._differentiated((self._averaging[m] @ integrand)[None])
            points[: len(channels)] = fields[orders, channels]
        return points

    def points_after(self, past: Floats) -> Floats:
        """points[inputs and then x, time, node], where the delays read past[delay, time, species, node]."""
        channels, delays, orders = self.equations.input_table
        points = np.zeros((len(channels) + 1 + self.model.is_forced, past.shape[1], self.mesh.size))
        if self.model.is_forced:
            points[-2] = past[-1, :, 0, :1]
        points[-1] = self.x
        for k in np.flatnonzero(channels < self.shape[0]):
            points[k] = past[delays[k], :, channels[k]] @ self.derivatives[orders[k]].T
        for m, matrix in enumerate(self._averaging):
            averaged = self.equations.values(points, self.parameters)[self.equations.integrand_index(m)] @ matrix.T
            for k in np.flatnonzero(channels == self.shape[0] + m):
                points[k] = averaged @ self.derivatives[orders[k]].T
        return points

    def residual(self, points: Floats) -> Floats:
        """F at these `points`."""
        return self.rows_of(self.equations.values(points, self.parameters))

    def slopes(self, points: Floats) -> Floats:
        """slopes[function, input, node]."""
        return self.equations.slopes(points, self.parameters)

    def _chained(self, factors: Floats, nodes: Integers, derivatives: Floats, averages: Sequence[Floats]) -> Floats:
        """The matrices[delay, ..., row, unknown] of Σ factors[..., row, input]·(that input at nodes[row])."""
        count, (channels, delays, orders) = self.shape[0], self.equations.input_table
        weights = np.zeros((len(self._lengths), *factors.shape[:-1], count + len(self.model.averages), 3))
        weights[delays, ..., channels, orders] = factors.transpose(-1, *range(factors.ndim - 1))
        blocks = weights @ derivatives.swapaxes(0, 1)[nodes]
        matrices = blocks[..., :count, :].reshape(*weights.shape[:-2], -1)
        for m, average in enumerate(averages):
            if self.model.averages[m].is_local:
                for delay in self.model.memories:
                    matrices[delay] += blocks[delay, ..., count + m, :] @ average[0]
            elif (block := blocks[..., count + m, :].sum(axis=0)).any():
                matrices += block @ average
        return np.asarray(matrices)

    def _average_matrices(self, slopes: Floats) -> list[Floats]:
        """For each average, its matrices[delay, ..., node, unknown]."""
        averages: list[Floats] = []
        for m, matrix in enumerate(self._averaging):
            factors = slopes[..., self.equations.integrand_index(m), :, :].swapaxes(-1, -2)
            averages.append(matrix @ self._chained(factors, np.arange(self.mesh.size), self.derivatives, averages))
        return averages

    def matrices(self, slopes: Floats, derivatives: Floats | None = None) -> Floats:
        """The Jacobians M[delay, ..., row, unknown] of F. Other `derivatives` may take the place of the mesh's.

        The slopes may have a first axis of times, which then stands for the dots.
        """
        rows, averages, by_node = self._rows, self._average_matrices(slopes), slopes.swapaxes(-1, -2)
        derivatives = self.derivatives if derivatives is None else derivatives
        matrices = self._chained(by_node[..., rows.functions, rows.nodes, :], rows.nodes, derivatives, averages)
        if len(rows.joints):
            factors = by_node[..., rows.functions[rows.joints], rows.across, :]
            matrices[..., rows.joints, :] -= self._chained(factors, rows.across, derivatives, averages)
        return matrices

    def source_matrices(self, slopes: Floats, derivatives: Floats) -> Floats:
        """The same for the sources at every node, which are what changes a total."""
        nodes, species = self._rows.nodes, np.arange(len(self.mass)) // self.mesh.size
        functions = self.equations.index(Part.SOURCE, species)
        return self._chained(slopes[functions, :, nodes], nodes, derivatives, self._average_matrices(slopes))

    def averaged(self, average: int, values: Complexes) -> Complexes:
        return np.asarray(self._averaging[average] @ values)

    @cached_property
    def rough(self) -> Floats:
        """The request's `equilibrium` as values[species, node], with NaN for a species that it omits."""
        problem = self.system.problem
        rough = np.full(self.shape, np.nan if problem.equilibrium is None else problem.equilibrium[:, None])
        for species, shape in problem.equilibrium_shapes:
            rough[species] = evaluate([shape], {**self.named, X: self.x})[0]
        return rough

    def absent(self, values: Floats) -> tuple[int, ...]:
        """The species that are exactly zero, and that the equations keep so."""
        return self.equations.absent_among(tuple(np.flatnonzero(~values.any(axis=1)).tolist()))

    def borders(self, absent: tuple[int, ...]) -> tuple[Floats, Floats]:
        """The amounts[law, unknown] that are conserved, and the columns[row, law] of multipliers that make up for them.

        With those the equations are regular, and the multipliers vanish but for the error of the mesh.
        """
        laws, size = self.system.laws(absent), self.mesh.size
        if not laws.rows:
            return np.zeros((0, len(self.mass))), np.zeros((len(self.mass), 0))
        weights = laws.weights(self.named)
        present = weights * np.isin(np.arange(self.shape[0]), absent, invert=True)

        def spread(rows: Floats, over: Floats) -> Floats:
            return np.vstack([np.kron(rows[: laws.pointwise], np.eye(size)), np.kron(rows[laws.pointwise :], over)])

        columns = spread(np.where(present.any(axis=1, keepdims=True), present, weights), np.ones(size))
        return spread(weights, self.mesh.weights), (columns * self.mass).T
