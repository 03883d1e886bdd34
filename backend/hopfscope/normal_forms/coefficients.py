"""The coefficients of the amplitude equations, by projection on the critical eigenfunctions.

With the harmonics h(a, b) = Δ(λ_a + λ_b)⁻¹ B(a, b), every cubic coefficient is a multiple of

    G(a, b, c) = p·[C(a, b, c) + B(a, h(b, c)) + B(b, h(a, c)) + B(c, h(a, b))].

The coefficient of z_i |z_j|² in z_i′ is G(q_i, q_j, q̄_j), divided by the number of ways to permute equal arguments.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import NamedTuple, Protocol, Self, TypeVar

import numpy as np

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.core.work import Work
from hopfscope.models.laws import Laws, conservation_laws
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem
from hopfscope.normal_forms.coupled import CoupledWaves
from hopfscope.normal_forms.disk_waves import DiskWaves
from hopfscope.normal_forms.harmonics import Harmonic, harmonic, pole_factor
from hopfscope.normal_forms.held_waves import HeldWaves
from hopfscope.normal_forms.symmetry import waves_kind, why_no_form, why_not_alone
from hopfscope.normal_forms.taylor import taylor_of
from hopfscope.normal_forms.waves import Eigenfunction, Wave, Waves
from hopfscope.numerics.dense import normalised
from hopfscope.numerics.tolerances import ACCURACY
from hopfscope.spectrum.coupled import truncation_for

_BATCH, _SERIES_BATCH = 256, 32


class _Series(NamedTuple):
    """A coefficient has converged when half as many modes again change it by the fraction `settled` of its terms."""

    settled: float
    most: int
    modes: str


_COUPLED, _RADIAL = _Series(1e-5, 200, "coupled modes"), _Series(1e-7, 300, "radial modes")
_HELD = _Series(3e-7, 600, "modes")
"""Where a gradient stands in a product, that does not vanish at the ends, and the error falls only as count⁻³."""
_SPARE_RADIAL_MODES = 10
"""A harmonic needs about as many radial modes as the critical wave number on the unit disk, and these."""

RESONANT = "A harmonic of the critical mode is itself critical, and this resonance voids the cubic coefficient."
_CROSSING = "so the amplitude equation has a quadratic term: the branch crosses the constant state"
_QUADRATIC_BY_KERNEL = (
    f"The kernel breaks the symmetry between the pattern and its negative, {_CROSSING} and is not a pitchfork."
)
_QUADRATIC = f"No symmetry turns this mode into its negative, {_CROSSING}, and the bifurcation is transcritical."
NOT_SMOOTH = "The equations have no third derivative at this state, so there is no normal form."
ANISOTROPIC = (
    "The nonlinear terms are anisotropic: they change under a rotation. The amplitude equations rest on that "
    "symmetry, and are not given."
)
_ONE_WAY = (
    "The linear terms treat the two directions round the ring alike, but the others do not. The amplitude equations "
    "rest on that symmetry, and are not given."
)


class _Found(Protocol):
    """Coefficients at some points, which come from a series."""

    @property
    def void(self) -> np.ndarray: ...

    def is_near(self, other: Self, fraction: float) -> np.ndarray: ...


_FoundT = TypeVar("_FoundT", bound=_Found)


class CriticalRoots(NamedTuple):
    """A root iω at each point, and the mode to which it belongs."""

    mode: Integers
    omega: Floats

    def part(self, which: Integers) -> "CriticalRoots":
        return CriticalRoots(self.mode[which], self.omega[which])


@dataclass(frozen=True)
class Coefficients:
    """The terms of the amplitude equation of one root. The first axis of each field runs over the points."""

    cubic: Complexes
    scale: Floats
    """The sum of the moduli of the terms of `cubic`, against which it is small or not."""
    quadratic: Floats
    """The coefficient of z² for a real root, where it has one and the model has no kernel; else NaN."""
    drift: Complexes
    """drift[point, velocity] is the derivative of the root."""
    peaks: Floats
    """peaks[point, species] is the largest modulus of the eigenfunction."""
    void: np.ndarray
    """The reason why `cubic` has no meaning, or an empty string."""
    pole_factor: Floats = field(default_factory=lambda: np.ones(1))
    """Its product with `cubic` has no poles."""

    @property
    def is_degenerate(self) -> np.ndarray:
        return np.asarray((self.void != "") | (np.abs(self.cubic.real) <= ACCURACY * self.scale))

    def is_near(self, other: Self, fraction: float) -> np.ndarray:
        return np.asarray(np.abs(self.cubic - other.cubic) <= fraction * self.scale)


def cubic_terms(
    waves: Waves, laws: Laws, eigenfunction: Eigenfunction, b: Wave, summed: Wave | None = None
) -> tuple[Complexes, list[Harmonic]]:
    """The terms[term, point] of G(a, b, b̄), where a is the eigenfunction, and the harmonics that were solved for.

    `summed` takes the place of h(a, b).
    """
    a, c = eigenfunction.wave, waves.conjugate(b)
    terms, harmonics = [eigenfunction.project(waves.forcing(a, b, c))], []
    groupings = [(2, a, (a, c))] if b is a else [(1, a, (b, c)), (1, b, (a, c))]
    for times, single, pair in [*groupings, (1, c, (a, b))]:
        if summed and single is c:
            forced = summed
        else:
            harmonics.append(harmonic(waves, laws, *pair))
            forced = harmonics[-1].wave
        terms.append(times * eigenfunction.project(waves.forcing(single, forced)))
    return np.array(terms), harmonics


def broken_symmetry(waves: Waves) -> str:
    """The reason why there is no form where `Waves.breaks_symmetry`."""
    return _ONE_WAY if waves.domain.dimension == 1 else ANISOTROPIC


def _quadratic(waves: Waves, eigenfunction: Eigenfunction) -> Floats:
    """p·B(q, q)/2 for a real root, or NaN where that vanishes. In the user's units q's largest entry is positive."""
    wave, adjoint = eigenfunction
    if wave.rate.all():
        return np.full(len(wave.rate), np.nan)
    square = waves.forcing(wave, wave)
    size = (np.abs(adjoint).sum(axis=1) * np.abs(square.values).sum(axis=1)).sum(axis=0)
    term = eigenfunction.project(square)
    found = np.where((wave.rate == 0) & (np.abs(term) > ACCURACY * size), term.real / 2, np.nan)
    for at in np.flatnonzero(~np.isnan(found)):
        vector = (waves.model.units.sizes[:, None] * wave.values[: waves.species, :, at].real).ravel()
        found[at] *= np.sign(normalised(vector) @ vector)
    return np.asarray(found / waves.lengths(wave))


class _Question(NamedTuple):
    """What is asked of a batch of points."""

    laws: Laws
    own: CriticalRoots
    other: CriticalRoots
    velocities: Sequence[Floats]
    is_opposed: bool


def _drifts(waves: Waves, eigenfunction: Eigenfunction, velocities: Sequence[Floats]) -> Complexes:
    return np.reshape([waves.drift(eigenfunction, v) for v in velocities], (len(velocities), waves.points.shape[1])).T


def _without_form(waves: Waves, question: _Question, reasons: np.ndarray) -> Coefficients:
    drift = _drifts(waves, waves.eigenfunction(question.laws, *question.own), question.velocities)
    unknown = np.full(len(reasons), np.nan)
    peaks = np.tile(unknown, (waves.species, 1)).T
    return Coefficients(unknown + 0j, unknown, unknown, drift, peaks, reasons, unknown)


def _coefficients(waves: Waves, question: _Question) -> Coefficients:
    laws, own, other, velocities, is_opposed = question
    is_same = (own.mode == other.mode) & (own.omega == other.omega)
    eigenfunction = waves.eigenfunction(laws, *own)
    a = eigenfunction.wave
    b = a if is_same.all() else waves.eigenfunction(laws, *other).wave
    if is_opposed:
        b, is_same = waves.reflected(b), np.zeros_like(is_same)
    terms, harmonics = cubic_terms(waves, laws, eigenfunction, b)
    is_real = (other.omega == 0) & (waves.reflected(b).modes == b.modes).all(axis=0)
    divisor = np.where(is_real, np.where(is_same, 6, 2), np.where(is_same, 2, 1)) * waves.lengths(b) ** 2
    not_smooth = taylor_of(waves.model).at_kink(waves.points) | ~np.isfinite(terms[0])
    quadratic, has_kernel = _quadratic(waves, eigenfunction), waves.model.has_kernel
    faults = {
        NOT_SMOOTH: not_smooth,
        broken_symmetry(waves): waves.breaks_symmetry(a),
        _QUADRATIC_BY_KERNEL if has_kernel else _QUADRATIC: ~np.isnan(quadratic),
        RESONANT: np.any([each.is_resonant for each in harmonics], axis=0),
    }
    void = np.select(list(faults.values()), list(faults), "").astype(object)
    return Coefficients(
        cubic=terms.sum(axis=0) / divisor,
        scale=np.abs(terms).sum(axis=0) / divisor,
        quadratic=np.where(void == _QUADRATIC, quadratic, np.nan),
        drift=_drifts(waves, eigenfunction, velocities),
        peaks=(waves.peaks(a) / waves.lengths(a)).T,
        void=void,
        pole_factor=pole_factor(harmonics, a),
    )


def converged(
    problem: Problem,
    points: Floats,
    modes: tuple[int, ...],
    harmonics: int,
    compute: Callable[[Waves], _FoundT],
    work: Work,
) -> _FoundT:
    """What `compute` finds with the waves that serve these points, which hold so many harmonics of these modes.

    Where a product of waves is a series, that is lengthened until the result stands still.
    """
    model, kind, mode = problem.model, waves_kind(problem.model.domain), max(modes)
    waves_with: Callable[[int], Waves]
    if model.has_coupling_kernel and mode:
        waves_with, series = partial(CoupledWaves, model, points, problem), _COUPLED
        size = truncation_for(harmonics * mode)
    elif kind is DiskWaves:
        waves_with, series = partial(DiskWaves, model, points), _RADIAL
        size = int(model.domain.with_extent(1.0).wavenumber(mode) * harmonics / 2) + _SPARE_RADIAL_MODES
    elif kind is HeldWaves:
        waves_with, series = partial(HeldWaves, model, points, modes), _HELD
        size = min((harmonics + 1) * mode + 16, _HELD.most)
    else:
        return compute(kind(model, points))
    before: _FoundT | None = None
    while True:
        work.check()
        found = compute(waves_with(size))
        is_open = found.void == ""
        if before is not None:
            is_open &= ~found.is_near(before, series.settled)
        if not is_open.any() or size >= series.most:
            found.void[is_open] = f"The coefficients still changed with {series.most} {series.modes}, the limit."
            return found
        size, before = min(size * 3 // 2, series.most), found


def sums_a_series(model: Model, mode: int) -> bool:
    """Whether a coefficient of this mode has to be `converged`."""
    return bool(model.has_coupling_kernel and mode) or waves_kind(model.domain) in (DiskWaves, HeldWaves)


def lacking_forms(problem: Problem, points: Floats, own: Integers, other: Integers) -> np.ndarray:
    """At each point, the reason why these two modes have no normal form, or an empty string."""
    domain, reasons = Waves(problem.model, points).domain, np.full(len(own), "", dtype=object)
    for pair in set(zip(own.tolist(), other.tolist(), strict=True)):
        at = np.flatnonzero((own == pair[0]) & (other == pair[1]))
        if reason := why_no_form(domain, pair[0]) or why_no_form(domain, pair[1]):
            reasons[at] = reason
        elif domain.dimension > 1:
            here = domain.with_sizes(size[at] for size in domain.sizes)
            sentences = zip(*(why_not_alone(here, mode, pair) for mode in dict.fromkeys(pair)), strict=True)
            reasons[at] = [next(filter(None, both), "") for both in sentences]
    return reasons


def alike(kinds: Integers) -> list[Integers]:
    """The indices of the columns, in groups of equal ones."""
    if (kinds == kinds[:, :1]).all():
        return [np.arange(kinds.shape[1])]
    _, groups = np.unique(kinds, axis=1, return_inverse=True)
    return [np.flatnonzero(groups == group) for group in range(groups.max() + 1)]


def batches_of(problem: Problem, own: CriticalRoots, other: CriticalRoots, lacks: np.ndarray) -> Iterator[Integers]:
    """The indices of the points, in groups that one `Waves` can serve."""
    is_series = waves_kind(problem.model.domain) in (DiskWaves, HeldWaves)
    # A kernel keeps what is uniform so.
    is_coupled = problem.model.has_coupling_kernel & (own.mode + other.mode > 0)
    for members in alike(np.array([lacks, is_coupled, own.mode * is_series, other.mode * is_series])):
        size = 1 if is_coupled[members[0]] else _SERIES_BATCH if is_series else _BATCH
        yield from (members[start : start + size] for start in range(0, len(members), size))


def cubic_coefficients(
    problem: Problem,
    points: Floats,
    own: CriticalRoots,
    other: CriticalRoots,
    velocities: Sequence[Floats],
    work: Work,
    *,
    is_opposed: bool = False,
    lacking: np.ndarray | None = None,
) -> Coefficients:
    """At each point, the coefficient of z|w|² in z′, where z and w are the amplitudes of the roots `own` and `other`.

    The columns of `points` hold a state and all the parameters. The root's drift is found for each of `velocities`.
    Where a mode is two waves, z belongs to one of them, and w to the same or, if it `is_opposed`, to the other.
    `lacking` replaces what `lacking_forms` says.
    """
    model, parts, done = problem.model, [], 0
    varied = np.flatnonzero((problem.values != points[len(model.species) :].T).any(axis=0))
    laws = conservation_laws(problem, varied.tolist())
    reasons = lacking_forms(problem, points, own.mode, other.mode) if lacking is None else lacking
    batches = list(batches_of(problem, own, other, reasons != ""))
    for part in batches:
        work.report(done / points.shape[1], "normal forms")
        question = _Question(laws, own.part(part), other.part(part), [v[:, part] for v in velocities], is_opposed)
        with np.errstate(all="ignore"):
            if reasons[part[0]]:
                parts.append(_without_form(Waves(model, points[:, part]), question, reasons[part]))
            else:
                modes = int(own.mode[part[0]]), int(other.mode[part[0]])
                compute = partial(_coefficients, question=question)
                parts.append(converged(problem, points[:, part], modes, 2, compute, work))
        done += len(part)
    order = np.argsort(np.concatenate(batches))
    return Coefficients(*(np.concatenate([getattr(p, f.name) for p in parts])[order] for f in fields(Coefficients)))
