"""The modes of a ring with advection or a kernel. They are independent, but their matrices are not A − μD."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hopfscope.core.schema import Floats, Integers
from hopfscope.core.work import Work
from hopfscope.models.laws import Laws
from hopfscope.models.linearisation import LinearTerms, linearise
from hopfscope.models.problem import Problem
from hopfscope.roots.deflation import loop_rate
from hopfscope.spectrum.batch import Batch, RootSource
from hopfscope.spectrum.comparison import HIGHEST_MODE
from hopfscope.spectrum.high_modes import HighModes, Regime, classify_high_modes
from hopfscope.spectrum.instant_block import with_damping_rows
from hopfscope.spectrum.modes import ModeCounts, ModeFamily, highest_counted, ladder_of_modes
from hopfscope.spectrum.operators import kernel_bounds
from hopfscope.spectrum.ring_cutoff import ring_cutoffs

_PAIRS = 4088
"""So many pairs of a mode and a point are counted at a time."""
_HORIZON, _MEMORY_HORIZON = 1e3, 30.0
"""Where no cut-off can be derived, modes are tried up to this multiple of the wave number at which transport is as
fast as the reactions. Delayed transport makes a count slow, so then they are not tried as far."""
_SAMPLING_RATIO, _LEAST_CUTOFF = 1.15, 64
"""They are tried in this ratio, and the cut-off is twice the last that is unstable, or this mode."""


class RingBatch(Batch):
    def _with_waves(self, points: np.ndarray, modes: np.ndarray) -> Batch:
        """A batch with an entry for each of these pairs."""
        terms = self.terms.at(points)
        return replace(self, values=self.values[points], terms=terms, wavenumbers=terms.domain.wavenumber(modes))

    def _counts(self, modes: Integers, cutoffs: Integers, work: Work) -> tuple[np.ndarray, np.ndarray]:
        """counts[mode, point] of these modes up to the cut-offs, and where a root is on the axis."""
        counts = np.zeros((len(modes), len(cutoffs)), dtype=np.int32)
        marginal, pairs = np.zeros(counts.shape, dtype=np.bool_), np.array(np.nonzero(modes[:, None] <= cutoffs))
        for first in range(0, pairs.shape[1], _PAIRS):
            rows, points = pairs[:, first : first + _PAIRS]
            found = self._with_waves(points, modes[rows]).waves().count(0, np.zeros_like(points), work)
            counts[rows, points], marginal[rows, points] = found.counts.sum(axis=0), found.marginal
        return counts, marginal

    def count_modes(self, first: int, cutoffs: Integers, work: Work) -> ModeCounts:
        assert first == 1, "Mode 0 is a source of its own, since the linearisation has further operators."
        limit = highest_counted(self.terms.domain)
        modes = ladder_of_modes(int(cutoffs.max()), limit)
        sampled, marginal = self._counts(modes[limit:], cutoffs, work)
        beyond = np.asarray(sampled.any(axis=0))
        counts, on_axis = self._counts(modes[:limit], cutoffs * ~beyond, work)
        counts = counts[: modes[:limit][counts.any(axis=1)].max(initial=0)]
        return ModeCounts(counts, np.asarray(marginal.any(axis=0) | on_axis.any(axis=0)), beyond)

    def _mode_sources(self, first: int, counts: np.ndarray) -> Sequence[RootSource]:
        def family(mode: int) -> ModeFamily:
            return self._with_waves(np.arange(len(self.values)), np.full(len(self.values), mode)).waves()

        return [RootSource(partial(family, mode), 0, (mode,)) for mode in range(first, first + len(counts))]

    def _horizons(self) -> Integers:
        coefficients, delays, domain = self.terms
        orders, rate = np.array(linearise(self.problem.model).orders), loop_rate(coefficients[:, 0])
        rate, scale = np.where(rate > 0, rate, 1.0), domain.wavenumber(_LEAST_CUTOFF) / _MEMORY_HORIZON
        for order in (1, 2):
            sizes = np.sqrt(np.abs(coefficients[:, orders == order] * coefficients[:, orders == order].swapaxes(3, 4)))
            slowest = sizes.min(axis=(1, 2, 3, 4), initial=np.inf, where=sizes > 0)
            scale = np.maximum(scale, (rate / slowest) ** (1 / order))
        has_memory = (coefficients[:, orders > 0].any(axis=(1, 3, 4)) & (delays.lengths > 0)).any(axis=1)
        horizon = scale * np.where(has_memory, _MEMORY_HORIZON, _HORIZON) / domain.unit_wavenumber
        return np.asarray(horizon.clip(max=HIGHEST_MODE).astype(np.int64))

    def _runs_away(self, horizons: Integers) -> np.ndarray:
        """Whether the roots of the undelayed terms go on moving to the right past the horizon."""
        growth, points = [], np.arange(len(horizons))
        for factor in (1.0, 100.0):
            parts = self._with_waves(points, factor * horizons).waves().parts
            growth.append(np.linalg.eigvals(parts[:, 0, 0]).real.max(axis=1))
        return np.asarray((growth[1] > 3 * np.abs(growth[0])) & (growth[1] > loop_rate(self.terms.coefficients[:, 0])))

    def _by_sampling(self) -> HighModes:
        """The local terms decide if diffusion is ill-posed or outweighed by its memory. Otherwise samples do."""
        regimes, _ = classify_high_modes(
            self.terms._replace(coefficients=self.terms.coefficients[:, :2]), self.problem.model.mass
        )
        has_memory = self.terms.coefficients[:, 1, 1:].any(axis=(1, 2, 3))
        is_open = (regimes != Regime.ILL_POSED) & ((regimes == Regime.FINITE) | ~has_memory)
        horizons = self._horizons()
        modes = ladder_of_modes(int(horizons.max()), 1, _SAMPLING_RATIO)
        counts, marginal = self._counts(modes, horizons * is_open, Work())
        is_far = modes[:, None] > horizons / _SAMPLING_RATIO**3
        grows, is_doubtful = (((counts > 0) & is_far).any(axis=0), (((counts < 0) | marginal) & is_far).any(axis=0))
        found = np.select([grows, is_doubtful], [Regime.INFINITE, Regime.UNDECIDED], Regime.FINITE)
        found[grows & self._runs_away(horizons)] = Regime.ILL_POSED
        regimes[is_open] = found[is_open]
        cutoffs = (2 * modes[:, None] * (counts != 0)).max(axis=0).clip(_LEAST_CUTOFF, HIGHEST_MODE)
        return HighModes(regimes, cutoffs * (regimes == Regime.FINITE))

    def _finite_high_modes(self) -> HighModes:
        linearisation = linearise(self.problem.model)
        limits = np.empty((2, len(self.values), len(self.problem.model.averages)))
        for problem, points in self._by_kernel():
            limits[:, points] = kernel_bounds(problem)[:, None]

        def symbol_bounds(wavenumbers: Floats) -> Floats:
            averages = np.minimum(limits[0], limits[1] / wavenumbers[:, None])
            factors = [
                averages[:, [m for m in operator if m >= 0]].prod(axis=1) for operator in linearisation.operators
            ]
            return np.asarray(np.column_stack(factors) * np.power.outer(wavenumbers, linearisation.orders))

        passes, cutoffs = ring_cutoffs(
            linearisation, with_damping_rows(self.terms, self.problem.model.mass), symbol_bounds
        )
        regimes = np.full(len(passes), Regime.FINITE, dtype=np.int8)
        if len(rest := np.flatnonzero(~passes)):
            regimes[rest], cutoffs[rest] = self.at(rest)._by_sampling()
        return HighModes(regimes, cutoffs)

    def high_modes(self) -> HighModes:
        coefficients, delays, domain = self.terms
        is_finite = np.isfinite(coefficients.sum(axis=(1, 2, 3, 4)) + delays.lengths.sum(axis=1) + domain.extent)
        found = HighModes(np.full(len(is_finite), Regime.UNDECIDED, np.int8), np.zeros(len(is_finite), np.int64))
        if len(points := np.flatnonzero(is_finite & (domain.extent > 0))):
            found.regimes[points], found.cutoffs[points] = self.at(points)._finite_high_modes()
        return found


def batch_of(
    problem: Problem, laws: Laws, values: Floats, terms: LinearTerms, wavenumbers: Floats | None = None
) -> Batch:
    kind = RingBatch if linearise(problem.model).has_symbols else Batch
    return kind(problem, laws, values, terms, wavenumbers)
