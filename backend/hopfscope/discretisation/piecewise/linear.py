"""The linear equation E·y′(t) − Σ_j A_j(t)·y(t − τ_j) = r(t), with periodic A_j, collocated at the Radau points.

The method is L-stable, so fine modes are damped whatever the diffusion matrix, and a row in which E is 0 holds at the
end of each interval. Delayed values are read from the collocation polynomials, including that of the current interval,
so a delay may be shorter than an interval, or zero.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats, Integers
from hopfscope.core.work import Work
from hopfscope.discretisation.discretisation import DelayJacobians
from hopfscope.discretisation.piecewise.mesh import PhaseMesh
from hopfscope.discretisation.piecewise.past import readings
from hopfscope.numerics.elimination import factorise, solve_factored

_SMALL = 32
"""Up to this many unknowns in an interval, a compiled loop is quicker than a call of LAPACK."""


class CollocationTerms(NamedTuple):
    derivative: Floats
    """That of the Radau rule."""
    lengths: Floats
    """How long each interval lasts."""
    mass: Floats
    present: Floats
    """The matrix [node] of the terms without a delay."""
    delayed: Floats
    """The matrix [delay, node] of each of the others."""
    delays: Integers
    """The delay of each reading, of which a distributed one has several."""
    offsets: Integers
    weights: Floats
    """A reading is Σ_l weights[reading, node, l]·y[the start of the node's interval + offsets[reading, node] + l]."""


@compiled(allocates=False)
def _assemble(terms: CollocationTerms, blocks: Floats, pivots: NDArray[np.int32], factorises: bool) -> None:
    """Write the matrix of the values at the nodes of each interval, in its own equations, into `blocks` of zeros."""
    derivative, lengths, mass, present, delayed, delays, offsets, weights = terms
    stages, size = len(derivative), len(mass)
    for n in range(len(lengths)):
        for i in range(stages):
            node = n * stages + i
            for k in range(size):
                row = i * size + k
                for j in range(stages):
                    blocks[n, row, j * size + k] += mass[k] * derivative[i, j + 1] / lengths[n]
                for column in range(size):
                    blocks[n, row, i * size + column] -= present[node, k, column]
                for reading in range(len(delays)):
                    for j in range(stages if offsets[reading, node] == 0 else 0):
                        for column in range(size):
                            entry = weights[reading, node, j + 1] * delayed[delays[reading], node, k, column]
                            blocks[n, row, j * size + column] -= entry
        if factorises:
            factorise(blocks[n], pivots[n])


@compiled(allocates=False)
def _solve_each(factors: Floats, pivots: NDArray[np.int32], rights: Floats) -> None:
    for n in range(len(factors)):
        for column in range(rights.shape[1]):
            solve_factored(factors[n], pivots[n], rights[n, column])


@compiled(reassociate=True)
def _march(
    terms: CollocationTerms, factors: Floats, pivots: NDArray[np.int32], values: Floats, start: int, interval: int
) -> None:
    derivative, lengths, mass, _, delayed, delays, offsets, weights = terms
    stages, size = len(derivative), len(mass)
    right, past = np.empty(stages * size), np.empty(size)
    for step in range((len(values) - 1 - start) // stages):
        first, n = start + step * stages, (interval + step) % len(lengths)
        for i in range(stages):
            lead = derivative[i, 0] / lengths[n]
            for k in range(size):
                right[i * size + k] = values[first + 1 + i, k] - lead * mass[k] * values[first, k]
                # The part of a short delay that reads these rows is in the interval's matrix.
                values[first + 1 + i, k] = 0.0
        for reading in range(len(delays)):
            for i in range(stages):
                node = n * stages + i
                for k in range(size):
                    past[k] = 0.0
                for j in range(stages + 1):
                    row, weight = first + offsets[reading, node] + j, weights[reading, node, j]
                    for k in range(size):
                        past[k] += weight * values[row, k]
                for k in range(size):
                    total = 0.0
                    for column in range(size):
                        total += delayed[delays[reading], node, k, column] * past[column]
                    right[i * size + k] += total
        solve_factored(factors[n], pivots[n], right)
        for i in range(stages):
            for k in range(size):
                values[first + 1 + i, k] = right[i * size + k]


class LinearCollocation:
    """The `jacobians` are given at the nodes of a mesh that lasts for `period`. E is the diagonal `mass`."""

    def __init__(
        self, mesh: PhaseMesh, period: float, jacobians: DelayJacobians, mass: Floats, work: Work | None = None
    ) -> None:
        matrices, delays = jacobians
        self.mesh, self.size, self._work = mesh, len(mass), work
        present = sum((matrices[j] for j in range(1, len(matrices)) if delays.lengths[j] <= 0), matrices[0])
        delayed = [j for j in delays.readers[1:] if delays.lengths[j] > 0]
        read = [readings(mesh, delays, j, period) for j in delayed]
        offsets = np.concatenate([np.empty((0, len(present)), np.int64), *(starts - self.starts for starts, _ in read)])
        weights = np.concatenate([np.empty((0, len(present), mesh.degree + 1)), *(own for _, own in read)])
        self.terms = CollocationTerms(
            mesh.rule.derivative,
            period * mesh.widths,
            mass,
            np.ascontiguousarray(present),
            np.array([matrices[j] for j in delayed], order="C").reshape(-1, *present.shape),
            np.array([slot for slot, (starts, _) in enumerate(read) for _ in starts], dtype=np.int64),
            np.ascontiguousarray(offsets),
            np.ascontiguousarray(weights),
        )
        self.depth = -int(offsets.min(initial=0)) // mesh.degree
        """How many intervals the delays reach back at most."""
        self._factors: tuple[Floats, NDArray[np.int32]] | None = None

    @property
    def has_delay(self) -> bool:
        return len(self.terms.delays) > 0

    @property
    def starts(self) -> Integers:
        """For each node, the node at which its interval starts."""
        return np.arange(-1, len(self.mesh.phases) - 1, self.mesh.degree).repeat(self.mesh.degree)

    def history_nodes(self, interval: int) -> Integers:
        """The nodes on which the solution from the start of this interval on may depend. Some may be negative."""
        return self.mesh.degree * interval + np.arange(-self.mesh.degree * self.depth - 1, 0)

    def apply(self, values: np.ndarray, multiplier: complex = 1.0) -> np.ndarray:
        """The left side at the nodes, for the values[node, unknown] of a function with y(t + T) = multiplier·y(t)."""
        terms, degree = self.terms, self.mesh.degree
        turns, nodes = np.divmod(self.history_nodes(0), len(values))
        extended = np.concatenate([values[nodes] * (multiplier**turns)[:, None], values])
        rows = len(nodes) + self.starts[:, None] + np.arange(degree + 1)
        slopes = terms.derivative @ extended[rows[::degree]] / terms.lengths[:, None, None]
        left = (terms.mass * slopes).reshape(values.shape)[..., None] - terms.present @ values[..., None]
        for delay, offsets, weights in zip(terms.delays, terms.offsets, terms.weights, strict=True):
            left -= terms.delayed[delay] @ (weights[:, None] @ extended[rows + offsets[:, None]]).swapaxes(1, 2)
        return np.asarray(left[..., 0])

    def march(self, values: Floats, interval: int) -> None:
        """Solve in place from the start of this interval on. `values` holds a history there, and then r."""
        _march(self.terms, *self._factorised(), values, self.mesh.degree * self.depth, interval)

    def local_solutions(self, rights: np.ndarray) -> np.ndarray:
        """The solution in each interval from a history of zeros, for rights[interval, column, node and unknown]."""
        if np.iscomplexobj(rights):
            return np.asarray(self.local_solutions(rights.real) + 1j * self.local_solutions(rights.imag))
        (factors, pivots), solutions = self._factorised(), np.array(rights, order="C")
        if min(factors.shape[1], _SMALL * rights.shape[1]) <= _SMALL:
            _solve_each(factors, pivots, solutions)
        else:
            for matrix, order, columns in zip(factors, pivots, solutions, strict=True):
                lapack.dgetrs(matrix.T, order, columns.T, trans=1, overwrite_b=True)
        return solutions

    def leads(self) -> Floats:
        """The right sides [interval, unknown, node and unknown] that stand for a 1 at the start of each interval."""
        pattern = (np.diag(self.terms.mass)[:, None] * self.terms.derivative[:, :1]).reshape(self.size, -1)
        return np.asarray(pattern / -self.terms.lengths[:, None, None])

    def transfers(self) -> Floats:
        """Without a delay, the matrices [interval] that carry a solution from its start to its end."""
        return np.ascontiguousarray(self.local_solutions(self.leads())[:, :, -self.size :].swapaxes(1, 2))

    def _factorised(self) -> tuple[Floats, NDArray[np.int32]]:
        if self._factors is None:
            width = self.mesh.degree * self.size
            blocks = np.zeros((self.mesh.intervals, width, width))
            pivots = np.empty(blocks.shape[:2], dtype=np.int32)
            _assemble(self.terms, blocks, pivots, width <= _SMALL)
            for n in range(len(blocks) if width > _SMALL else 0):
                if self._work:
                    self._work.check()
                pivots[n] = lapack.dgetrf(blocks[n].T, overwrite_a=True)[1]
            self._factors = blocks, pivots
        return self._factors
