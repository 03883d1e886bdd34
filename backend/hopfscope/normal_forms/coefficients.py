"""The coefficients of the amplitude equations, by projection on the critical eigenfunctions.

With the harmonics h(a, b) = Δ(λ_a + λ_b)⁻¹ B(a, b), every cubic coefficient is a multiple of

    G(a, b, c) = p·[C(a, b, c) + B(a, h(b, c)) + B(b, h(a, c)) + B(c, h(a, b))].

The coefficient of z_i |z_j|² in z_i′ is G(q_i, q_j, q̄_j), divided by the number of ways to permute equal arguments.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.core.work import Work
from hopfscope.domains.domain import Domain
from hopfscope.models.laws import Laws, conservation_laws
from hopfscope.models.problem import Problem
from hopfscope.normal_forms.coupled import CoupledWaves
from hopfscope.normal_forms.harmonics import harmonic
from hopfscope.normal_forms.taylor import taylor_of
from hopfscope.normal_forms.waves import Eigenfunction, Waves
from hopfscope.numerics.tolerances import ACCURACY
from hopfscope.spectrum.coupled import truncation_for

_BATCH = 256
_SETTLED = 1e-5
"""With a kernel, a coefficient has converged when half as many modes again change it by this fraction of its terms."""
_HIGHEST_COUPLED_MODE = 200

RESONANT = "A harmonic of the critical mode is itself critical, and this resonance voids the cubic coefficient."
QUADRATIC = (
    "The kernel breaks the symmetry between the pattern and its negative, so the amplitude equation has a quadratic "
    "term: the branch crosses the constant state and is not a pitchfork."
)
NOT_SMOOTH = "The equations have no third derivative at this state, so there is no normal form."
UNSETTLED = f"The coefficients still changed with {_HIGHEST_COUPLED_MODE} coupled modes, the limit."


class CriticalRoots(NamedTuple):
    """A root iω at each point, and the mode to which it belongs."""

    mode: Integers
    omega: Floats

    def part(self, which: slice) -> "CriticalRoots":
        return CriticalRoots(self.mode[which], self.omega[which])


@dataclass(frozen=True)
class Coefficients:
    """The terms of the amplitude equation of one root. The first axis of each field runs over the points."""

    cubic: Complexes
    scale: Floats
    """The sum of the moduli of the terms of `cubic`, against which it is small or not."""
    drift: Complexes
    """drift[point, velocity] is the derivative of the root."""
    peaks: Floats
    """peaks[point, species] is the largest modulus of the eigenfunction."""
    void: np.ndarray
    """The reason why `cubic` has no meaning, or an empty string."""

    @property
    def is_degenerate(self) -> np.ndarray:
        return np.asarray((self.void != "") | (np.abs(self.cubic.real) <= ACCURACY * self.scale))


def why_no_form(domain: Domain, mode: int) -> str:
    """The reason why a root of this mode has no normal form, or an empty string."""
    if (count := domain.multiplicity(mode)) != 1:
        return f"Mode {domain.mode_name(mode)} stands for {count} eigenfunctions, and has no normal form yet."
    return "" if domain.has_product else f"Mode {domain.mode_name(mode)} has no normal form yet on this domain."


def _has_quadratic_term(waves: Waves, eigenfunction: Eigenfunction) -> np.ndarray:
    """Mark the points with a real root whose amplitude equation has the term p·B(q, q)·z²."""
    wave, adjoint = eigenfunction
    square = waves.forcing(wave, wave)
    size = (np.abs(adjoint).sum(axis=1) * np.abs(square.values).sum(axis=1)).sum(axis=0)
    return np.asarray((wave.rate == 0) & (np.abs(eigenfunction.project(square)) > ACCURACY * size))


def _coefficients(
    waves: Waves, laws: Laws, own: CriticalRoots, other: CriticalRoots, velocities: Sequence[Floats]
) -> Coefficients:
    is_same = (own.mode == other.mode) & (own.omega == other.omega)
    eigenfunction = waves.eigenfunction(*own)
    drift = np.reshape([waves.drift(eigenfunction, v) for v in velocities], (len(velocities), len(is_same))).T
    reasons = {mode: why_no_form(waves.domain, mode) for mode in np.union1d(own.mode, other.mode).tolist()}
    lacking = np.array([reasons[j] or reasons[k] for j, k in zip(own.mode.tolist(), other.mode.tolist(), strict=True)])
    if all(reasons.values()):
        unknown = np.full(len(is_same), np.nan)
        return Coefficients(
            unknown + 0j, unknown, drift, np.tile(unknown, (waves.species, 1)).T, lacking.astype(object)
        )
    a = eigenfunction.wave
    b = a if is_same.all() else waves.eigenfunction(*other).wave
    c = b.conjugate()
    terms, resonant = [eigenfunction.project(waves.forcing(a, b, c))], np.zeros_like(is_same)
    groupings = [(2, a, (a, c))] if b is a else [(1, a, (b, c)), (1, b, (a, c))]
    for times, single, pair in [*groupings, (1, c, (a, b))]:
        forced, is_resonant = harmonic(waves, laws, *pair)
        terms.append(times * eigenfunction.project(waves.forcing(single, forced)))
        resonant |= is_resonant
    permutations = np.where(other.omega == 0, np.where(is_same, 6, 2), np.where(is_same, 2, 1))
    not_smooth = taylor_of(waves.model).at_kink(waves.points) | ~np.isfinite(terms[0])
    faults = [lacking != "", not_smooth, _has_quadratic_term(waves, eigenfunction), resonant]
    # An amplitude is by convention that of an eigenfunction of length 1 in the user's units.
    units = waves.model.units.sizes[:, None, None]
    own_length, other_length = (np.linalg.norm(units * w.values[: waves.species], axis=(0, 1)) for w in (a, b))
    return Coefficients(
        cubic=np.sum(terms, axis=0) / permutations / other_length**2,
        scale=np.abs(terms).sum(axis=0) / permutations / other_length**2,
        drift=drift,
        peaks=(waves.peaks(a) / own_length).T,
        void=np.select(faults, [lacking, NOT_SMOOTH, QUADRATIC, RESONANT], "").astype(object),
    )


def _coupled_coefficients(
    problem: Problem, point: Floats, laws: Laws, own: CriticalRoots, other: CriticalRoots, velocities: Sequence[Floats]
) -> Coefficients:
    """The coefficients at one point, from more and more modes until they converge."""
    highest, before = truncation_for(2 * int(max(own.mode[0], other.mode[0]))), np.inf
    while True:
        found = _coefficients(CoupledWaves(problem.model, point, problem, highest), laws, own, other, velocities)
        if found.void[0] or abs(found.cubic[0] - before) <= _SETTLED * found.scale[0]:
            return found
        if highest >= _HIGHEST_COUPLED_MODE:
            found.void[0] = UNSETTLED
            return found
        highest, before = min(highest * 3 // 2, _HIGHEST_COUPLED_MODE), found.cubic[0]


def cubic_coefficients(
    problem: Problem, points: Floats, own: CriticalRoots, other: CriticalRoots, velocities: Sequence[Floats], work: Work
) -> Coefficients:
    """At each point, the coefficient of z|w|² in z′, where z and w are the amplitudes of the roots `own` and `other`.

    The columns of `points` hold a state and all the parameters. The root's drift is found for each of `velocities`.
    """
    model, parts = problem.model, []
    varied = np.flatnonzero((problem.values != points[len(model.species) :].T).any(axis=0))
    laws, size = conservation_laws(problem, varied.tolist()), 1 if model.has_kernel else _BATCH
    for start in range(0, points.shape[1], size):
        work.report(start / points.shape[1], "normal forms")
        part = slice(start, start + size)
        arguments = laws, own.part(part), other.part(part), [velocity[:, part] for velocity in velocities]
        with np.errstate(all="ignore"):
            if model.has_kernel:
                parts.append(_coupled_coefficients(problem, points[:, part], *arguments))
            else:
                parts.append(_coefficients(Waves(model, points[:, part]), *arguments))
    return Coefficients(*(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Coefficients)))
