"""The analysis `dispersion`: the rightmost root against the continuous wave number."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.optimize import brentq, minimize_scalar

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Complexes, Floats, Number, Record, Result, Unresolved, Vector
from hopfscope.core.work import Work
from hopfscope.domains.domain import Domain
from hopfscope.models.instant import undetermined
from hopfscope.models.request import ModelRequest
from hopfscope.models.units import RATE, Mode, Rate, SpeciesValues, WaveSpeed
from hopfscope.numerics.tolerances import COINCIDENT, NEGLIGIBLE, SUM_ROUNDING
from hopfscope.roots.characteristic_matrix import CharacteristicMatrix
from hopfscope.roots.rightmost import NoRootsAhead, RootsNotFound
from hopfscope.spectrum.blocks import UNIFORM
from hopfscope.spectrum.coupled import CoupledSpectrum
from hopfscope.spectrum.high_modes import Regime
from hopfscope.spectrum.instant_block import block_signatures
from hopfscope.spectrum.listing import Listing
from hopfscope.spectrum.path import spectrum_of
from hopfscope.spectrum.spectrum import Spectrum
from hopfscope.states.choice import choose_state

_MOST_MARKS = 1000
_PEAKS = 4
_HIGHEST_MODE = 2**31
_PEAK_TOLERANCE = 1e-7
"""The relative accuracy of a peak's wave number. The growth rate is flat there, so rounding allows little more."""
_KERNEL_NOTE = (
    "The curve is for waves far from the ends, on which a kernel acts through its Fourier transform, taken at the "
    "middle of the domain. The ends couple the modes, so the marks, which are the true roots, lie a little off it."
)
_MEAN_NOTE = "A mean acts on mode 0 alone, so the mark of that mode need not lie on the curve."


class DispersionRequest(ModelRequest):
    up_to: Number | None = Field(None, gt=0, description="The largest wave number; by default past all that grow.")
    points: int = Field(200, ge=2, le=2001)


class DispersionMode(Record):
    mode: Mode
    wavenumber: float
    growth: Rate
    frequency: Rate
    speed: WaveSpeed = None


class DispersionResult(Result):
    """The rightmost root, growth + i·frequency, of a perturbation cos(wavenumber · x)."""

    state: SpeciesValues
    wavenumber: Vector
    growth: Annotated[Vector, RATE]
    frequency: Annotated[Vector, RATE]
    modes: list[DispersionMode] = Field(description="The modes of the domain within the range.")
    unstable_bands: list[tuple[float, float]] = Field(description="The intervals of wave numbers that grow.")
    fastest: float = Field(description="The wave number of the largest growth rate within the range.")
    note: str = Field("", description="What the curve means where the model has a `mean` or a kernel.")


class _Relation:
    """The rightmost root as a function of the wave number. Each root is the first guess for the next."""

    def __init__(self, spectrum: Spectrum, work: Work) -> None:
        self.spectrum, self.work = spectrum, work
        self._guesses = np.empty(0, dtype=np.complex128)

    def _is_on_axis(self, matrix: CharacteristicMatrix, root: complex, error: float) -> bool:
        """Whether the real part is only rounding. The first bound is quick, but set by the fastest species."""
        if not 0 < abs(root.real) <= error + SUM_ROUNDING * np.abs(self.spectrum.coefficients[0]).max():
            return root.real == 0
        right, left = matrix.null_vectors(root)
        reactions = np.kron(np.eye(matrix.size // len(self.spectrum.state)), self.spectrum.magnitudes[0].sum(axis=0))
        terms = np.abs(matrix.matrices).sum(axis=0) + reactions
        return not abs(root.real) > error + SUM_ROUNDING * np.abs(left) @ terms @ np.abs(right)

    def _root(self, matrix: CharacteristicMatrix) -> complex:
        self.work.check()
        try:
            self._guesses, errors = matrix.rightmost(1, self._guesses, unstable=False)
        except NoRootsAhead:
            return complex(matrix.delays.abscissa)
        except RootsNotFound:
            return complex(np.nan, np.nan)
        if not len(self._guesses):
            return 0j
        root = complex(self._guesses[0])
        return complex(0, root.imag) if self._is_on_axis(matrix, root, errors[0]) else root

    def roots_of(self, matrices: list[CharacteristicMatrix]) -> Complexes:
        """The rightmost root of each matrix. It is NaN if it cannot be located, and 0 if all are permanent zeros."""
        self._guesses = self._guesses[:0]
        return np.array([self._root(matrix) for matrix in matrices])

    def roots_at(self, wavenumbers: Floats) -> Complexes:
        return self.roots_of(self.spectrum.waves(wavenumbers))

    def growth(self, wavenumber: float) -> float:
        """The growth rate at a wave number that is near the last one, or 0 if it cannot be found."""
        return float(np.nan_to_num(self._root(self.spectrum.waves(np.array([wavenumber]))[0]).real))


def _natural_range(spectrum: Spectrum, domain: Domain) -> float:
    """A wave number past all those that grow, and past those at which diffusion and the reactions compete."""
    reactions, diffusion = np.abs(spectrum.coefficients[:2]).sum(axis=1)
    rate, spreads = np.sqrt(reactions * reactions.T).max(), np.diag(diffusion)
    competing = 2 * np.sqrt(rate / spreads[spreads > 0].min(initial=np.inf))
    if spectrum.regime != Regime.FINITE:
        return float(np.clip(competing, domain.wavenumber(8), domain.wavenumber(200)))
    cutoff = domain.wavenumber(spectrum.cutoff + 1)
    samples = np.geomspace(min(cutoff, competing or cutoff) / 30, cutoff, 40)
    growing = [q for q, matrix in zip(samples, spectrum.waves(samples), strict=True) if matrix.count()]
    return max(
        1.35 * max(growing, default=0), min(cutoff, competing), domain.unit_wavenumber * domain.relative_wavenumber(3.2)
    )


def _peaks(relation: _Relation, wavenumbers: Floats, growth: Floats) -> Iterator[float]:
    """The refined wave numbers of the highest local maxima, since a band of growth may fit between two samples."""
    inner = 1 + np.flatnonzero((growth[1:-1] > growth[:-2]) & (growth[1:-1] >= growth[2:]))
    for i in inner[np.argsort(-growth[inner])[:_PEAKS]]:
        options = {"xatol": _PEAK_TOLERANCE * wavenumbers[i]}
        yield minimize_scalar(lambda q: -relation.growth(q), bounds=wavenumbers[[i - 1, i + 1]], options=options).x


def _curve(relation: _Relation, up_to: float, points: int) -> tuple[Floats, Complexes]:
    """Evenly spaced wave numbers and those of the peaks, in ascending order, and the rightmost root at each."""
    wavenumbers = np.linspace(0, up_to, points)
    roots = relation.roots_at(wavenumbers)
    peaks = np.setdiff1d(list(_peaks(relation, wavenumbers, roots.real)), wavenumbers)
    places = np.searchsorted(wavenumbers, peaks)
    return np.insert(wavenumbers, places, peaks), np.insert(roots, places, relation.roots_at(peaks))


def _bands(relation: _Relation, wavenumbers: Floats, growth: Floats) -> list[tuple[float, float]]:
    """The intervals of wave numbers in which the growth rate is positive."""
    ends = [wavenumbers[0]] if growth[0] > 0 else []
    for (a, b), (left, right) in zip(pairwise(wavenumbers), pairwise(growth), strict=True):
        if (left > 0) != (right > 0):
            ends.append(brentq(relation.growth, a, b, xtol=NEGLIGIBLE * b))
    ends += [wavenumbers[-1]] if growth[-1] > 0 else []
    return list(zip(ends[::2], ends[1::2], strict=True))


def _marks(relation: _Relation, domain: Domain, modes: np.ndarray) -> dict[int, complex]:
    """The true rightmost root of each of these modes, which begin with 0."""
    spectrum = relation.spectrum
    marks = {0: relation.roots_of([spectrum.matrix(UNIFORM)])[0]}
    if not isinstance(spectrum, CoupledSpectrum):
        return marks | dict(zip(modes[1:].tolist(), relation.roots_at(domain.wavenumber(modes[1:])), strict=True))
    listing = Listing(spectrum, 1, relation.work)
    listing.add_coupled(min(int(modes[-1]), spectrum.most_modes // 4), exact=False)
    listed = sorted(listing.modes.items())
    return marks | {mode: entry.roots[0] for mode, entry in listed if mode <= modes[-1] and len(entry.roots)}


def dispersion_curve(request: DispersionRequest, work: Work) -> DispersionResult:
    """The rightmost root of det(λI − Σ_j (A_j − q²D_j)e^(−λτ_j)) for wave numbers q from 0 up."""
    problem = request.problem().checked()
    domain = problem.domain
    if not domain.has_space:
        raise Refusal("A model without a domain has no dispersion relation. `stability` gives its roots.")
    state = choose_state(problem)
    spectrum = spectrum_of(problem, state)
    relation = _Relation(spectrum, work)
    up_to = request.up_to or _natural_range(spectrum, domain)
    if up_to > (limit := domain.wavenumber(_HIGHEST_MODE)):
        raise Refusal(f"`up_to` = {up_to:g} is past the limit of {limit:.3g}, that of mode 2^31.")
    wavenumbers, roots = _curve(relation, up_to, request.points)
    is_lost = np.isnan(roots)
    if is_lost.all():
        raise RootsNotFound("The rightmost root could not be located at any wave number of this range.")
    lost, wavenumbers, roots = wavenumbers[is_lost], wavenumbers[~is_lost], roots[~is_lost]

    highest = min(int(domain.mode_at(up_to**2) + COINCIDENT), domain.last_mode)
    stride = highest // _MOST_MARKS + 1
    marks = _marks(relation, domain, np.arange(0, highest + 1, stride))
    unresolved = []
    if len(lost):
        region = {"wavenumber": (lost.min(), lost.max())}
        unresolved.append(Unresolved(reason="The rightmost root could not be located everywhere.", region=region))
    if problem.model.has_instants:
        terms = spectrum.linearisation(*(np.tile(own, (len(wavenumbers), 1)) for own in (state, problem.values)))
        signatures = block_signatures(spectrum.linearisation, terms, wavenumbers)
        for i in 1 + np.flatnonzero(np.diff(signatures[1:])):
            region = {"wavenumber": (wavenumbers[i], wavenumbers[i + 1])}
            unresolved.append(Unresolved(reason=undetermined(problem.model, "at a wave number"), region=region))
    has_mean = any(not a.is_local and (a.kernel is None or not domain.is_periodic) for a in problem.model.averages)
    notes = [_KERNEL_NOTE] if spectrum.linearisation.couples_modes else [_MEAN_NOTE] * has_mean
    if len(marks) <= highest:
        lowest = "lowest " * (highest == domain.last_mode)
        notes.append(f"Of the {lowest}{highest + 1:,} modes in this range, {len(marks):,} are marked.")
    return DispersionResult(
        state=problem.model.by_species(state),
        wavenumber=wavenumbers,
        growth=roots.real,
        frequency=roots.imag,
        modes=[
            DispersionMode(
                mode=mode,
                wavenumber=domain.wavenumber(mode),
                growth=root.real,
                frequency=root.imag,
                speed=spectrum.speed((mode,), root),
            )
            for mode, root in marks.items()
            if not np.isnan(root)
        ],
        unstable_bands=_bands(relation, wavenumbers, roots.real),
        fastest=wavenumbers[np.argmax(roots.real)],
        note=" ".join(notes),
        unresolved=unresolved,
    )
