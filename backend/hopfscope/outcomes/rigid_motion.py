"""Whether a pattern keeps its form while it turns on a disk, or slides on a torus or a ring.

Earlier states are moved so as to match the last one, by the Gauss–Newton method. The run is a rotating or a travelling
wave if the moved states converge, as those of a steady pattern would, and the distance grows in proportion to the time.
That needs no whole period, and a pattern that slides obliquely on a torus has none.
"""

import math

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.domains.disk import Disk
from hopfscope.domains.domain import Domain
from hopfscope.domains.ring import Ring
from hopfscope.domains.torus import Torus
from hopfscope.expressions.keys import X
from hopfscope.outcomes.finding import Finding
from hopfscope.outcomes.raster import Raster
from hopfscope.outcomes.settling import remaining_drift
from hopfscope.outcomes.window import SETTLED, Window

_COMPARED_PIXELS = 37
"""States are compared on so many pixels along the longer side. It is a prime, so as not to beat with the pattern."""
_NUDGE = 1e-6
"""The change of a state under a motion is found over this fraction of a turn, or of a side."""
_NO_CHANGE = 1e-3
"""A motion that changes the state this much less than another does, as along a stripe, is not made."""
_ITERATIONS, _LAG_GROWTH = 3, 4.0
"""Each alignment starts from the velocity found at a lag this many times shorter, and takes this many iterations."""
_LAGS = 8
_OTHER_FORM = 0.1
"""A state that differs by this fraction of the pattern's height after it is moved has another form."""
_SCATTER = 0.2
"""The form of an exact wave may change by this fraction of the tolerance. Over a part of a cycle it may change only in
proportion, or a wave that grows slowly would pass for settled in a short run."""
_STEADY_SPEED = 0.01
"""The velocities early and late may differ by this fraction."""
_LEAST_CYCLES = 0.5
"""A shift by a whole wave of any form is more than this many `cycles`."""
_MOST_ARMS, _MOST_CYCLES, _SAME_FORM = 32, 8, 0.02
"""A period is a turn over a number of arms, or some cycles. It restores the wave to this fraction of its height."""


class _Motions:
    """The states of a window, moved by a shift. That is one number of turns on a disk or a ring, and two on a torus."""

    def __init__(self, window: Window, domain: Domain) -> None:
        self._window, self._domain = window, domain
        if isinstance(domain, Ring):
            self._points = np.asarray(window.grid.coordinates(domain)[X], dtype=complex)
        else:
            raster = Raster(domain, _COMPARED_PIXELS)
            self._points = (raster.axes[0] + 1j * raster.axes[1][:, None])[raster.inside]
        self.count = len(domain.sizes)
        self.latest = self.state(0.0, np.zeros(self.count))
        self.height = float(np.ptp(self.latest, axis=1).max())
        self._changes = [
            (self.state(0.0, _NUDGE * shift) - self.latest).ravel() / _NUDGE for shift in np.eye(self.count)
        ]
        # In lengths, so that the least motion of a stripe is the one across it.
        self._lengths = np.array(domain.sizes) / domain.extent
        self._shift_for = (
            np.linalg.pinv(np.transpose(self._changes) / self._lengths, _NO_CHANGE) / self._lengths[:, None]
        )

    def state(self, lag: float, shift: Floats) -> Floats:
        """state[species, point] at `lag` before the end, moved forward by the shift, in units of the swings."""
        window, points = self._window, self._points
        if isinstance(self._domain, Ring):
            x, y = points.real - shift[0] * self._domain.extent, points.imag
        elif self.count == 1:
            turned = points * np.exp(-2j * np.pi * shift[0])
            x, y = turned.real, turned.imag
        else:
            x, y = (
                (own - s * side) % side
                for own, s, side in zip((points.real, points.imag), shift, self._domain.sizes, strict=True)
            )
        values = window.history.sample(np.array([window.end - lag]))
        return window.in_swings(window.grid.values_at(values, self._domain, x, y)[0])

    def aligned(self, lag: float, shift: Floats) -> tuple[Floats, Floats]:
        """The shift near this one that best brings the state at `lag` onto the last, and the state so moved."""
        for _ in range(_ITERATIONS):
            shift = shift - self._shift_for @ (self.state(lag, shift) - self.latest).ravel()
        return shift, self.state(lag, shift)

    def cycles(self, shift: Floats) -> float:
        """The number of cycles by which this shift would advance a sine wave as steep as the pattern."""
        return float(np.abs(shift @ self._changes).max() / (np.pi * self.height))

    def mismatch(self, state: Floats) -> float:
        return float(np.abs(state - self.latest).max())


def _period(motions: _Motions, velocity: Floats, candidates: Floats) -> float | None:
    """The first of these times in which the motion brings the pattern onto itself."""
    moved = ((t, motions.state(0.0, velocity * t)) for t in candidates.tolist())
    return next((t for t, state in moved if motions.mismatch(state) < _SAME_FORM * motions.height), None)


def find_rigid_motion(window: Window, domain: Domain, tolerance: float, cycle: float | None) -> Finding | None:
    """The wave, if the last half of the window is one. `cycle` is the time between passages through a section."""
    if not isinstance(domain, Disk | Torus | Ring) or window.grid.size == 1:
        return None
    motions, lags = _Motions(window, domain), window.length / 2 * np.arange(1, _LAGS + 1) / _LAGS
    # A pattern that has moved by less than this may only be relaxing.
    if (window.swings < _OTHER_FORM * np.ptp(window.history.values[-1], axis=1)).all():
        return None
    step = float(np.diff(window.history.times[-2:])[0])
    shorter = lags[0] / _LAG_GROWTH ** np.arange(math.ceil(math.log(lags[0] / step, _LAG_GROWTH)), 0, -1)
    velocity, aligned = np.zeros(motions.count), []
    for lag in (*shorter, *lags):
        shift, state = motions.aligned(lag, velocity * lag)
        if not motions.mismatch(state) < _OTHER_FORM * motions.height:
            return None
        velocity = shift / lag
        aligned.append((shift, state))
    shifts, states = zip(*aligned[::-1], strict=True)
    moved, half = np.array([*states[:_LAGS], motions.latest]) / motions.height, _LAGS // 2
    late, early = shifts[half], shifts[0] - shifts[half]
    noise = _SCATTER * tolerance * min(motions.cycles(late), 1)
    if remaining_drift(moved[: half + 1], moved[half:], noise) > max(SETTLED, noise):
        return None
    if not np.linalg.norm(late - early) < _STEADY_SPEED * np.linalg.norm(late):
        return None
    velocity = late / lags[half - 1]
    if isinstance(domain, Torus):
        along_x, along_y = (velocity * domain.sizes).tolist()
        period = _period(motions, velocity, np.linspace(cycle, _MOST_CYCLES * cycle, _MOST_CYCLES)) if cycle else None
        speed = math.hypot(along_x, along_y)
        return Finding("travelling-wave", False, period, cycle, speed=speed, velocity=(along_x, along_y))
    arms = np.arange(window.grid.size // 2 if isinstance(domain, Ring) else _MOST_ARMS, 0, -1)
    if isinstance(domain, Ring):
        # A shift by a small part of a wave would pass for a period too.
        arms = arms[[motions.cycles(np.array([1 / count])) > _LEAST_CYCLES for count in arms]]
        period = _period(motions, velocity, np.asarray(1 / (arms * abs(velocity[0]))))
        return Finding("travelling-wave", False, period, period, speed=float(velocity[0] * domain.extent))
    period = _period(motions, velocity, np.asarray(1 / (arms * abs(velocity[0]))))
    return Finding("rotating-wave", False, period, period, speed=float(2 * np.pi * velocity[0]))
