"""Which modes, and how fast a motion, can destabilise a solution.

The coefficients of the linearisation are frozen wherever one of them is extreme. A mode with the wave number κ then has
the symbol Σ_d e^(iφ_d)·(A_d + iκB_d − κ²D_d), in which arbitrary phases φ_d stand for the delays. Beyond the last mode
at which such a matrix has an eigenvalue near the right half-plane, diffusion outweighs everything else. This is an
estimate with a margin, and not a proof.
"""

import math
from typing import NamedTuple

import numpy as np

from hopfscope.continuation.problem import BranchEnded
from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.discretisation.family import COUPLED_MODES
from hopfscope.discretisation.series.fields import SeriesFields
from hopfscope.numerics.tolerances import NEGLIGIBLE
from hopfscope.roots.instant import without_instants
from hopfscope.spectrum.operators import kernel_bounds

_TRIAL_MODES = np.unique(np.round(np.append(0, 2 ** np.arange(0, 13.5, 0.5))).astype(np.int64))
"""The symbol changes slowly with the mode, so two modes in each octave are tried."""
_FROZEN_POINTS, _DIFFUSION_POINTS = 10, 256
"""At most this many points of the grid are used for the symbols, and for the test of the diffusion matrix."""
_OPEN_ENDED_MODES = 32
"""If no mode is surely damped, all are examined up to this one."""
_BACKWARD = 1e-7
"""Rounding can split a double zero eigenvalue of the diffusion matrix by about this fraction of the largest one."""


class PerturbationBounds(NamedTuple):
    highest: int
    """Every mode up to this one has to be examined."""
    beyond: list[int]
    """A sample of the higher modes if none is high enough to be surely damped, and otherwise empty."""
    rate: float
    """The largest |λ| that is to be expected of a perturbation that is not damped."""


def perturbation_bounds(fields: SeriesFields, species: Integers) -> PerturbationBounds:
    """The bounds for the perturbations of these species. The branch ends if the equations are ill-posed."""
    _require_forward_diffusion(fields)
    modes = _TRIAL_MODES if fields.member.problem.domain.has_space else _TRIAL_MODES[:1]
    present, *others = (symbol[..., species[:, None], species] for symbol in _symbols(fields, modes).values())
    mass = fields.mass[species]
    if turning := fields.state.turning:
        present = present + 1j * turning * modes[:, None, None, None] * np.diag(mass)
    matrices = present + np.tensordot(_phases(len(others)), np.array(others), 1) if others else present
    roots = np.linalg.eigvals(without_instants(matrices, mass))
    roots = roots.reshape(-1, *roots.shape[-3:]).swapaxes(0, 1)

    # Periodic coefficients can excite a mode that is damped at every instant, unless it is damped quickly.
    undamped = roots.real > -0.25 * fields.state.frequency - NEGLIGIBLE * np.abs(roots).max(axis=-1, keepdims=True)
    last = int(np.flatnonzero(undamped.any(axis=(1, 2, 3))).max(initial=0))
    highest, beyond = (int(modes[last + 1]) + 1 if last + 1 < len(modes) else 0), []
    if 0 < last == len(modes) - 1:
        last, highest, beyond = 1, _OPEN_ENDED_MODES, modes[modes > _OPEN_ENDED_MODES].tolist()
    slowest = np.abs(roots[:2]).min(axis=-1).max()
    rate = max(np.abs(roots[: last + 1][undamped[: last + 1]]).max(initial=0), slowest)
    return PerturbationBounds(highest, beyond, float(rate))


def _phases(count: int) -> Complexes:
    """The factors [trial, term]: the quarter turns of all terms together, and more trials spread over the torus."""
    together = np.outer(np.arange(4) / 4, np.ones(count))
    apart = np.outer(np.arange(1, 4 * min(count - 1, 3) + 1), np.sqrt([2, 3, 5, 7, 11, 13, 17] * count)[:count])
    return np.exp(2j * np.pi * np.vstack([together, apart]))


def _extreme_points(fields: SeriesFields) -> Integers:
    partials = [partial.values.ravel() for stage in fields.partials for partial in stage]
    points = np.unique([0, *(pick(values) for values in partials for pick in (np.argmin, np.argmax))])
    return points[:: math.ceil(len(points) / _FROZEN_POINTS)]


def _symbols(fields: SeriesFields, modes: Integers) -> dict[tuple[int, int | None], Complexes]:
    """The matrices [mode, point] of the terms, by their delay and by the average, if any, through which they act.

    The first entry holds the local terms without a delay. In the plane a point is repeated for each direction.
    """
    species, member, points = fields.state.species, fields.member, _extreme_points(fields)
    domain, directions = member.problem.domain, fields.state.basis.directions
    derivative = 1j * (domain.unit_wavenumber * domain.relative_wavenumber(modes))[:, None]
    points, directions = points.repeat(len(directions)), np.tile(directions, (len(points), 1))
    zeros = np.zeros((len(modes), len(points), species, species), dtype=np.complex128)
    averages: list[dict[tuple[int, int | None], Complexes]] = []
    for index, stage in enumerate(fields.partials):
        symbols: dict[tuple[int, int | None], Complexes] = {(0, None): zeros.copy()}
        for row, key, values in stage:
            factor = values.ravel()[points] * np.prod(directions**key.orders, axis=1) * derivative**key.order
            if key.channel < species:
                delay = key.delay if member.delays.lengths[key.delay] > 0 else 0
                symbols.setdefault((delay, None), zeros.copy())[:, :, row, key.channel] += factor
                continue
            for (delay, _), inner in averages[key.channel - species].items():
                through = factor[:, :, None] * inner[:, :, 0]
                symbols.setdefault((delay, key.channel - species), zeros.copy())[:, :, row] += through
        if index < len(fields.partials) - 1:
            gain = _gain(fields, index, modes)[:, None, None, None]
            averages.append({group: gain * symbol for group, symbol in symbols.items()})
    return symbols


def _gain(fields: SeriesFields, average: int, modes: Integers) -> Floats:
    """How much of each mode, or of any higher one, an average lets through.

    That is measured twice as far as the modes that are always kept, and from there on is taken to fall as 1/k².
    On a ring there is a bound.
    """
    problem = fields.member.problem
    if problem.domain.is_periodic:
        largest, variation = kernel_bounds(problem)[:, average]
        return np.where(modes > 0, np.minimum(largest, variation / problem.domain.wavenumber(modes.clip(1))), 1.0)
    last = 2 * COUPLED_MODES
    passed = np.abs(fields.member.coupling(average, np.arange(last + 1)).diagonal())
    envelope = np.maximum.accumulate(passed[::-1])[::-1]
    return envelope[np.minimum(modes, last)] / np.maximum(1, modes / last) ** 2


def _require_forward_diffusion(fields: SeriesFields) -> None:
    species, lengths = fields.state.species, fields.member.delays.lengths
    terms = [
        p for p in fields.partials[-1] if p.key.order == 2 and p.key.channel < species and lengths[p.key.delay] <= 0
    ]
    if not terms:
        return
    every = math.ceil(terms[0].values.size / _DIFFUSION_POINTS)
    directions = fields.state.basis.directions
    diffusion = np.zeros((len(directions), len(terms[0].values.ravel()[::every]), species, species))
    for row, key, values in terms:
        diffusion[:, :, row, key.channel] += np.outer(np.prod(directions**key.orders, axis=1), values.ravel()[::every])
    rates = np.linalg.eigvals(diffusion * fields.mass[:, None])
    if rates.real.min() < -_BACKWARD * np.abs(rates).max():
        raise BranchEnded("ill-posed", "Diffusion runs backward on part of the solution: the model is ill-posed there.")
