"""What waves do that are much shorter than a profile's own features.

They see the coefficients as frozen, so the theory of the modal path applies at each place. It tells whether the
problem is ill-posed or has infinitely many unstable roots, and else which is the shortest wave that can grow. A mesh
that does not resolve that wave could miss an unstable root without a sign.
"""

from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.discretisation.chebyshev.equations import Motion
from hopfscope.discretisation.chebyshev.kernels import wave_response
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.domains.interval import Interval
from hopfscope.models.linearisation import LinearTerms
from hopfscope.numerics.tolerances import TINY
from hopfscope.profiles.linearised import LinearisedProfile
from hopfscope.roots.counting import count_stack
from hopfscope.roots.deflation import loop_rate
from hopfscope.roots.instant import eliminated
from hopfscope.spectrum.high_modes import Regime, classify_high_modes

_NODES_PER_RADIAN, _SPARE_NODES = 0.6, 8
"""An element shows a wave with this degree for each radian across it, and these. Chebyshev series need a half."""
_RUNG, _MOST_RUNGS, _MARGIN = 1.04, 200, 2e-3
"""The wave numbers that are tried rise by this factor. Growth is raised by the margin, so no band lies between two."""
_PLACES_PER_ELEMENT = 6


class FineScales(NamedTuple):
    regime: Regime
    wavenumbers: Floats
    """The largest that grows in each element, in radians over the domain, or 0 if the element resolves them all."""

    def unresolved(self, mesh: Mesh) -> np.ndarray:
        """Mark the elements that are too coarse for their wave number."""
        return np.asarray(self.wavenumbers > _resolved_wavenumbers(mesh))


def _resolved_wavenumbers(mesh: Mesh) -> Floats:
    return np.asarray((np.array(mesh.degrees) - _SPARE_NODES) / (_NODES_PER_RADIAN * mesh.widths))


def degrees_for(mesh: Mesh, wavenumbers: Floats) -> Integers:
    """The degree at which each element shows its wave number."""
    return np.ceil(_SPARE_NODES + _NODES_PER_RADIAN * mesh.widths * wavenumbers).astype(np.int64)


def _local_terms(linear: LinearisedProfile) -> Floats:
    """terms[node, order, delay, row, column]: the slopes of the rates along the species and their derivatives.

    The zero root of a law that holds at every place is moved to −1.
    """
    collocation = linear.profile.collocation
    (count, size), (channels, delays, orders) = collocation.shape, collocation.equations.input_table
    terms, own = np.zeros((size, 3, len(collocation.delays.lengths), count, count)), channels < count
    terms[:, orders[own], delays[own], :, channels[own]] = linear.slopes[:count, own].transpose(1, 2, 0)
    for k in np.flatnonzero(~own & (delays > 0)):
        inner = linear.slopes[collocation.equations.integrand_index(channels[k] - count)]
        for i in np.flatnonzero(own & (orders + orders[k] <= 2)):
            terms[:, orders[i] + orders[k], delays[k], :, channels[i]] += (linear.slopes[:count, k] * inner[i]).T
    laws = collocation.system.laws(collocation.absent(linear.profile.values))
    if laws.pointwise:
        weights = laws.weights(collocation.named)[: laws.pointwise]
        terms[:, 0, 0] -= np.linalg.pinv(weights) @ weights
    return terms


def _frozen(linear: LinearisedProfile, terms: Floats, nodes: Integers, wavenumbers: Floats) -> Complexes:
    """matrices[node, wave number, delay, row, column] for the wave e^(g + ikx)."""
    collocation = linear.profile.collocation
    equations, count = collocation.equations, collocation.shape[0]
    tilts = linear.tilts[linear.profile.mesh.owners[nodes], None]
    powers = (tilts + 1j * wavenumbers)[..., None] ** np.arange(3)
    matrices = np.einsum("pko,podij->pkdij", powers, terms[nodes])
    waves: list[Complexes] = []
    for m, kernel in enumerate(collocation.kernels):
        wave = np.zeros((*matrices.shape[:3], count), dtype=np.complex128)
        for (channel, delay, order, _), slope in zip(equations.inputs, linear.slopes.swapaxes(0, 1), strict=True):
            factor = slope[equations.integrand_index(m), nodes, None] * powers[..., order]
            if channel < count:
                wave[:, :, delay, channel] += factor
            elif channel < count + m and delay:
                wave[:, :, delay] += factor[..., None] * waves[channel - count][:, :, 0]
            elif channel < count + m:
                wave += factor[..., None, None] * waves[channel - count]
        if collocation.model.averages[m].is_local:
            waves.append(wave)
            continue
        waves.append(wave * (wave_response(kernel, wavenumbers)[:, None, None] if kernel else 0))
        for k in np.flatnonzero(equations.input_table[0] == count + m):
            factors = linear.slopes[:count, k, nodes].T[:, None] * powers[..., equations.inputs[k].order, None]
            matrices += factors[:, :, None, :, None] * waves[m][:, :, :, None]
    return np.asarray(matrices)


def _shortest_growing(linear: LinearisedProfile, terms: Floats, lowest: float, highest: float) -> Floats:
    """For each element, the largest wave number between these two at which the count is not that of the highest."""
    collocation, mesh = linear.profile.collocation, linear.profile.mesh
    fractions = (np.arange(_PLACES_PER_ELEMENT) + 0.5) / _PLACES_PER_ELEMENT
    nodes = (mesh.starts[:-1, None] + np.outer(mesh.degrees, fractions).round()).astype(np.int64).ravel()
    rungs = np.geomspace(lowest, highest, int(np.clip(np.log(highest / lowest) / np.log(_RUNG), 2, _MOST_RUNGS)))
    matrices, mass = _frozen(linear, terms, nodes, rungs / collocation.length), collocation.model.mass
    for i, motion in enumerate(collocation.equations.motions):
        own = terms[nodes, 0, :, i, i]
        # What only drifts is carried out of the domain, however fast it grows on the way.
        damping = (own[:, 0] + 1.1 * np.abs(own[:, 1:]).sum(axis=1) + _MARGIN).clip(0)
        matrices[:, :, 0, i, i] += (-damping if motion == Motion.DRIFT else _MARGIN * np.abs(own[:, 0]))[
            :, None
        ] * mass[i]
    stack = matrices.reshape(-1, *matrices.shape[2:])
    real = np.block([[stack.real, -stack.imag], [stack.imag, stack.real]]) if stack.imag.any() else stack.real
    delays = collocation.delays.with_lengths(np.tile(collocation.delays.lengths.clip(0), (len(real), 1)))
    counts = count_stack(*eliminated(real, delays, mass))[0].reshape(len(mesh.degrees), _PLACES_PER_ELEMENT, -1)
    return np.asarray(np.where((counts != counts[..., -1:]).any(axis=1), _RUNG * rungs, 0).max(axis=1))


def fine_scales(linear: LinearisedProfile, lowest: float = 0.0) -> FineScales:
    """Wave numbers are tried from the `lowest`, which by default is the first that some element does not resolve."""
    collocation, mesh = linear.profile.collocation, linear.profile.mesh
    terms, length, motions = _local_terms(linear), collocation.length, np.array(collocation.equations.motions)
    inner = terms[mesh.interior]
    local, drifting = inner[:, ::2].copy(), np.flatnonzero(motions == Motion.DRIFT)
    # Drift answers as little to a very short wave as diffusion does, which therefore stands in for it.
    local[:, 1, 0, drifting, drifting] = np.abs(inner[:, 1, 0, drifting, drifting]) * length
    delays = collocation.delays.with_lengths(np.tile(collocation.delays.lengths.clip(0), (len(local), 1)))
    regimes, cutoffs = classify_high_modes(
        LinearTerms(local, delays, Interval(np.full(len(local), length))), collocation.model.mass
    )
    worst = (Regime.ILL_POSED, Regime.INFINITE, Regime.UNDECIDED, Regime.FINITE)
    regime, none = next(regime for regime in worst if regime in regimes), np.zeros(len(mesh.degrees))
    if regime != Regime.FINITE:
        return FineScales(regime, none)
    highest, diffusions = np.pi * (cutoffs.max() + 1), np.abs(inner[:, 2, 0].diagonal(0, 1, 2))
    is_coupled = len(motions) > 1 and inner[:, 1].any()
    if (is_coupled or any(collocation.kernels)) and diffusions.any():
        least = max(diffusions[diffusions > 0].min(), 1e-6 * diffusions.max(), TINY)
        nonlocal_slopes = np.abs(linear.slopes[: len(motions), collocation.equations.input_table[0] >= len(motions)])
        rate = len(motions) * loop_rate(inner[:, 0]).max() + 4 * nonlocal_slopes.sum(axis=1).max(initial=0)
        across = np.abs(inner[:, 1] * (1 - np.eye(len(motions)))).max()
        highest = max(highest, length * (across / least + 2 * np.sqrt(rate / least)))
    lowest = lowest or _resolved_wavenumbers(mesh).min()
    return FineScales(regime, _shortest_growing(linear, terms, lowest, 1.1 * highest) if highest > lowest else none)
