"""The evidence that a run moves on a torus.

Let d(s) be the root mean square of y(t) − y(t − s) over a stretch of the run. Its local minima are the returns. A long
period, slow convergence and weak chaos all have close returns too, so a torus must show four things that they do not:

1. The distances of the returns fill an interval from 0, as those between the points of a circle do. The returns of a
   periodic orbit, or of chaos in narrow bands, fall into separate clusters.
2. Twice the closest return is about twice as far, since the motion is a rotation. In a period-doubling cascade it is
   closer.
3. d(s) is the same early and late. The mean is taken with a smooth weight, with which Birkhoff averages converge faster
   than any power of the length on a torus, and only like its square root in chaos. A spiral changes d(s) steadily.
4. What separates two returns is a step along the torus, which changes no average, and not a drift across it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from hopfscope.core.schema import Floats
from hopfscope.delays.history import History
from hopfscope.outcomes.window import Window

_COMPONENTS, _SURVEYED_STATES = 6, 128
"""The run is reduced to this many principal components, which are found from about this many states."""
_FEWEST_SAMPLES = 1_024
_KAISER = 10.0
"""A Kaiser window with this parameter lets through 2e-4 of a harmonic that has more than 3.3 periods in the stretch."""
_FEWEST_RETURNS = 8
_WIDEST_GAP = 0.4
"""The distances of the returns may leave a gap of this fraction. A period-doubling cascade leaves 0.55 or more."""
_LEAST_DOUBLING = 1.5
"""The least d(2s)/d(s) at the closest return. That ratio tends to 2 on a torus, and to 1 in chaos."""
_STEADY = 3e-4
"""A relative change of d(s) below this counts as none, unless the run's tolerance is larger."""
_CLOSEST_STEADY = 0.03
"""The closest return magnifies every error, so its distance may change by this fraction."""
_ACROSS = 0.05
"""The averages may change between two returns by this fraction of their distance. For a drift it is about 1."""


def _principal_directions(window: Window) -> Floats:
    """The few directions in which the run varies most. They keep its distances, and are quick to interpolate."""
    states = np.concatenate(window.quarters)
    states = window.as_vectors(states[:: 1 + len(states) // _SURVEYED_STATES])
    if states.shape[1] <= _COMPONENTS:
        return np.eye(states.shape[1])
    return np.linalg.svd(states - states.mean(axis=0), full_matrices=False)[2][:_COMPONENTS]


def return_distance(signal: History, times: Floats, shift: float, weights: Floats | None = None) -> float:
    """d(shift), with the mean taken over these times."""
    differences = signal.sample(times) - signal.sample(times - shift)
    return float(np.sqrt(np.average((differences**2).sum(axis=(1, 2)), weights=weights)))


class _Returns:
    """The returns of the last third of a window to what came up to a third earlier, on an even grid of times."""

    def __init__(self, signal: History, begin: float) -> None:
        steps = int(np.count_nonzero(signal.times > begin))
        self.signal, self.count = signal, next_fast_len(max(steps // 2, _FEWEST_SAMPLES), real=True)
        self.times, self.step = np.linspace(begin, signal.times[-1], 3 * self.count, retstep=True)
        self.values = signal.sample(self.times)[:, :, 0]
        self.values -= self.values.mean(axis=0)
        self.weights = np.kaiser(self.count, _KAISER)
        self.weights /= self.weights.sum()
        squares = self.squares(0)
        self.indices = 1 + np.flatnonzero((squares[1:-1] < squares[:-2]) & (squares[1:-1] <= squares[2:]))
        before, self.at_indices, after = (squares[self.indices + k] for k in (-1, 0, 1))
        offsets = 0.5 * (before - after) / (before - 2 * self.at_indices + after)
        self.shifts = (self.indices + offsets) * self.step
        self.distances = np.sqrt(np.maximum(self.at_indices - 0.25 * (before - after) * offsets, 0))

    def _stretch(self, ago: int, length: int) -> Floats:
        return self.values[len(self.values) - ago - length : len(self.values) - ago]

    def squares(self, ago: int) -> Floats:
        """d(s)² at every s of the grid, for the stretch that ends `ago` samples before the last."""
        stretch, both = self._stretch(ago, self.count), self._stretch(ago, 2 * self.count)
        # |a − b|² = |a|² + (|b|², b)·(1, −2a), and the last term is a correlation.
        earlier = np.column_stack([(both**2).sum(axis=1), both])
        later = self.weights[:, None] * np.column_stack([np.ones(self.count), -2 * stretch])
        spectrum = (rfft(earlier, axis=0) * rfft(later, len(both), axis=0).conj()).sum(axis=1)
        return np.abs(self.weights @ (stretch**2).sum(axis=1) + irfft(spectrum)[self.count :: -1])

    def centre(self, ago: int) -> Floats:
        return self.weights @ self._stretch(ago, self.count)

    def distance(self, shift: float, ago: float = 0.0) -> float:
        """d(shift), where the shift need not be a multiple of the grid's step."""
        return return_distance(self.signal, self.times[-self.count :] - ago, shift, self.weights)


@dataclass(frozen=True)
class InvariantTorus:
    directions: Floats
    almost_period: float
    """A long shift in time under which the run nearly repeats."""
    distance: float


def find_torus(window: Window, tolerance: float) -> InvariantTorus | None:
    """The torus, if the window passes all four tests."""
    directions = _principal_directions(window)
    returns = _Returns(window.projected(directions), window.begin)
    if len(returns.shifts) < _FEWEST_RETURNS:
        return None
    ordered = np.sort(returns.distances)
    if not (np.maximum.accumulate(np.diff(ordered, prepend=0)) < _WIDEST_GAP * ordered).any():
        return None
    closest = float(returns.shifts[returns.distances.argmin()])
    least = returns.distance(closest)
    if returns.distance(2 * closest) <= _LEAST_DOUBLING * least:
        return None
    # Early and late are a return apart, so that what the weight lets through is nearly the same in both.
    far = int(np.where(returns.shifts > returns.shifts[-1] / 2, returns.distances, np.inf).argmin())
    lag, ago = float(returns.shifts[far]), int(returns.indices[far])
    late = np.sqrt(returns.at_indices)
    changes = np.abs(np.sqrt(returns.squares(ago)[returns.indices]) - late)
    nearer = returns.distances <= np.median(ordered)
    if np.median(changes[nearer] / late[nearer]) > max(_STEADY, tolerance):
        return None
    if abs(returns.distance(closest, lag) - least) > _CLOSEST_STEADY * least:
        return None
    across = max(changes.max(), float(np.linalg.norm(returns.centre(ago) - returns.centre(0))))
    distance = returns.distance(lag)
    return InvariantTorus(directions, lag, distance) if across < _ACROSS * distance else None
