"""The zeros of a test function along many curves at once, found on the exact curves.

A call of a test function costs far more than a point in it does, so all curves are refined together, in few rounds.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats, Integers
from hopfscope.core.work import Work
from hopfscope.critical.changes import runs_of
from hopfscope.critical.defining_system import DefiningSystem

TestFunction = Callable[[Floats, Integers], Floats]
"""From points and the indices of their curves to values[point, :]. The first is the test, or NaN if it has no sign.

If that is a product which cancels the poles of a function, the last is the function itself.
"""

_ROUNDS, _SHORTEST = 12, 1e-7
"""A step is divided at most so often, and down to this length. Only a jump or a multiple zero takes that long."""
_SHORT, _SHARP = 2e-4, 2e-8
"""A zero is taken from a chord that is this short, and whose error in placing it is this small."""
_NARROWEST_PAIR = 1e-6
"""Two zeros that are nearer than this are not told from none."""
_SAFETY = 4.0
"""The function may bend this much more on a step than it does at the step's ends."""
_EVEN = np.arange(1, 6) / 6
_AIMS, _WIDEST_AIMS = np.array([-1, -1 / 25, 1 / 25, 1]), np.array([0.2, 0.01, 0.01, 0.2])
"""Samples are put around a likely zero, at these multiples of the squared step or these fractions of the step."""


class Bracket(NamedTuple):
    """A short step of a curve across which the test changes sign."""

    curve: int
    point: Floats
    """The zero of its chord."""
    chord: Floats
    length: float
    values: Floats
    """values[end, :] of the test function."""
    is_smooth: bool
    """Whether the test is nearly linear there, as it is not at a jump."""


class _Samples(NamedTuple):
    """The samples of all the curves in a row. Those of one curve are in order."""

    owners: Integers
    points: Floats
    values: Floats
    is_spent: NDArray[np.bool_]
    """Whether the step that begins here has been divided in vain."""

    def part(self, which: np.ndarray) -> "_Samples":
        return _Samples(*(each[which] for each in self))


def _beside(values: np.ndarray) -> Floats:
    """The values before and after each one, as two rows."""
    return np.array([np.append(np.nan, values[:-1]), np.append(values[1:], np.nan)])


class _Steps:
    """What the samples say of each step between them. A step from one curve to the next has no length."""

    def __init__(self, samples: _Samples, weights: Floats) -> None:
        f, is_step = samples.values[:, 0], np.diff(samples.owners) == 0
        self.lengths = np.where(is_step, np.linalg.norm(np.diff(samples.points, axis=0) * weights[1:], axis=1), np.nan)
        self.flips, self.zeros = is_step & (np.sign(f[:-1]) != np.sign(f[1:])), f[:-1] / (f[:-1] - f[1:])
        slopes = np.diff(f) / self.lengths
        changes = _beside(slopes) - slopes
        bends = changes * [[-2], [2]] / (_beside(self.lengths) + self.lengths)
        dips = _SAFETY * np.fmax(*np.abs(bends)) * self.lengths**2 / 8
        bend = np.nan_to_num(bends[0] * (2 - self.zeros) + bends[1] * (1 + self.zeros)) / 3
        self._aims = self.zeros + self.zeros * (1 - self.zeros) * np.clip(bend * self.lengths / slopes / 2, -0.5, 0.5)
        """Where the cubic through four samples has its zero, nearly."""
        self.is_smooth = np.fmin(*np.abs(changes)) < np.abs(slopes) / 2
        is_sharp = self.is_smooth & (self.lengths < _SHORT) & (dips < _SHARP * np.abs(slopes))
        # A pair of zeros may hide beside a sample that is nearer to zero than both its neighbours.
        is_lowest = (_beside(f) / f > 1).all(axis=0) & (_beside(samples.owners) == samples.owners).all(axis=0)
        hides = (is_lowest[:-1] | is_lowest[1:]) & (np.minimum(np.abs(f[:-1]), np.abs(f[1:])) < dips)
        is_open = np.where(self.flips, ~is_sharp & (self.lengths > _SHORTEST), hides & (self.lengths > _NARROWEST_PAIR))
        # Beside a pole of the last value, a zero at the distance d changes it by the fraction d/length over the step.
        own = samples.values[:, -1]
        is_open &= ~(
            self.flips & (own[:-1] * own[1:] > 0) & (np.abs(own[1:] / own[:-1] - 1) * self.lengths < _SHORTEST)
        )
        self.open = np.flatnonzero(is_open & ~samples.is_spent[:-1])

    def fractions(self) -> Floats:
        """fractions[step, :] at which to sample the open steps. The middle is among them, to halve each at least."""
        offsets = np.clip(self.lengths[self.open, None] * _AIMS, -_WIDEST_AIMS, _WIDEST_AIMS)
        zeros = self._aims[self.open, None]
        aimed = np.clip(zeros + offsets, zeros / (2 + np.arange(4)[::-1]), 1 - (1 - zeros) / (2 + np.arange(4)))
        aimed = np.sort(np.column_stack([aimed, np.full(len(aimed), 0.5)]), axis=1)
        return np.where((self.flips & self.is_smooth)[self.open, None], aimed, _EVEN)


def _weights(systems: Sequence[DefiningSystem], samples: _Samples) -> Floats:
    return np.concatenate([systems[i].weights(samples.points[a:b]) for i, a, b in runs_of(samples.owners)])


def _known(owners: Integers, points: Floats, function: TestFunction) -> tuple[_Samples, NDArray[np.bool_]]:
    values = function(points, owners)
    samples = _Samples(owners, points, values, np.zeros(len(points), dtype=np.bool_))
    return samples, np.isfinite(values[:, 0]) & (values[:, 0] != 0)


def _divided(
    systems: Sequence[DefiningSystem], samples: _Samples, steps: _Steps, weights: Floats, test: TestFunction, work: Work
) -> _Samples:
    at = steps.open.repeat(len(_EVEN))
    chords, owners = samples.points[at + 1] - samples.points[at], samples.owners[at]
    points, found = samples.points[at] + steps.fractions().reshape(-1, 1) * chords, np.empty(len(at), dtype=np.bool_)
    for i, a, b in runs_of(owners):
        points[a:b], found[a:b] = systems[i].corrected(points[a:b], work, chords[a:b] * weights[at[a:b]] ** 2)
    new, is_known = _known(owners, points, test)
    is_known &= found
    samples.is_spent[np.setdiff1d(steps.open, at[is_known])] = True
    pairs = zip(samples, new.part(is_known), strict=True)
    return _Samples(*(np.insert(old, at[is_known] + 1, added, axis=0) for old, added in pairs))


def zeros_along(
    systems: Sequence[DefiningSystem], curves: Sequence[Floats], test: TestFunction, work: Work
) -> list[Bracket]:
    """Where the test changes sign on these curves, each of which is given by its system and some of its points."""
    if not curves:
        return []
    with np.errstate(all="ignore"):
        samples, is_known = _known(np.arange(len(curves)).repeat(list(map(len, curves))), np.concatenate(curves), test)
        samples = samples.part(is_known)
        for done in range(_ROUNDS + 1):
            if len(samples.owners) < 2:
                return []
            steps = _Steps(samples, weights := _weights(systems, samples))
            if done == _ROUNDS or not len(steps.open):
                break
            samples = _divided(systems, samples, steps, weights, test, work)
    points, brackets = samples.points, []
    for i in np.flatnonzero(steps.flips).tolist():
        point, values = points[i] + steps.zeros[i] * (points[i + 1] - points[i]), samples.values[i : i + 2]
        if np.sign(values[:, -1]).prod() < 0:
            owner, is_smooth = int(samples.owners[i]), bool(steps.is_smooth[i])
            brackets.append(Bracket(owner, point, points[i + 1] - points[i], steps.lengths[i], values, is_smooth))
    return brackets
