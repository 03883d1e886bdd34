"""What the finest modes do: they die out, grow at a bounded rate, or grow without bound.

A comparison matrix settles most cases, in the species' own basis or in that of the eigenvectors of the diffusion
matrix. Otherwise the limit μ → ∞ is examined. Where some species do not diffuse, the roots tend to those of a limit
problem, and the cut-off is the horizon: the mode at which diffusion is a million times faster than any reaction.

Only the local terms matter here, since an average smooths the finest modes away. In this module `local` is the array
[point, part, delay, row, column] whose part 0 holds the reactions A_j, and whose part 1 holds the diffusions D_j.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats, Integers
from hopfscope.delays.delay import Delays
from hopfscope.delays.transforms import DelayKind
from hopfscope.models.linearisation import LinearTerms
from hopfscope.numerics.tolerances import NEGLIGIBLE, TINY
from hopfscope.roots.assembly import assemble_with
from hopfscope.roots.counting import count_stack
from hopfscope.roots.deflation import loop_rate
from hopfscope.roots.instant import eliminated
from hopfscope.spectrum.comparison import HIGHEST_MODE, comparison_cutoffs
from hopfscope.spectrum.instant_block import with_damping_rows

_HORIZON = 1e6
_MEMORY_HORIZON = 100.0
"""Where diffusion outweighs its own memory, the horizon is where the excess is this many times any reaction."""
_STRONG_MEMORY, _FAR_BEYOND = 1e3, 1e2
"""With instant species, delayed terms that grow to the first multiple of the reactions bring the horizon in to there.
Growth is compared between the horizon and the second multiple of it."""
_LEAST_MEMORY_MARGIN = 1e-4
"""An excess below this fraction of the diffusion is not told from none, since the phases are only sampled."""
_DEFECTIVE = 1e-10
"""Eigenvectors of length 1 whose determinant is below this are no basis."""
_PHASES = np.concatenate([np.pi * np.array([1, 0, 1 / 2, 1 / 3, 2 / 3]), 3.8832220774509327 * np.arange(1, 124) ** 2])
"""Phases of the longest memory: the likeliest first, and then a sequence that fills the circle, or the torus."""
_NEAR_THE_HORIZON = 1 - 0.0837 * np.arange(8)
"""The fractions of the horizon that are examined. Waves meet a delay in changing phases, so one would not do."""


class Regime(IntEnum):
    FINITE = 0
    """Only finitely many modes grow."""
    INFINITE = 1
    """Infinitely many modes grow, at a bounded rate."""
    ILL_POSED = 2
    """The finer a mode is, the faster it grows, without bound."""
    UNDECIDED = 3
    """The finest modes are on the edge of stability, or the terms are not finite."""


class HighModes(NamedTuple):
    regimes: NDArray[np.int8]
    """The `Regime` at each point."""
    cutoffs: Integers
    """The mode above which none grows. It is 0 where the regime is not `FINITE`."""


def _merged(terms: LinearTerms) -> LinearTerms:
    """The local terms, with those of equal delays gathered in the first of them."""
    local, (kinds, lengths) = terms.coefficients[:, :2].copy(), terms.delays
    readers = terms.delays.readers
    for place, j in enumerate(readers):
        for earlier in readers[:place]:
            is_alike = kinds[j] == kinds[earlier] < DelayKind.SHAPE
            same = (lengths[:, j] == lengths[:, earlier]) & (is_alike | (lengths[:, j] == 0))
            local[same, :, earlier] += local[same, :, j]
            local[same, :, j] = 0
    return terms._replace(coefficients=local)


def _in_eigenbasis(terms: LinearTerms) -> LinearTerms:
    """Real terms that the comparison test cannot tell from these ones in the eigenbasis of D_0."""
    local = terms.coefficients
    vectors, identity = np.linalg.eig(local[:, 1, 0]).eigenvectors, np.eye(local.shape[-1])
    vectors[np.abs(np.linalg.det(vectors)) < _DEFECTIVE] = identity
    turned = np.linalg.inv(vectors)[:, None, None] @ local @ vectors[:, None, None]
    sizes = np.abs(turned)
    sizes[:, :, 0] = np.where(identity, turned[:, :, 0].real, sizes[:, :, 0])
    return terms._replace(coefficients=sizes)


def _rate(matrices: Floats) -> Floats:
    """A size of matrices[point, term] that is free of the units of the species, unless there is no feedback loop."""
    rate = loop_rate(matrices)
    return np.where(rate > 0, rate, np.abs(matrices).sum(axis=1).max(axis=(1, 2)))


def _grows_without_bound(local: Floats, rate: Floats, unit: Floats) -> NDArray[np.bool_]:
    """For a singular D_0, whether the undelayed roots run off to the right, or the delayed terms outgrow the rest.

    The latter is an equation of advanced type, whose roots run off like log μ. Each is seen by comparing two large
    values of μ, in multiples of the `unit` at which diffusion is as fast as the reactions.
    """
    undelayed = [local[:, 0, 0] - (scale * unit)[:, None, None] * local[:, 1, 0] for scale in (1e5, 1e9)]
    near, far = (np.linalg.eigvals(matrix).real.max(axis=1) for matrix in undelayed)
    runaway = (far > 1.8 * np.abs(near)) & (far > rate)
    phases = np.exp(1j * np.arange(1, local.shape[2]))[:, None, None]

    def loop_gain(speed: float, scale: float) -> Floats:
        matrices = local[:, 0] - (scale * unit)[:, None, None, None] * local[:, 1]
        present = assemble_with(matrices[:, :1], np.ones(1), (1 + 0.3j) * speed * rate)
        return np.abs(np.linalg.eigvals(np.linalg.solve(present, (matrices[:, 1:] * phases).sum(axis=1)))).max(axis=1)

    for near, far in ((loop_gain(1e3, 1e7), loop_gain(1e4, 1e11)), (loop_gain(1e2, 1e4), loop_gain(1e4, 1e8))):
        runaway |= (far > 2 * near) & (far > 1e-2)
    return runaway


def _memory_margin(diffusion: Floats, delays: Delays, zeros: Integers) -> Floats:
    """The least real part over ω of an eigenvalue of Σ_j D_j·T_j(iω), leaving out as many as D_0 has `zeros`."""
    longest = np.where(diffusion.any(axis=(2, 3)), delays.lengths, 0).max(axis=1)
    margin = np.full(len(diffusion), np.inf)
    for phase in _PHASES:
        left = np.flatnonzero(margin >= 0)
        if not len(left):
            break
        transforms = delays.at(left).transforms(1j * phase / longest[left])
        values = np.linalg.eigvals((diffusion[left] * transforms[..., None, None]).sum(axis=1))
        moving = np.abs(values).argsort(axis=1).argsort(axis=1) >= zeros[left, None]
        noise = NEGLIGIBLE * np.abs(diffusion[left]).max(axis=(1, 2, 3))[:, None]
        parts = np.where(np.abs(values.real) > noise, values.real, 0.0)
        margin[left] = np.minimum(margin[left], np.where(moving | (parts < 0), parts, np.inf).min(axis=1))
    return margin


class _Diffusion(NamedTuple):
    """What the eigenvalues of the undelayed diffusion matrix D_0 show at each point."""

    is_backward: NDArray[np.bool_]
    is_wavelike: NDArray[np.bool_]
    """Species that do not move are harmless, but any other singularity, or a rotation, makes waves of some kind."""
    zeros: Integers
    slowest: Floats
    """The least modulus of an eigenvalue that is not zero."""


def _diffusion(local: Floats) -> _Diffusion:
    values = np.linalg.eigvals(local[:, 1, 0])
    noise = NEGLIGIBLE * np.abs(values).max(axis=1, keepdims=True)
    immobile = np.maximum(*((~local[:, 1, 0].any(axis=axis)).sum(axis=1) for axis in (1, 2)))
    slowest = np.where(np.abs(values) <= noise, np.inf, np.abs(values)).min(axis=1)
    return _Diffusion(
        is_backward=(values.real < -noise).any(axis=1),
        is_wavelike=(values.real <= noise).sum(axis=1) > immobile,
        zeros=(np.abs(values) <= noise).sum(axis=1),
        slowest=np.where(slowest < np.inf, slowest, _rate(local[:, 1])),
    )


def _regimes(grows: NDArray[np.bool_], is_doubtful: NDArray[np.bool_]) -> np.ndarray:
    return np.select([grows, is_doubtful], [Regime.INFINITE, Regime.UNDECIDED], Regime.FINITE)


def _in_the_limit(terms: LinearTerms) -> HighModes:
    """The regimes and the cut-offs where the comparison in the species' own basis has failed."""
    local, delays, domain = terms
    is_backward, is_wavelike, zeros, slowest = _diffusion(local)
    regimes = np.where(is_backward, Regime.ILL_POSED, Regime.FINITE).astype(np.int8)
    # A distributed delay has faded at the frequencies of the finest modes. It acts on their slow roots alone, and
    # those are counted at the horizon.
    sharp = local if delays.are_fixed else local * (delays.kinds == DelayKind.FIXED)[:, None, None]
    has_memory, rate = sharp[:, 1, 1:].any(axis=(1, 2, 3)), _rate(local[:, 0])
    has_fading_memory = (local != sharp)[:, 1].any(axis=(1, 2, 3))
    rate[rate == 0] = 1.0
    unit = rate / np.where(slowest > 0, slowest, np.inf)
    if len(odd := np.flatnonzero(~is_backward & (is_wavelike | (has_memory & (zeros > 0))))):
        regimes[odd[_grows_without_bound(sharp[odd], rate[odd], unit[odd])]] = Regime.ILL_POSED

    passes, cutoffs = np.zeros(len(local), dtype=np.bool_), np.zeros(len(local), dtype=np.int64)
    if len(regular := np.flatnonzero((regimes == Regime.FINITE) & (zeros == 0) & (local.shape[-1] > 1))):
        passes[regular], cutoffs[regular] = comparison_cutoffs(_in_eigenbasis(terms.at(regular)))

    horizon = _HORIZON * unit
    if len(lagging := np.flatnonzero((regimes == Regime.FINITE) & ~passes & has_memory)):
        margin = _memory_margin(sharp[lagging, 1], delays.at(lagging), zeros[lagging])
        regimes[lagging] = _regimes(margin < 0, margin < _LEAST_MEMORY_MARGIN * slowest[lagging])
        nearer = _MEMORY_HORIZON * rate[lagging] / margin.clip(TINY)
        horizon[lagging] = np.where((zeros > 0)[lagging] | has_fading_memory[lagging], horizon[lagging], nearer)

    far = (regimes == Regime.FINITE) & ~passes
    cutoffs[far] = np.ceil(domain.mode_at(horizon)[far]).clip(1, HIGHEST_MODE)
    for fraction in _NEAR_THE_HORIZON:
        if len(tried := np.flatnonzero(far & (regimes == Regime.FINITE) & (is_wavelike | (fraction == 1)))):
            matrices = local[tried, 0] - (fraction * horizon[tried])[:, None, None, None] * local[tried, 1]
            counts, _ = count_stack(matrices, delays.at(tried))
            regimes[tried] = _regimes(counts > 0, counts < 0)
    return HighModes(regimes, np.where(regimes == Regime.FINITE, cutoffs, 0))


def _with_instants(terms: LinearTerms, mass: Floats) -> HighModes:
    """The same for a model with instant species, which are eliminated at the horizon.

    What is left may be of a higher order in space, as the equation of Cahn and Hilliard is, or of none.
    """
    local, delays, domain = terms.coefficients[:, :2], terms.delays, terms.domain
    reactions, diffusion = np.abs(local).sum(axis=2).swapaxes(0, 1)
    rate = np.maximum(reactions[:, mass > 0].max(axis=(1, 2)), 1.0)
    drives = np.maximum(reactions.sum(axis=2), rate[:, None] * mass)
    unit = (drives / diffusion.min(axis=2, initial=np.inf, where=diffusion > 0)).max(axis=1)

    def at(eigenvalues: Floats) -> tuple[Floats, Delays]:
        matrices, own = eliminated(local[:, 0] - eigenvalues[:, None, None, None] * local[:, 1], delays, mass)
        return np.nan_to_num(matrices), own

    def growth(matrices: Floats, own: Delays) -> Floats:
        present = (matrices * (own.lengths == 0)[..., None, None]).sum(axis=1)
        return np.asarray(np.linalg.eigvals(present).real.max(axis=1))

    farthest, own = at(_HORIZON * unit)
    past = (np.abs(farthest) * (own.lengths > 0)[..., None, None]).max(axis=(1, 2, 3))
    horizon = np.where(past > _STRONG_MEMORY * rate, _STRONG_MEMORY, _HORIZON) * unit
    near, far = growth(farthest, own), growth(*at(_FAR_BEYOND * _HORIZON * unit))
    runs_away = (far > 1.8 * np.abs(near)) & (far > rate)
    matrices, own = at(horizon)
    counts = np.zeros(len(local), dtype=np.int64)
    if len(tried := np.flatnonzero(~runs_away)):
        counts[tried] = count_stack(matrices[tried], own.at(tried))[0]
    regimes = np.where(runs_away, Regime.ILL_POSED, _regimes(counts > 0, counts < 0)).astype(np.int8)
    cutoffs = np.ceil(domain.mode_at(horizon)).clip(1, HIGHEST_MODE).astype(np.int64)
    return HighModes(regimes, np.where(regimes == Regime.FINITE, cutoffs, 0))


def classify_high_modes(terms: LinearTerms, mass: Floats | None = None) -> HighModes:
    """The regime and the cut-off at each point. Where the `mass` of a species is 0, it is instant."""
    mass = np.ones(1) if mass is None else mass
    number = len(terms.coefficients)
    if not terms.domain.has_space:
        return HighModes(np.full(number, Regime.FINITE, dtype=np.int8), np.zeros(number, dtype=np.int64))
    passes, cutoffs = comparison_cutoffs(with_damping_rows(terms, mass))
    regimes = np.where(passes, Regime.FINITE.value, Regime.UNDECIDED.value).astype(np.int8)
    if len(rest := np.flatnonzero(~passes)):
        coefficients, delays, domain = terms.at(rest)
        rest = rest[np.isfinite(coefficients.sum(axis=(1, 2, 3, 4)) + delays.lengths.sum(axis=1) + sum(domain.sizes))]
    if len(rest):
        left = terms.at(rest)
        regimes[rest], cutoffs[rest] = _in_the_limit(_merged(left)) if mass.all() else _with_instants(left, mass)
    return HighModes(regimes, cutoffs)
