"""The other roots at an onset: whether any of them grows already, and how fast those that follow the pattern are."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hopfscope.analyses.planforms.thresholds import Threshold
from hopfscope.core.work import Work
from hopfscope.critical.family import ParameterFamily
from hopfscope.roots.characteristic_matrix import CharacteristicMatrix
from hopfscope.roots.rightmost import RootsNotFound
from hopfscope.spectrum.blocks import UNIFORM
from hopfscope.spectrum.high_modes import Regime
from hopfscope.spectrum.spectrum import Spectrum
from hopfscope.spectrum.survey import VerdictCode, survey

_BESIDE = 1e-3
"""At wave numbers this fraction away from a peak, the root has fallen by far more than its error."""
_RATIO, _LONGEST_WAVE = 1.005, 1e-3
"""The wave numbers that are examined rise by this factor, from this fraction of the critical one up to the cut-off."""
_HARMONICS = np.sqrt([1, 3, 4])
"""The wave numbers of the harmonics of a hexagonal pattern, other than 0, as multiples of its own."""


class Rival(NamedTuple):
    """What is unstable at an onset."""

    text: str
    is_certain: bool = True


def fall_beside(spectrum: Spectrum, wavenumber: float) -> float:
    """How far below 0 the neutral root lies at wave numbers nearby. It is negative where two bands merge."""
    beside = spectrum.waves(wavenumber * np.array([1 - _BESIDE, 1 + _BESIDE]))
    return -float(np.max([matrix.polish(0j).real for matrix in beside]))


def has_one_neutral_root(spectrum: Spectrum, wavenumber: float, within: float) -> bool:
    """A check of a threshold by the argument principle, which had no part in finding it."""
    (matrix,) = spectrum.waves(np.array([wavenumber]))
    wider, narrower = (matrix.count(-within), matrix.count(within)) if within > 0 else (None, None)
    return wider is not None and narrower is not None and wider - narrower == 1


def _oscillates(matrix: CharacteristicMatrix) -> bool:
    with suppress(RootsNotFound):
        return bool(matrix.rightmost().values[0].imag)
    return False


def find_rival(family: ParameterFamily, spectrum: Spectrum, threshold: Threshold, work: Work) -> Rival | None:
    if spectrum.regime != Regime.FINITE:
        return Rival("the finest waves", spectrum.regime != Regime.UNDECIDED)
    if (count := (uniform := spectrum.matrix(UNIFORM)).count()) != 0:
        kind = "a uniform oscillation (a Hopf mode)" if count and _oscillates(uniform) else "uniform perturbations"
        return Rival(kind, count is not None)
    problem, critical = spectrum.problem, threshold.wavenumber
    reach = np.log([_LONGEST_WAVE, max(problem.domain.wavenumber(spectrum.cutoff + 1) / critical, 2)]) / np.log(_RATIO)
    wavenumbers = critical * _RATIO ** (np.arange(int(reach[0]), int(reach[1]) + 1) + 0.5)
    values, states = (np.tile(row, (len(wavenumbers), 1)) for row in (problem.values, spectrum.state))
    verdicts = survey(problem, family.varied, values, states, work, wavenumbers, leaders=False).verdict
    if len(growing := wavenumbers[verdicts == VerdictCode.UNSTABLE]):
        middle = growing[len(growing) // 2]
        kind = "oscillating" if _oscillates(spectrum.waves(np.array([middle]))[0]) else "stationary"
        return Rival(f"{kind} waves with wave numbers near {middle:.3g}")
    return Rival("other waves", False) if (verdicts == VerdictCode.UNRESOLVED).any() else None


def slaved_rate(spectrum: Spectrum, wavenumber: float) -> float | None:
    """The least |Re λ| among the leading roots of the harmonics, other than the critical root, if they can be found."""
    try:
        own, *others = (
            matrix.rightmost(2).values
            for matrix in [*spectrum.waves(wavenumber * _HARMONICS), spectrum.matrix(UNIFORM)]
        )
    except RootsNotFound:
        return None
    rates = np.abs(np.concatenate([own[np.argsort(np.abs(own))[1:]], *others]).real)
    return float(rates.min()) if len(rates) and rates.min() > 0 else None
