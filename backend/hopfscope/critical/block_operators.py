"""The operators on each block of modes over a family of problems, as the coefficients of their interpolants."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hopfscope.core.schema import Floats, Range, Unresolved
from hopfscope.critical.coupling import INTERPOLATION_TOLERANCE, interpolant, series_tail, sufficient_degrees
from hopfscope.expressions.expression import variables
from hopfscope.models.linearisation import LAPLACIAN, linearise
from hopfscope.models.problem import Problem
from hopfscope.numerics.generic import GENERIC_FRACTION
from hopfscope.spectrum.blocks import UNIFORM, WAVE, Block
from hopfscope.spectrum.coupled import FEWEST_MODES
from hopfscope.spectrum.operators import operator_matrices, wave_operators

_OFF_ZERO = 1e-13
"""An operator is divided by powers of the wave number, which is kept off 0 by this fraction of its range."""
_PROBED_RING_MODES = (1, 7, 40)
"""On a ring, the degree of a kernel's interpolant is chosen for these modes."""
_REPORTED_KERNEL_ERROR = 100 * INTERPOLATION_TOLERANCE
"""An answer says so if the interpolant of a kernel is off by more than this fraction."""


class BlockOperators:
    def __init__(
        self, problem_at: Callable[[Floats], Problem], ranges: Sequence[Range], indices: Sequence[int | None]
    ) -> None:
        """`problem_at` takes fractions of the ranges, whose parameters have these indices. None is a wave number."""
        self._problem_at, self._ranges = problem_at, ranges
        self._wave_axis = indices.index(None) if None in indices else None
        self._middle = problem_at(np.full(len(ranges), GENERIC_FRACTION))
        model = self._middle.model
        self._linearisation = linearise(model)
        couples = any(map(self._linearisation.has_kernel, self._linearisation.operators))
        shaping = variables([*(each.kernel for each in model.averages if each.kernel is not None), *model.domain.sizes])
        self._matters = [couples and (i is None or model.parameters[i] in shaping) for i in indices]
        self._series: dict[Block, Floats] = {}
        self.degrees, self._error = self._sufficient_degrees()
        """The degree of the operators in each free parameter, and the relative error of their interpolants."""

    def _at(self, block: Block, fractions: Floats) -> Floats:
        powers = np.array(self._linearisation.orders)[:, None, None]
        problem = self._problem_at(fractions) if any(self._matters) else self._middle
        if self._wave_axis is not None and block != UNIFORM:
            wavenumber = self._ranges[self._wave_axis].at(fractions[self._wave_axis] + _OFF_ZERO)
            return wave_operators(problem, np.array([wavenumber]))[0] / wavenumber**powers
        return operator_matrices(problem, block) / problem.domain.axis_units[0] ** powers

    def _sufficient_degrees(self) -> tuple[tuple[int, ...], float]:
        if self._wave_axis is not None:
            return sufficient_degrees(partial(self._at, WAVE), self._matters)
        if not self._linearisation.has_symbols:
            return sufficient_degrees(partial(self._at, tuple(range(1, FEWEST_MODES + 1))), self._matters)
        # The error is judged later, on each mode that is used.
        probes = [partial(self._at, (mode,)) for mode in _PROBED_RING_MODES]
        return sufficient_degrees(lambda place: np.array([probe(place) for probe in probes]), self._matters)[0], 0.0

    def series(self, block: Block) -> Floats:
        """operators[weight, operator, mode, mode], without the powers of the first axis's unit wave number.

        The weights are the Chebyshev products, and then for each further size its squared unit relative to the first.
        """
        if block not in self._series:
            series, domain = interpolant(partial(self._at, block), self.degrees), self._middle.model.domain
            if self._linearisation.has_symbols:
                self._error = max(self._error, series_tail(series, self.degrees))
            if len(domain.sizes) > 1:
                series = np.concatenate([series, np.zeros((len(domain.sizes) - 1, *series.shape[1:]))])
                if self._wave_axis is None:
                    laplacian = self._linearisation.operators.index((LAPLACIAN,))
                    series[:, laplacian, 0, 0] = np.negative(domain.axis_squares(block[0]))
            self._series[block] = series
        return self._series[block]

    def doubts(self) -> list[Unresolved]:
        """A report if a kernel could not be interpolated accurately."""
        if self._error < _REPORTED_KERNEL_ERROR:
            return []
        reason = (
            f"The kernel changes too sharply over this range, and is known only to {self._error:.0e} of its size. "
            "Narrow the range, or make it logarithmic."
        )
        return [Unresolved(reason=reason)]
