"""The stability of a pattern or an orbit against every class of perturbations, and the errors of its exponents."""

import copy
import math
from dataclasses import replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from hopfscope.branches.corrector import Corrector
from hopfscope.branches.stability.exponents import Exponents, characteristic_roots
from hopfscope.branches.stability.floquet import Floquet
from hopfscope.branches.stability.meshed import MeshedFloquet
from hopfscope.continuation.problem import Node
from hopfscope.discretisation.discretisation import (
    ROOT_ERROR,
    DiscreteSolution,
    PerturbationClasses,
    TimeMesh,
    VariationalEquation,
)
from hopfscope.discretisation.piecewise.variational import MeshedVariationalEquation

_ERROR_FACTOR = 10.0
"""An exponent may be wrong by this many times the error that is seen in the solution or the trivial multiplier."""
_VERTICAL = 1e-7
"""The parameter stands still where its part of the tangent is below this."""
_WORTHLESS = 0.03
"""With a larger error in the trivial multiplier, the others cannot be told from the unit circle to within a third."""
_FINER = 1.6
"""The second computation of the multipliers takes this many times more steps."""
_LOOSEST, _STRICTEST = 0.25, 2e-3
"""Two computations decide the sign of an exponent if they agree to a fraction of its real part between these two. The
further it is inside the error bound, the stricter: two errors can agree by chance, and across a kink they often do."""
_EXPONENT_ROUNDING = 1e-13
"""Rounding alone leaves this error in an exponent, relative to its unit."""
_NEUTRAL = 1e-3
"""An exponent that a conservation law makes zero is computed as less than this."""


class SolutionSpectrum:
    """The exponents of a solution. Each class is computed when first asked for. `fineness` is as in `Floquet`."""

    def __init__(
        self, corrector: Corrector, node: Node, fineness: float = 1.0, equation: PerturbationClasses | None = None
    ) -> None:
        self.corrector, self.node = corrector, node
        self.equation: Any = equation or corrector.discretisation.variational_equation(node)
        self.classes = self.equation.classes
        self.floquet: Floquet | MeshedFloquet | None = None
        if isinstance(self.equation, MeshedVariationalEquation):
            self.floquet = MeshedFloquet(corrector, node, self.equation)
        elif node.state.is_periodic:
            self.floquet = Floquet(corrector, node, cast(VariationalEquation, self.equation), fineness)
        self._unit = 1.0 if self.floquet else self.equation.rate
        """The size that the error of an exponent is relative to."""
        self._exponents: dict[int, Exponents] = {}
        self._undecided: dict[int, NDArray[np.bool_]] = {}

    def reversed(self) -> "SolutionSpectrum":
        """The spectrum of the same solution with the opposite direction of travel."""
        return self.with_tangent(self.node.tangent * -1.0)

    def with_tangent(self, tangent: DiscreteSolution) -> "SolutionSpectrum":
        other = copy.copy(self)
        other.node = replace(self.node, tangent=tangent)
        return other

    @property
    def fineness(self) -> float:
        return self.floquet.fineness if self.floquet else 1.0

    def of(self, symmetry_class: int) -> Exponents:
        if symmetry_class not in self._exponents:
            exponents = self.floquet.exponents(symmetry_class) if self.floquet else self._roots(symmetry_class)
            growing = exponents.values.real > self.error_bound(symmetry_class)
            if (exponents.modes[growing] >= self.equation.suspect_mode).any():
                exponents = replace(exponents, complete=False)
            if symmetry_class and (laws := self.corrector.family.pointwise_laws):
                exponents = _without_zeros(exponents, laws)
            self._exponents[symmetry_class] = exponents
        return self._exponents[symmetry_class]

    @property
    def is_trusted(self) -> bool:
        """Whether the trivial multiplier is accurate enough to vouch for the others. Class 0 must be known."""
        return self.floquet is None or self._error < _WORTHLESS

    @property
    def is_complete(self) -> bool:
        return all(self.of(symmetry_class).complete for symmetry_class in self.classes)

    def error_bound(self, symmetry_class: int) -> float:
        """An exponent that is further than this from the imaginary axis is surely on its side of it."""
        aimed_at = self.floquet.target if self.floquet and symmetry_class else _EXPONENT_ROUNDING
        return _ERROR_FACTOR * self._unit * max(self._error, aimed_at)

    def undecided(self, symmetry_class: int) -> NDArray[np.bool_]:
        """Which exponents of a class are within their errors of the imaginary axis.

        One that is within the common `error_bound` is computed a second time, since its own error may be far smaller,
        as it is for a very slow species.
        """
        if symmetry_class not in self._undecided:
            exponents = self.of(symmetry_class)
            sizes = np.abs(exponents.values.real)
            near = sizes <= self.error_bound(symmetry_class)
            if not exponents.complete:
                near &= sizes < _ERROR_FACTOR * self._unit
            elif near.any() and self.is_trusted:
                near &= self._is_unconfirmed(symmetry_class) | (sizes <= self._shared_error(symmetry_class))
            self._undecided[symmetry_class] = near
        return self._undecided[symmetry_class]

    def _shared_error(self, symmetry_class: int) -> float:
        """The error that a second computation about the same solution would repeat.

        Where the slope of the parameter is lost in the error of the solution, as it is beside a degenerate bifurcation,
        so is the exponent that changes sign with that slope.
        """
        is_flat = symmetry_class == 0 and abs(self.node.tangent.fraction) < _ERROR_FACTOR**2 * self.node.error
        return max(_EXPONENT_ROUNDING, self.node.error if is_flat else 0.0) * self._unit

    def near_zero(self) -> NDArray[np.bool_]:
        """Which exponents of class 0 are within the error bound of 0."""
        return np.abs(self.of(0).values) <= self.error_bound(0)

    @property
    def is_singular(self) -> bool:
        """Whether class 0 has an exponent that is 0 to within its own error."""
        return bool((self.undecided(0) & self.near_zero()).any())

    @property
    def is_vertical(self) -> bool:
        """Whether the parameter stands still here, with a neutral perturbation along the branch."""
        return abs(self.node.tangent.fraction) < _VERTICAL and self.is_trusted and self.is_singular

    def finer_modes_grow(self) -> bool:
        """Whether any class in the sample beyond those that are examined is unstable."""
        return any(self._grows(symmetry_class) for symmetry_class in self.equation.finer_classes)

    def _grows(self, symmetry_class: int) -> bool:
        growing = self.of(symmetry_class).values.real > 0
        return bool(growing.any() and (growing & ~self.undecided(symmetry_class)).any())

    @property
    def _error(self) -> float:
        """The relative error of an exponent, as far as the solution and the trivial multiplier show it."""
        if self.floquet is None:
            return max(self.node.error, ROOT_ERROR * self.corrector.tolerance)
        trivial = 1.0 if self.floquet.trivial is None else self.floquet.trivial
        return max(self.node.error, self.floquet.error, abs(math.log(trivial)) if trivial > 0 else math.inf)

    def _roots(self, symmetry_class: int) -> Exponents:
        equation = self.equation
        neutral = [] if symmetry_class else [values[0] for values in equation.neutral(TimeMesh())]
        neutral += [values[0] for values in equation.translations(symmetry_class, TimeMesh())]
        drifts = [] if symmetry_class else [values[0] for values in equation.neutral_drifts(TimeMesh())]
        jacobians, modes = equation.jacobians(symmetry_class), equation.modes(symmetry_class)
        return characteristic_roots(jacobians, modes, neutral, equation.rate, self.corrector.work, drifts)

    def _is_unconfirmed(self, symmetry_class: int) -> NDArray[np.bool_]:
        """Which real parts differ too much from that of the nearest exponent of the second computation."""
        values, others = self.of(symmetry_class).values, np.append(self._second.of(symmetry_class).values, np.inf)
        errors = np.abs(values.real - others[np.abs(values[:, None] - others).argmin(axis=1)].real)
        sizes = np.abs(values.real)
        agreement = 0 if self.corrector.has_kink else _LOOSEST * sizes / self.error_bound(symmetry_class)
        return errors >= np.maximum(agreement, _STRICTEST) * sizes

    @cached_property
    def _second(self) -> "SolutionSpectrum":
        """The same spectrum with other errors of discretisation, in space and in time."""
        fineness = _FINER * self.floquet.fineness_used if self.floquet else 1.0
        return SolutionSpectrum(self.corrector, self.node, fineness, self.equation.with_other_errors())


def _without_zeros(exponents: Exponents, count: int) -> Exponents:
    """The exponents without up to `count` of them that are 0 but for their error."""
    nearest = np.argsort(np.abs(exponents.values))[:count]
    zeros = nearest[np.abs(exponents.values[nearest]) < _NEUTRAL]
    return replace(exponents, values=np.delete(exponents.values, zeros), modes=np.delete(exponents.modes, zeros))
