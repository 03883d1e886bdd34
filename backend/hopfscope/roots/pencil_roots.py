"""The rightmost roots of a pencil, confirmed by a count.

Without delays they are among the eigenvalues of one inverted matrix. With delays, the roots of the tangent to Δ at
points up a vertical line are guesses. Each is improved on the scalar equation pΔ(λ)q = 0 and then polished, until as
many roots are known to the right of that line as the argument principle counts there.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Complexes
from hopfscope.core.work import Work
from hopfscope.roots.pencil import REAL_ROOT, Pencil, RootTriple, upper_root
from hopfscope.roots.pencil_count import PencilCounter

_SAME_ROOT, _SAME_VECTOR = 1e-6, 1e-3
"""Roots that agree to the first fraction are one, unless a null vector is further than the second from the others."""
_SPACING, _MOST_POINTS = 2.0, 150
"""The tangents are taken at most so many times, this far apart in units of 1/τ, over which e^(−λτ) stays near them."""
_STEPS_IN_THE_STABLE_HALF, _STEPS_ON_THE_AXIS = 200, 4000
"""The steps that a count may take. Only the count of the unstable roots is indispensable."""
_BESIDE_THE_AXIS = 1e-7
_FAR_LEFT = -4 + 2j
"""Beyond this λτ the delayed terms take over, so an undelayed root that is further left starts from here."""
_UNCONFIRMED = 3
"""This many roots behind the confirmed ones are kept, as guesses for a neighbouring pencil."""


class RootList(NamedTuple):
    roots: list[RootTriple]
    """They are sorted from right to left. Of a pair, only the one with Im λ > 0 is listed."""
    line: float
    """Every root to the right of this is listed. It is negative, or ∞ if not even the unstable ones are certain."""

    @property
    def values(self) -> Complexes:
        return np.array([root.value for root in self.roots], dtype=np.complex128)

    @property
    def confirmed(self) -> list[RootTriple]:
        """The roots to the right of the line, or all of them if there is none."""
        return [root for root in self.roots if root.value.real > self.line or self.line == np.inf]

    @property
    def shown(self) -> list[RootTriple]:
        """Those, or else the first of the others."""
        return self.confirmed or self.roots[:1]


def is_new_root(root: RootTriple, others: Iterable[RootTriple]) -> bool:
    """Whether it is another root than these, or a further eigenvector of a multiple one."""
    alike = [other.right for other in others if abs(other.value - root.value) < _SAME_ROOT * (1 + abs(root.value))]
    if not alike:
        return True
    basis = np.array(alike).T
    return bool(np.linalg.norm(basis @ np.linalg.lstsq(basis, root.right)[0] - root.right) > _SAME_VECTOR)


def _eigenvalues(pencil: Pencil, spare: int) -> RootList:
    values, rights, lefts = pencil.eigentriples()
    upper = np.flatnonzero(values.imag >= -REAL_ROOT * (1 + np.abs(values)))
    upper = upper[np.argsort(-values[upper].real, kind="stable")]
    number = np.count_nonzero(values[upper].real > 0) + spare
    kept = upper[: number + _UNCONFIRMED]
    with np.errstate(all="ignore"):
        roots = [upper_root(values[i], rights[i], lefts[i] / (lefts[i] * pencil.mass @ rights[i])) for i in kept]
    behind = values[upper[number - 1 :]].real
    line = behind[0] - _BESIDE_THE_AXIS * (1 + abs(behind[0])) if len(behind) > 1 else -np.inf
    return RootList(roots, float(line))


class _Search:
    def __init__(self, pencil: Pencil, spare: int, work: Work) -> None:
        self.pencil, self.spare, self.work, self.longest = pencil, spare, work, pencil.delays.longest
        self.roots: list[RootTriple] = []
        self.edge = pencil.delays.abscissa * (1 - _SAME_ROOT)
        """Roots are sought to the right of this, where the transforms of the delays exist."""

    @property
    def with_conjugates(self) -> Complexes:
        values = RootList(self.roots, 0.0).values
        return np.append(values, values[values.imag > 0].conj())

    @property
    def stable(self) -> list[float]:
        return [root.value.real for root in self.roots if root.value.real <= 0]

    def known_right_of(self, line: float) -> int:
        return int(np.count_nonzero(self.with_conjugates.real > line))

    def add(self, guess: complex, vector: Complexes | None) -> None:
        self.work.check()
        root = self.pencil.polish(guess, vector)
        if root is not None and root.value.real > self.edge and is_new_root(root, self.roots):
            self.roots = sorted([*self.roots, root], key=lambda each: -each.value.real)

    def _guesses(self, source: Pencil, point: complex) -> Iterator[tuple[complex, Complexes]]:
        """The roots of the tangent to `source`, moved by Newton's method on pΔ(λ)q, from right to left."""
        values, rights, lefts = source.tangent_roots(point)
        masses = (lefts * self.pencil.mass * rights).sum(axis=1)
        terms = ((lefts @ self.pencil.matrices) * rights).sum(axis=2).T
        with np.errstate(all="ignore"):
            if source is not self.pencil:
                is_far = values.real * self.longest < _FAR_LEFT.real
                values = np.where(is_far, _FAR_LEFT / self.longest, values + 0.1j * min(1.0, 1 / self.longest))
            for _ in range(25):
                transforms, slopes = self.pencil.delays.transforms_and_slopes(values)
                steps = (values * masses - (terms * transforms).sum(axis=1)) / (masses - (terms * slopes).sum(axis=1))
                values = values - steps / np.maximum(1, np.abs(steps) * self.longest / 2)
            settled = np.flatnonzero(np.abs(steps) < 1e-2 * np.minimum(1 + np.abs(values), 1 / self.longest))
        for i in settled[np.argsort(-values[settled].real, kind="stable")]:
            guess = upper_root(values[i], rights[i], lefts[i])
            if is_new_root(guess, self.roots):
                yield guess.value, guess.right

    def look_near(self, point: complex, line: float, source: Pencil | None = None) -> None:
        """Polish the guesses from one point that may lie right of the line: the unstable ones, and a few more."""
        budget = self.spare + _UNCONFIRMED
        for guess, vector in self._guesses(source or self.pencil, point):
            budget -= guess.real < 0
            if budget < 0 or guess.real < line - 0.5 / self.longest:
                return
            self.add(guess, vector)

    def _sweep(self, line: float, top: float, total: int, is_close: bool) -> None:
        spacing, right = _SPACING / self.longest / (1 + is_close), line + is_close * min(1.0, 0.5 / self.longest)
        spacing = min(spacing, top / 2)
        for omega in np.arange(0, top + spacing, spacing)[:_MOST_POINTS]:
            self.look_near(complex(right, omega), line)
            if not omega and self.known_right_of(line) < total:
                self.look_near(self.pencil.shift, line, self.pencil.undelayed)
            if self.known_right_of(line) >= total:
                return

    def _line_behind(self, number: int) -> float:
        """A line behind this many of the stable roots, and ahead of the next one."""
        stable = self.stable
        if not number or not stable:
            return -_BESIDE_THE_AXIS
        last = stable[min(number, len(stable)) - 1]
        gaps = [(last - other) / 2 for other in stable if other < last - _SAME_ROOT * (1 + abs(last))]
        return last - min(0.05 / self.longest, 0.05 * (1 + abs(last)), (last - self.edge) / 2, *gaps[:1])

    def confirmed_line(self, number: int) -> float | None:
        """A line behind this many stable roots, to the right of which all are known, if they can be found."""
        for _ in range(6):
            line = self._line_behind(number)
            counter = PencilCounter(self.pencil, line, self.work)
            total = counter.count(self.with_conjugates, _STEPS_IN_THE_STABLE_HALF if number else _STEPS_ON_THE_AXIS)
            if total is None or total < (before := self.known_right_of(line)):
                return None
            for is_close in (False, True):
                if self.known_right_of(line) < total and not (is_close and self.known_right_of(line) > before):
                    self._sweep(line, counter.frequency_bound, total, is_close)
            if self.known_right_of(line) == total:
                return line
            if self.known_right_of(line) == before:
                break
        return None


@np.errstate(all="ignore")
def rightmost_roots(
    pencil: Pencil, spare: int, work: Work, seeds: Iterable[tuple[complex, Complexes | None]] = ()
) -> RootList:
    """Every unstable root, and the first `spare` stable ones; fewer of those if they cannot be confirmed.

    `seeds` are guesses of roots, each with one of its right null vector if that is known.
    """
    pencil = pencil.essential()
    if len(pencil.matrices) == 1:
        return _eigenvalues(pencil, spare)
    search = _Search(pencil, spare, work)
    for guess, vector in seeds:
        search.add(guess, vector)
    for point, source in ((0.1 * min(1.0, 1 / search.longest), pencil), (pencil.shift, pencil.undelayed)):
        if len(search.stable) < spare:
            search.look_near(complex(point), -np.inf, source)
    for height in np.abs(search.with_conjugates.imag).max(initial=0) + np.pi / search.longest * np.arange(1, 4):
        if len(search.stable) < spare:
            search.look_near(1j * height, -np.inf)
    lines = (search.confirmed_line(number) for number in dict.fromkeys([spare, min(spare, 1), 0]))
    line = next((line for line in lines if line is not None), np.inf)
    ahead = sum(root.value.real > 0 for root in search.roots) + spare
    return RootList(search.roots[: ahead + _UNCONFIRMED], _line_of_first(search.roots, ahead, line))


def _line_of_first(roots: list[RootTriple], number: int, line: float) -> float:
    """The confirmed line, moved up behind the first `number` roots if more than those lie to its right."""
    if len(roots) <= number or roots[number].value.real <= line:
        return line
    last = roots[number - 1].value.real
    return max(line, last - _BESIDE_THE_AXIS * (1 + abs(last)))
