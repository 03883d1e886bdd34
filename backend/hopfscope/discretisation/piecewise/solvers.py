"""Solvers of a linear equation over one period, with the end condition y(t + T) = μ·y(t) and any number of borders.

    L·y + Σ_b β_b·columns[b] = r,      Σ rows[b]·y + corner[b]·β = g_b.

L is a `LinearCollocation`. A vector holds y[node, unknown], flattened, and then β. The multiplier μ may be complex.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.sparse import csc_array
from scipy.sparse.linalg import LinearOperator, gmres, splu

from hopfscope.core.schema import Integers
from hopfscope.discretisation.piecewise.linear import LinearCollocation
from hopfscope.numerics.tolerances import COINCIDENT

PeriodicSolver: TypeAlias = Callable[[np.ndarray], np.ndarray]
"""It takes (r, g) to (y, β). The result is not finite if the equations are singular."""

_DENSE = 320
"""Up to this many unknowns in all, a dense factorisation is quicker than a sparse one."""
_SPARSE = 6
"""With more unknowns than this at each time, a sparse factorisation fills in so much that iteration is quicker."""
_KRYLOV_STEPS = 200
"""GMRES is restarted once, after so many steps."""


class BorderedEquation(NamedTuple):
    collocation: LinearCollocation
    columns: np.ndarray
    rows: np.ndarray
    """Both are [border, node and unknown]."""
    corner: np.ndarray
    multiplier: complex = 1.0

    @property
    def dtype(self) -> np.dtype:
        return np.result_type(self.columns, self.rows, self.corner, self.multiplier)

    def apply(self, vector: np.ndarray) -> np.ndarray:
        values, numbers = np.split(vector, [self.columns.shape[1]])
        core = self.collocation.apply(values.reshape(-1, self.collocation.size), self.multiplier).ravel()
        return np.concatenate([core + numbers @ self.columns, self.rows @ values + self.corner @ numbers])

    def solver(self, accuracy: float = COINCIDENT) -> PeriodicSolver:
        """Where it has to iterate, it does so to this relative accuracy."""
        if not self.collocation.has_delay:
            return _Condensation(self)
        return _factorised_whole(self) if self.collocation.size <= _SPARSE else _Marching(self, accuracy)


class _Band(NamedTuple):
    width: int
    order: Integers
    """The place of each interval."""
    own: Integers
    onward: Integers
    """Where the entries of each interval's equations stand in LAPACK's storage: by its start, and by its end."""


@lru_cache(maxsize=8)
def _band(intervals: int, size: int, borders: int) -> _Band:
    count, k = size + 2 * borders, np.arange(intervals)
    width, order = 2 * count + borders, np.where(2 * k < intervals, 2 * k, 2 * (intervals - k) - 1)
    rows = count * order[:, None] + np.arange(count)
    ends = np.roll(rows, -1, axis=0)
    ends[-1, size : size + borders] += borders

    def stored(row: Integers, column: Integers) -> Integers:
        return column * (3 * width + 1) + 2 * width + row - column

    return _Band(width, order, stored(rows[:, :, None], rows[:, None, :]), stored(rows, ends))


class _Condensation:
    """Without a delay, the values inside each interval are eliminated, which leaves y_(k+1) = T_k·y_k + ….

    The T_k are never multiplied together, as their product may span hundreds of decades. Instead β and the partial sums
    of the rows become further unknowns at each edge, and the edges are taken from the two ends of the period in turn.
    The equations are then banded, and are solved with pivoting. Round the period one equation β_(k+1) = β_k is
    redundant, and in its place the sums start from 0.
    """

    def __init__(self, equation: BorderedEquation) -> None:
        self._collocation = collocation = equation.collocation
        intervals, size, borders = collocation.mesh.intervals, collocation.size, len(equation.corner)
        shape, given = (borders, intervals, collocation.mesh.degree * size), size + borders
        self._rows = equation.rows.reshape(shape).swapaxes(0, 1)
        rights = np.concatenate([collocation.leads(), -equation.columns.reshape(shape).swapaxes(0, 1)], axis=1)
        self._responses = collocation.local_solutions(rights).swapaxes(1, 2)
        if equation.multiplier != 1:
            self._responses = self._responses.astype(equation.dtype)
            self._responses[0, :, :size] /= equation.multiplier

        blocks = np.zeros((intervals, given + borders, given + borders), dtype=equation.dtype)
        blocks[:, size:, size:] = -np.eye(2 * borders)
        blocks[-1, size:given] = 0
        blocks[:, :size, :given] = -self._responses[:, -size:]
        blocks[:, given:, :given] = self._rows @ self._responses
        blocks[0, given:, size:given] += equation.corner
        self._band = band = _band(intervals, size, borders)
        stored = np.zeros((intervals * (given + borders), 3 * band.width + 1), dtype=equation.dtype)
        stored.ravel()[band.own], stored.ravel()[band.onward] = blocks, 1.0
        factorise, self._solve = get_lapack_funcs(("gbtrf", "gbtrs"), (stored,))
        self._factors, self._pivots, _ = factorise(stored.T, band.width, band.width, overwrite_ab=True)

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        (intervals, inner, given), size, band = self._responses.shape, self._collocation.size, self._band
        local = self._collocation.local_solutions(vector[: intervals * inner].reshape(intervals, 1, inner))[:, 0]
        right = np.zeros((intervals, 2 * given - size), dtype=self._factors.dtype)
        right[band.order, :size] = local[:, -size:]
        right[band.order, given:] = -(self._rows @ local[..., None])[..., 0]
        right[0, given:] += vector[intervals * inner :]
        edges = self._solve(self._factors, band.width, band.width, right.ravel(), self._pivots)[0].reshape(right.shape)
        values = local + (self._responses @ edges[band.order, :given, None])[..., 0]
        return np.concatenate([values.ravel(), edges[0, size:given]])


def _entries(equation: BorderedEquation) -> tuple[np.ndarray, Integers, Integers]:
    """The entries of the whole matrix, with their rows and columns. Those in one place are to be added."""
    collocation, (borders, core) = equation.collocation, equation.columns.shape
    terms, size, degree = collocation.terms, collocation.size, collocation.mesh.degree
    nodes, own, border = (
        np.arange(core // size),
        collocation.starts[:, None] + np.arange(degree + 1),
        np.arange(borders),
    )
    slopes = (terms.derivative / terms.lengths[:, None, None]).reshape(own.shape)
    parts = [
        (equation.columns, np.arange(core), core + border[:, None]),
        (equation.rows, core + border[:, None], np.arange(core)),
        (equation.corner, core + border[:, None], core + border),
    ]
    couplings = [(np.diag(terms.mass)[None], slopes, own), (-terms.present, np.ones((1, 1)), nodes[:, None])]
    for delay, offsets, weights in zip(terms.delays, terms.offsets, terms.weights, strict=True):
        couplings.append((-terms.delayed[delay], weights, own + offsets[:, None]))
    for matrices, weights, read in couplings:
        (i, k), (turns, wrapped) = np.nonzero(matrices.any(axis=0)), np.divmod(read, len(nodes))
        values = matrices[:, i, k, None] * (weights * equation.multiplier**turns)[:, None]
        parts.append((values, (size * nodes[:, None] + i)[..., None], size * wrapped[:, None] + k[:, None]))
    spread = [np.broadcast_arrays(*part) for part in parts]
    values, rows, columns = (np.concatenate([part[index].ravel() for part in spread]) for index in range(3))
    return values, rows, columns


def _factorised_whole(equation: BorderedEquation) -> PeriodicSolver:
    """The transpose is factorised, so that the pivots do not depend on how fast each species is."""
    (values, rows, columns), count = _entries(equation), sum(equation.columns.shape)
    if count <= _DENSE:
        matrix = np.zeros(count * count, dtype=equation.dtype)
        np.add.at(matrix, rows * count + columns, values)
        factorise, solve = get_lapack_funcs(("getrf", "getrs"), (matrix,))
        dense, pivots, _ = factorise(matrix.reshape(count, count).T, overwrite_a=True)
        return lambda vector: np.asarray(solve(dense, pivots, vector, trans=1)[0])
    try:
        sparse = splu(csc_array((values, (columns, rows)), shape=(count, count)))
    except RuntimeError:
        return lambda vector: np.full_like(vector, np.nan)
    return lambda vector: np.asarray(sparse.solve(vector.astype(equation.dtype), "T"))


class _Marching:
    """GMRES, preconditioned by solving forward in time from a history of zeros.

    What that leaves out is the period map, so the number of steps is about that of the multipliers that are not small.
    """

    def __init__(self, equation: BorderedEquation, accuracy: float) -> None:
        self._equation, self._accuracy = equation, accuracy
        self._responses = np.array([self._marched(column) for column in equation.columns]).reshape(equation.rows.shape)
        self._complement = np.linalg.pinv(np.nan_to_num(equation.corner - equation.rows @ self._responses.T), rcond=0)

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        equation, start = self._equation, self._preconditioned(vector)
        if not np.isfinite(start).all():
            return start
        shape = len(vector), len(vector)
        operator = LinearOperator(shape, lambda x: self._preconditioned(equation.apply(x)), dtype=equation.dtype)
        solution, failed = gmres(operator, start, rtol=self._accuracy, restart=_KRYLOV_STEPS, maxiter=2)
        return np.full_like(start, np.nan) if failed else np.asarray(solution)

    def _marched(self, right: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(right):
            return np.asarray(self._marched(right.real) + 1j * self._marched(right.imag))
        collocation = self._equation.collocation
        values = np.concatenate([np.zeros(len(collocation.history_nodes(0)) * collocation.size), right])
        collocation.march(values.reshape(-1, collocation.size), 0)
        return values[-len(right) :]

    def _preconditioned(self, vector: np.ndarray) -> np.ndarray:
        right, conditions = np.split(vector, [self._equation.rows.shape[1]])
        values = self._marched(right)
        numbers = self._complement @ (conditions - self._equation.rows @ values)
        return np.concatenate([values - numbers @ self._responses, numbers])
