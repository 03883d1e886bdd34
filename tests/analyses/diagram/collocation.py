"""Steady patterns on a rectangle and their roots by dense collocation, with no symmetry and no logarithms."""

import numpy as np


class Collocation:
    """`rates(now, past, self)` gives the right side for arrays [..., y, x] at the centres of the cells."""

    def __init__(self, rates, length, width, columns, rows):
        self.rates = rates
        (self.x, self._x_slope, self._x_back), (self.y, self._y_slope, self._y_back) = (
            _side(length, columns),
            _side(width, rows),
        )

    def grad(self, u):
        return np.array([u @ self._x_slope.T, self._y_slope @ u])

    def div(self, flux):
        return flux[0] @ self._x_back.T + self._y_back @ flux[1]

    def lap(self, u):
        return self.div(self.grad(u))

    def mean(self, u):
        return u.mean(axis=(-2, -1), keepdims=True)

    def jacobians(self, state):
        """By the present and by the past, each with a complex step."""
        steps = 1e-30j * np.eye(state.size).reshape(-1, *state.shape).swapaxes(0, 1)
        still, moved = state[:, None] + 0 * steps, state[:, None] + steps
        changes = (np.array(self.rates(*pair, self)).imag for pair in ((moved, still), (still, moved)))
        return [1e30 * change.swapaxes(0, 1).reshape(state.size, -1).T for change in changes]

    def solve(self, solution, total=None):
        """Newton's method from a stored solution. With a `total`, the mean of the sum of the species is held at it."""
        state = np.array([solution.field(name, self.x, self.y) for name in solution.series])
        for _ in range(3):
            matrix, residual = sum(self.jacobians(state)), np.ravel(self.rates(state, state, self))
            if total is not None:
                matrix[0], residual[0] = 1 / state[0].size, state.sum(axis=0).mean() - total
            state = state - np.linalg.solve(matrix, residual).reshape(state.shape)
        assert np.abs(self.rates(state, state, self)).max() < 1e-9
        return state

    def roots(self, state, delay=0.0, nodes=5):
        """Rightmost first. What is read with a delay is carried back along Chebyshev points."""
        present, past = self.jacobians(state)
        matrix = present + past
        if delay:
            read = np.flatnonzero(np.abs(past).max(axis=0))
            times = delay * (np.cos(np.pi * np.arange(nodes + 1) / nodes) - 1) / 2
            powers = np.arange(nodes + 1)
            slope = (powers * times[:, None] ** np.maximum(powers - 1, 0)) @ np.linalg.inv(times[:, None] ** powers)
            matrix = np.block(
                [
                    [present, np.kron(np.eye(nodes)[-1:], past[:, read])],
                    [np.kron(slope[1:, :1], np.eye(state.size)[read]), np.kron(slope[1:, 1:], np.eye(len(read)))],
                ]
            )
        roots = np.linalg.eigvals(matrix)
        return roots[np.argsort(-roots.real)]


def _side(size, cells):
    """The centres, and the matrices that differentiate a cosine series and a sine series there."""
    x, wavenumbers = (np.arange(cells) + 0.5) * size / cells, np.pi / size * np.arange(cells)
    slope = -(wavenumbers * np.sin(np.outer(x, wavenumbers))) @ np.linalg.inv(np.cos(np.outer(x, wavenumbers)))
    return x, slope, -slope.T
