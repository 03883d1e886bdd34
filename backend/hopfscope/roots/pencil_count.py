"""How many roots of a pencil lie to the right of the line Re λ = shift, by the argument principle.

Write Δ = Δ₀(I − L), where Δ₀ is the undelayed part. Above some frequency the loop gain, which is the spectral radius of
L, stays below 1. There the turn of arg det Δ follows from the roots of Δ₀ and the eigenvalues of L at one point. Below
it the argument is followed step by step. The roots that are already known are divided out, so the steps stay long
unless a root that is not known is near, and each step must agree with the logarithmic derivative at both its ends.
"""

import numpy as np

from hopfscope.core.schema import Complexes
from hopfscope.core.work import Work
from hopfscope.delays.transforms import DelayKind
from hopfscope.roots.pencil import Pencil

_SAFE_GAIN = 0.8
"""The gain is a rational function's, and is sampled so closely that it does not rise from this to 1 in between."""
_SMALL_GAIN = 0.16
"""From this it does not rise to the safe one while the distance to the nearest pole falls to a quarter."""
_SQUARINGS = 6
"""The 64th root of the norm of the 64th power bounds a spectral radius from above, and is within a tenth of it."""
_PHASES = 8
"""Where adding up the moduli of several delayed terms is too crude, this many choices of their phases are tried."""
_HIGHEST_FREQUENCY = 1e15
_MOST_BEND, _MOST_MISFIT = 1.5, 0.3
"""A root beside a step changes the logarithmic derivative by 4 or more over its length, and spoils the trapezoid."""
_LONGEST_PHASE = 1.5
"""A step turns the longest delay's transform by at most this angle."""
_NUDGE = 1e-3
_SHORTEST_STEP = 1e-11
"""A shorter step is needed only if a root lies on the line to within rounding."""


def _principal(logarithm: complex) -> complex:
    return complex(logarithm.real, (logarithm.imag + np.pi) % (2 * np.pi) - np.pi)


def _radius(matrix: np.ndarray) -> float:
    """A bound on the spectral radius, which is close unless it is small."""
    logarithm = 0.0
    for squaring in range(_SQUARINGS + 1):
        if not 0 < (norm := float(np.linalg.norm(matrix))) < np.inf:
            return norm
        logarithm += np.log(norm) / 2**squaring
        if logarithm < np.log(_SMALL_GAIN) or squaring == _SQUARINGS:
            break
        matrix = matrix / norm
        matrix = matrix @ matrix
    return float(np.exp(logarithm))


class PencilCounter:
    """The count on one line, for an `essential` pencil with delays."""

    def __init__(self, pencil: Pencil, shift: float, work: Work) -> None:
        self._pencil, self._shift, self._work = pencil, shift, work
        self._remembered = np.flatnonzero(pencil.matrices[1:].any(axis=(0, 1)))
        self._delayed = pencil.delays.readers[1:]
        with np.errstate(all="ignore"):
            self.frequency_bound = self._frequency_bound()
            """No root to the right of the line has a larger imaginary part, unless Δ₀ has one near. It may be ∞."""

    def _loops(self, omega: float) -> Complexes:
        """Δ₀⁻¹M_j[term, row, column] between the unknowns whose past is used."""
        present, used = self._pencil.undelayed, self._remembered
        factors = present.factors_at(self._shift + 1j * omega)
        return np.array([factors.solve(self._pencil.matrices[j][:, used])[used] for j in self._delayed])

    def _gain(self, omega: float) -> float:
        """The loop gain at the worst phases of the delays."""
        self._work.check()
        kinds, lengths = (part[self._delayed] for part in self._pencil.delays)
        # The mean over a stretch of the past, unlike the value at its end, fades with the frequency.
        fading = np.where(kinds == DelayKind.UNIFORM, (1 + np.exp(-self._shift * lengths)) / (omega * lengths), np.inf)
        bounds = self._pencil.delays.bounds(self._shift, omega)[self._delayed]
        loops = self._loops(omega) * np.minimum(bounds, fading)[:, None, None]
        if len(loops) == 1:
            return _radius(loops[0])
        if (crude := _radius(np.abs(loops).sum(axis=0))) < _SAFE_GAIN or omega * self._pencil.delays.longest < 10:
            return crude
        phases = np.exp(2j * np.pi / _PHASES * np.outer(range(_PHASES), 2 * np.arange(len(loops)) + 1))
        return max(map(_radius, np.tensordot(np.vstack([phases, phases[1] ** 0.618]), loops, 1)))

    def _frequency_bound(self) -> float:
        """Come down from above all the poles, in steps that are short beside one, until the gain is nearly 1."""
        poles, longest = self._pencil.poles, self._pencil.delays.longest
        if self._shift <= self._pencil.delays.abscissa:
            return np.inf
        omega = 4 * float(np.abs(poles - self._shift).max(initial=0)) + 1 / longest
        while not (gain := self._gain(omega)) < _SAFE_GAIN and omega < _HIGHEST_FREQUENCY:
            omega *= 30
        if not gain < 1:
            return np.inf
        ceiling = max(_SAFE_GAIN, (1 + gain) / 2)
        while omega * longest > 1:
            distance = min(omega, np.abs(self._shift + 1j * omega - poles).min(initial=np.inf))
            lower = omega - max((0.75 if gain < _SMALL_GAIN else 0.4) * distance, 0.01 * omega)
            if not (gain := self._gain(lower)) < ceiling:
                break
            omega = lower
        return omega

    @property
    def has_endless_chain(self) -> bool:
        """Whether a condition feeds its own past back so strongly that infinitely many roots lie right of the line."""
        if self._pencil.delays.are_distributed:
            return False
        loops = self._loops(_HIGHEST_FREQUENCY) * self._pencil.delays.bounds(self._shift)[1]
        return len(loops) == 1 and self.frequency_bound == np.inf and np.abs(np.linalg.eigvals(loops[0])).max() > 1

    def _sample(self, omega: float, known: Complexes, step: float) -> tuple[complex, complex]:
        """The logarithm of det Δ over Π(λ − known), and its derivative in ω, over a small part of the step."""
        points = self._shift + 1j * np.array([omega, omega + _NUDGE * step])
        value, nudged = (self._pencil.factors_at(at).log_determinant - np.log(at - known).sum() for at in points)
        return value, _principal(nudged - value) / (_NUDGE * step)

    def _turn(self, known: Complexes, steps: int) -> float | None:
        """The turn of the argument of that quotient, from the real axis up to the frequency bound."""
        longest = _LONGEST_PHASE / self._pencil.delays.longest
        omega, turn, step = 0.0, 0.0, min(longest, self.frequency_bound / 4)
        for _ in range(steps):
            self._work.check()
            if not omega:
                value, slope = self._sample(omega, known, step)
            ahead = min(omega + step, self.frequency_bound)
            step, (new_value, new_slope) = ahead - omega, self._sample(ahead, known, step)
            expected = step * (slope + new_slope) / 2
            misfit = _principal(new_value - value - expected)
            strain = max(step * abs(new_slope - slope) / _MOST_BEND, abs(misfit) / _MOST_MISFIT)
            if strain <= 1:
                omega, value, slope, turn = ahead, new_value, new_slope, turn + (expected + misfit).imag
                if omega == self.frequency_bound:
                    return turn
            step = min(longest, step * np.clip(np.nan_to_num(0.8 / np.sqrt(strain)), 0.1, 2.5))
            if step < _SHORTEST_STEP * (1 + omega):
                break
        return None

    def count(self, known: Complexes, steps: int) -> int | None:
        """The number of roots, or None if it takes more steps. `known` holds some roots with their conjugates."""
        pencil, top = self._pencil, self._shift + 1j * self.frequency_bound
        if self.frequency_bound * pencil.delays.longest > _LONGEST_PHASE * steps:
            return None
        with np.errstate(all="ignore"):
            if (turn := self._turn(known, steps)) is None:
                return None
        loop = np.tensordot(pencil.delays.transforms(top)[self._delayed], self._loops(top.imag), 1)
        turn += np.angle((top - known) / (self._shift - known)).sum() + np.angle(1j / (top - pencil.poles)).sum()
        count = len(pencil.poles) / 2 - (turn - np.angle(1 - np.linalg.eigvals(loop)).sum()) / np.pi
        return round(count) if abs(count - round(count)) < 0.1 else None
