"""What the linear analysis predicts of a run, and whether the run agrees."""

import math

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.domains.domain import Domain
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import COINCIDENT
from hopfscope.runs.estimates import LinearEstimates
from hopfscope.runs.records import LinearPrediction, Pattern, PatternType
from hopfscope.runs.scales import is_absent
from hopfscope.spectrum.blocks import Block
from hopfscope.spectrum.path import spectrum_of
from hopfscope.spectrum.records import LeadingRoot, StabilityResult

_SAME_STATE = 0.01
"""A run that ends within this fraction of each species' size from the steady state has ended on it."""
_SAME_WAVELENGTH = 0.15
"""In two dimensions many modes are nearly as fast as the leading one, so the prediction is only its wavelength. A run
agrees with that if its own is within this fraction."""
_WAVES = ("travelling-wave", "rotating-wave")


def _expected(stability: StabilityResult) -> tuple[PatternType, int] | None:
    leading = stability.leading
    if stability.verdict == "stable":
        return "constant", 0
    if stability.verdict != "unstable" or leading is None:
        return None
    if leading.root.im:
        return ("staggered-oscillation" if leading.mode else "homogeneous-oscillation"), leading.mode
    return ("pattern", leading.mode) if leading.mode else None


def _agrees(expected: tuple[PatternType, int], pattern: Pattern, domain: Domain) -> bool:
    """An oscillation of a multiple mode may stand, travel or rotate: the linear terms do not choose."""
    kind, mode = expected
    if domain.dimension < 2:
        return expected == (pattern.type, pattern.mode)
    same_kind = kind == pattern.type or (kind == "staggered-oscillation" and pattern.type in _WAVES)
    wanted, found = map(domain.wavenumber, (mode, pattern.mode))
    return bool(same_kind and abs(found - wanted) <= _SAME_WAVELENGTH * wanted)


def _eigenfunction(estimates: LinearEstimates, leading: LeadingRoot, x: Floats, y: Floats | None) -> dict[str, Floats]:
    """The real part of the leading eigenfunction in the user's units, at the phase at which its largest value peaks."""
    problem = estimates.problem
    modes: Block = (leading.mode,)
    amplitudes = np.array([[complex(q) for q in leading.eigenvector.values()]])
    if problem.model.has_kernel and leading.mode:
        spectrum = spectrum_of(problem, estimates.steady_state())
        block = next((block for block in spectrum.blocks() if leading.mode in block), modes)
        modes, amplitudes = spectrum.eigenfunction(block, complex(leading.root))
    domain, rows = problem.domain, 0.0 if y is None else y[:, None]
    shapes = np.where(domain.contains(x, rows), [domain.eigenfunction(mode, x, y=rows) for mode in modes], np.nan)
    values = np.tensordot((amplitudes * problem.model.units.sizes).T, shapes, 1)
    sizes = np.nan_to_num(np.abs(values))
    largest = values.flat[np.argmax(sizes >= (1 - COINCIDENT) * sizes.max())] or 1.0
    return dict(zip(problem.model.species, (values / largest).real.copy(), strict=True))


def _words(stability: StabilityResult, problem: Problem, pattern: Pattern, agrees: bool | None) -> str:
    leading, domain = stability.leading, problem.domain
    if leading is None or stability.verdict not in ("stable", "unstable"):
        return stability.summary
    root = complex(leading.root) / problem.model.units.time
    if stability.verdict == "stable":
        words = f"The steady state is linearly stable: perturbations decay at the rate {-root.real:.3g} or faster."
        return words + (" The run has found another attractor beside it." if agrees is False else "")
    who = f"mode {domain.mode_name(leading.mode)} grows fastest," if domain.has_space else "perturbations grow"
    how = f", oscillating with period {2 * math.pi / root.imag:.4g}" if root.imag else ", without oscillating"
    words = f"The steady state is linearly unstable: {who} at the rate {root.real:.3g}{how}."
    if root.imag and domain.multiplicity(leading.mode) > 1:
        words += " The nonlinear terms decide whether that wave stands or runs."
    if agrees and pattern.mode != leading.mode:
        words += f" The run ends on mode {domain.mode_name(pattern.mode)}, which has about the same wavelength."
    return words + (" The run ends otherwise: the start or the nonlinear terms decide." if agrees is False else "")


def linear_prediction(
    estimates: LinearEstimates, pattern: Pattern, x: Floats, y: Floats | None
) -> LinearPrediction | None:
    stability = estimates.stability
    if stability is None:
        return None
    expected, leading = _expected(stability), stability.leading
    agrees = _agrees(expected, pattern, estimates.problem.domain) if expected and pattern.type != "unsettled" else None
    if agrees and pattern.type == "constant":
        agrees = all(
            abs(pattern.max[name] - value) <= _SAME_STATE * size or (name in pattern.vanishing and is_absent(value))
            for (name, value), size in zip(stability.state.items(), estimates.sizes, strict=True)
        )
    prediction = LinearPrediction(
        state=stability.state,
        verdict=stability.verdict,
        unstable_roots=stability.unstable_roots,
        unstable_modes=sorted(mode.mode for mode in estimates.unstable),
        type=expected[0] if expected else None,
        agrees=agrees,
        description=_words(stability, estimates.problem, pattern, agrees),
    )
    if leading is not None:
        prediction.mode, prediction.root, prediction.eigenvector = leading.mode, leading.root, leading.eigenvector
        prediction.period = 2 * math.pi / leading.root.im if leading.root.im else None
        prediction.eigenfunction = _eigenfunction(estimates, leading, x, y)
    return prediction
