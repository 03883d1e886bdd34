"""The harmonics h(a, b) = Δ(λ_a + λ_b)⁻¹B(a, b) that two waves force, also where Δ is singular.

At a singular Δ the harmonic is the limit of Δ(λ)⁻¹f(λ). For a left null vector p the limit exists only if p·f = 0, and
it then satisfies p·Δ′h = p·f′. For a conserved quantity, that is the harmonic which leaves the quantity unchanged.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.models.laws import Laws
from hopfscope.normal_forms.waves import Eigenfunction, Wave, Waves
from hopfscope.numerics.dense import row_sizes
from hopfscope.numerics.generic import generic_vector

_CRITICAL = 1e-7
"""A root that is within this fraction of a frequency lies on it, since a critical point is located no better."""
_SUSPECT = 1e-2 / _CRITICAL
"""A matrix that magnifies a generic vector this much may have a singular value below `_CRITICAL`."""
_UNFORCED = 1e-6
"""A part of the forcing that is below this fraction of its terms comes from errors in the point or from rounding."""
_PHASE_STEP = 1e-5
"""A central difference in λ changes λτ by this much at the longest delay. It is the cube root of the rounding error."""


class Harmonic(NamedTuple):
    wave: Wave
    is_resonant: NDArray[np.bool_]
    """The points at which it has a pole instead of a limit."""
    clearances: Floats
    """clearances[system, point] is about the least singular value, with the sign of the determinant if that is real."""


def _solve(matrices: Complexes, forcings: Complexes) -> tuple[Complexes, Floats]:
    """The solutions[system, row], which are NaN where there is none, and the clearance of each system."""
    size, (signs, logarithms) = matrices.shape[-1], np.linalg.slogdet(matrices)
    is_regular = np.isfinite(logarithms)
    right_sides = np.stack(np.broadcast_arrays(forcings, generic_vector(size)), axis=-1)
    solved = np.linalg.solve(np.where(is_regular[:, None, None], matrices, np.eye(size)), right_sides)
    clearances = np.copysign(is_regular / np.abs(solved[..., 1]).max(axis=1), signs.real)
    return np.where(is_regular[:, None], solved[..., 0], np.nan), clearances


def _left_null_spaces(deltas: Complexes, slopes: Complexes, frequencies: Floats, permanent: Integers) -> Complexes:
    """bases[system, row, k], whose columns are orthonormal vectors p̄ with pΔ = 0, one for each root at λ, and zeros.

    It is known that `permanent` roots lie there, as those of conserved quantities do.
    """
    left, singular, right = np.linalg.svd(deltas)
    pairings = np.abs(np.einsum("srk,src,skc->sk", left.conj(), slopes, right.conj()))
    # A small singular value without a root nearby comes from terms that cancel, as in a fast reversible reaction.
    is_near = singular <= np.maximum(_CRITICAL * frequencies[:, None] * pairings, _CRITICAL**2)
    is_permanent = np.arange(singular.shape[1])[::-1] < permanent[:, None]
    return np.asarray(left * ((is_near & (singular < _CRITICAL)) | is_permanent)[:, None])


def _forcing_slope(waves: Waves, a: Wave, b: Wave) -> Complexes:
    """The derivative of B(a, b) in λ_b, on which it depends only through the delays."""
    longest = waves.delays.lengths.max(axis=1)
    step = _PHASE_STEP / np.where(longest > 0, longest, 1.0)
    ahead, behind = (waves.forcing(a, b._replace(rate=b.rate + sign * step)).values for sign in (1, -1))
    return waves.to_systems((ahead - behind) / (2 * step))


def _forcing_sizes(waves: Waves, forcing: Wave, a: Wave, b: Wave) -> Floats:
    """The size of the terms of B(a, b). If they cancel there, they do not in B(a, b̄), so the two are added."""
    terms = (np.abs(forcing.values) + np.abs(waves.forcing(a, waves.conjugate(b)).values)).sum(axis=1, keepdims=True)
    return waves.to_systems(np.broadcast_to(terms, forcing.values.shape))


def harmonic(waves: Waves, laws: Laws, a: Wave, b: Wave) -> Harmonic:
    """The wave h(a, b)."""
    rate, modes, values = forcing = waves.forcing(a, b)
    deltas, slopes, sizes = waves.scaled_systems(rate, modes)
    forcings = waves.to_systems(values) / sizes
    solutions, clearances = _solve(deltas, forcings)
    suspect = (np.abs(clearances) < 1 / _SUSPECT) & np.isfinite(deltas).all(axis=(1, 2))
    zero_roots = np.where(modes == 0, laws.count, laws.everywhere.count) * (rate == 0)
    permanent = waves.to_systems(zero_roots[None]).sum(axis=1)
    singular = np.flatnonzero(suspect | ((permanent > 0) & np.isfinite(solutions).all(axis=1)))
    resonant = np.zeros(len(deltas), dtype=np.bool_)
    if len(singular):
        frequencies = np.resize(np.abs(a.rate) + np.abs(b.rate), len(deltas))
        frequencies[frequencies == 0] = 1.0
        bases = _left_null_spaces(deltas[singular], slopes[singular], frequencies[singular], permanent[singular])
        adjoints, forcing_slopes = bases.conj().swapaxes(1, 2), _forcing_slope(waves, a, b) / sizes
        # Adding the conditions p·Δ′h = p·f′ to the redundant equations makes the system regular.
        conditions = adjoints @ np.concatenate([slopes, forcing_slopes[..., None]], axis=-1)[singular]
        added = bases @ (conditions / row_sizes(conditions[..., :-1])[..., None])
        # The part p·f is taken out, since a row of zeros would magnify its rounding error.
        along = adjoints @ forcings[singular, :, None]
        rest = forcings[singular] - (bases @ along)[..., 0]
        solutions[singular], regular = _solve(deltas[singular] + added[..., :-1], rest + added[..., -1])
        clearances[singular] = np.where(permanent[singular] > 0, regular, clearances[singular])
        terms = (_forcing_sizes(waves, forcing, a, b) / sizes)[singular].max(axis=1)
        is_forced = np.abs(along).max(axis=(1, 2)) > _UNFORCED * terms
        resonant[singular] = is_forced | (bases.any(axis=(1, 2)) & ~np.isfinite(solutions[singular]).all(axis=1))
    wave, by_point = Wave(rate, modes, waves.from_systems(solutions)), (-1, len(rate))
    return Harmonic(wave, np.asarray(resonant.reshape(by_point).any(axis=0)), clearances.reshape(by_point))


def pole_factor(harmonics: Sequence[Harmonic], critical: Wave) -> Floats:
    """At each point a number that passes through zero where one of these harmonics that is steady has a pole.

    A harmonic that oscillates has a complex determinant, which a curve passes by.
    """
    modes = np.concatenate([each.wave.modes[: len(each.clearances)] for each in harmonics])
    clearances = np.concatenate([np.where(each.wave.rate == 0, each.clearances, np.inf) for each in harmonics])
    # The system of a real critical root is singular all along its curve.
    clearances[(critical.rate == 0) & (modes == critical.modes[0])] = np.inf
    is_earlier = np.tri(len(modes), k=-1, dtype=np.bool_)[..., None] & np.isfinite(clearances)
    clearances[(is_earlier & (modes[:, None] == modes)).any(axis=1)] = np.inf
    return np.asarray(np.sign(clearances).prod(axis=0) / np.hypot(1, 1 / np.abs(clearances).min(axis=0)))


def slaved_harmonic(waves: Waves, laws: Laws, eigenfunction: Eigenfunction, a: Wave, b: Wave) -> Wave:
    """The harmonic h(a, b) where it is a single wave with the same Δ as the eigenfunction, less its part along q.

    That part belongs to an amplitude. What is left solves Δh = B − (p·B)Δ′q with p·Δ′h = 0.
    """
    rate, modes, values = waves.forcing(a, b)
    deltas, slopes, sizes = waves.critical_systems(laws, rate, modes)
    forcings, adjoints = waves.to_systems(values) / sizes, waves.to_systems(eigenfunction.adjoint) * sizes
    columns = (slopes @ waves.to_systems(eigenfunction.wave.values)[..., None])[..., 0]
    border = columns[..., None] * (adjoints[:, None] @ slopes)
    rest = forcings - columns * (adjoints * forcings).sum(axis=1, keepdims=True)
    solutions, _ = _solve(deltas + border / np.abs(border).max(axis=(1, 2), keepdims=True), rest)
    return Wave(rate, modes, waves.from_systems(solutions))
