"""What the linear analysis predicts of a run, and whether the run agrees."""

import math

import numpy as np
from scipy.interpolate import CubicSpline

from hopfscope.core.schema import Floats
from hopfscope.discretisation.choice import reference_grid_for
from hopfscope.domains.domain import Domain
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import COINCIDENT
from hopfscope.outcomes.window import SETTLED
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
    same_kind = kind == pattern.type or (kind == "staggered-oscillation" and pattern.type in _WAVES)
    if domain.dimension < 2:
        return same_kind and mode == pattern.mode
    wanted, found = map(domain.wavenumber, (mode, pattern.mode))
    return bool(same_kind and abs(found - wanted) <= _SAME_WAVELENGTH * wanted)


def _eigenfunction(estimates: LinearEstimates, leading: LeadingRoot, x: Floats, y: Floats | None) -> dict[str, Floats]:
    """The real part of the leading eigenfunction in the user's units, at the phase at which its largest value peaks."""
    problem = estimates.problem
    modes: Block = (leading.mode,)
    amplitudes = np.array([[complex(q) for q in leading.eigenvector.values()]])
    if problem.model.has_coupling_kernel and leading.mode:
        spectrum = spectrum_of(problem, estimates.steady_state())
        block = next((block for block in spectrum.blocks() if leading.mode in block), modes)
        modes, amplitudes = spectrum.eigenfunction(block, complex(leading.root))
    domain, rows = problem.domain, 0.0 if y is None else y[:, None]
    shapes = np.where(
        domain.contains(x, rows), [domain.eigenfunction(mode, x - domain.origin, y=rows) for mode in modes], np.nan
    )
    return _at_its_peak(problem, np.tensordot((amplitudes * problem.model.units.sizes).T, shapes, 1))


def _profile_eigenfunction(problem: Problem, leading: LeadingRoot, x: Floats) -> dict[str, Floats]:
    """The same about a profile. It is empty if a strong drift hides it."""
    if (drawn := leading.eigenfunction) is None:
        return {}
    values = np.array([np.asarray(drawn.re[name]) + 1j * np.asarray(drawn.im[name]) for name in problem.model.species])
    return _at_its_peak(problem, problem.model.units.sizes[:, None] * CubicSpline(drawn.x, values, axis=1)(x))


def _at_its_peak(problem: Problem, values: np.ndarray) -> dict[str, Floats]:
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
    has_modes = domain.has_space and not problem.model.has_profiles
    who = f"mode {domain.mode_name(leading.mode)} grows fastest," if has_modes else "perturbations grow"
    how = f", oscillating with period {2 * math.pi / root.imag:.4g}" if root.imag else ", without oscillating"
    words = f"The steady state is linearly unstable: {who} at the rate {root.real:.3g}{how}."
    if root.imag and has_modes and domain.multiplicity(leading.mode) > 1:
        words += " The nonlinear terms decide whether that wave stands or runs."
    if agrees and has_modes and pattern.mode != leading.mode:
        words += f" The run ends on mode {domain.mode_name(pattern.mode)}, which has about the same wavelength."
    return words + (" The run ends otherwise: the start or the nonlinear terms decide." if agrees is False else "")


def _about_a_profile(
    estimates: LinearEstimates, stability: StabilityResult, pattern: Pattern
) -> tuple[PatternType | None, bool | None]:
    """The type that the leading root predicts, and whether the run agrees. Its mode counts its nodes.

    A real root that grows leads to another profile, of which nothing is known.
    """
    leading, is_settled = stability.leading, pattern.type != "unsettled"
    values = estimates.steady_values(reference_grid_for(estimates.problem).corners())
    is_flat = (np.ptp(values, axis=1) <= SETTLED * estimates.sizes).all()
    if stability.verdict == "stable":
        is_on_it = pattern.type in ("constant", "pattern") and all(
            max(abs(pattern.min[name] - own.min()), abs(pattern.max[name] - own.max())) <= _SAME_STATE * size
            or (name in pattern.vanishing and is_absent(own).all())
            for name, own, size in zip(estimates.problem.model.species, values, estimates.sizes, strict=True)
        )
        return "constant" if is_flat else "pattern", is_on_it if is_settled else None
    if stability.verdict != "unstable" or leading is None or not leading.root.im:
        return None, None
    kind: PatternType = "staggered-oscillation" if leading.mode else "synchronous-oscillation"
    return kind, pattern.period is not None if is_settled else None


def linear_prediction(
    estimates: LinearEstimates, pattern: Pattern, x: Floats, y: Floats | None
) -> LinearPrediction | None:
    stability = estimates.stability
    if stability is None:
        return None
    expected, leading = _expected(stability), stability.leading
    agrees = _agrees(expected, pattern, estimates.problem.domain) if expected and pattern.type != "unsettled" else None
    kind = expected[0] if expected else None
    if estimates.profile:
        kind, agrees = _about_a_profile(estimates, stability, pattern)
    elif agrees and pattern.type == "constant":
        agrees = all(
            abs(pattern.max[name] - value) <= _SAME_STATE * size or (name in pattern.vanishing and is_absent(value))
            for (name, value), size in zip(stability.state.items(), estimates.sizes, strict=True)
        )
    prediction = LinearPrediction(
        state=stability.state,
        verdict=stability.verdict,
        unstable_roots=stability.unstable_roots,
        unstable_modes=sorted(mode.mode for mode in estimates.unstable),
        type=kind,
        agrees=agrees,
        description=_words(stability, estimates.problem, pattern, agrees),
    )
    if leading is not None:
        prediction.mode, prediction.root, prediction.eigenvector = leading.mode, leading.root, leading.eigenvector
        prediction.period = 2 * math.pi / leading.root.im if leading.root.im else None
        prediction.eigenfunction = (
            _profile_eigenfunction(estimates.problem, leading, x)
            if estimates.profile
            else _eigenfunction(estimates, leading, x, y)
        )
    return prediction
