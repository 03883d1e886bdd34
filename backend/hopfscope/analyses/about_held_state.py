"""The analyses of the constant state between held ends. They are modal, but answer as they do about any profile.

So a real root is no Turing point: it is transcritical, or a pitchfork if its amplitude equation has no quadratic term.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hopfscope.analyses.dispersion import DispersionRequest, DispersionResult, dispersion_curve
from hopfscope.analyses.held_choice import with_held_ends
from hopfscope.analyses.locate.analysis import locate_point
from hopfscope.analyses.locate.schema import LocateRequest, LocateResult
from hopfscope.analyses.map.about_profile.rivals import rival_warnings
from hopfscope.analyses.map.schema import MapRequest, MapResult
from hopfscope.analyses.scan.about_profile import MOST_DRAWN
from hopfscope.analyses.scan.schema import BifurcationType, ScanRequest, ScanResult
from hopfscope.analyses.stability import assess_stability
from hopfscope.analyses.with_normal_forms import map_with_normal_forms, scan_with_normal_forms
from hopfscope.core.work import Payload, Work
from hopfscope.models.problem import Problem
from hopfscope.models.units import Eigenvector
from hopfscope.normal_forms.coefficients import CriticalRoots, cubic_coefficients
from hopfscope.normal_forms.points import point_columns
from hopfscope.numerics.dense import normalised
from hopfscope.numerics.generic import GENERIC_FRACTIONS
from hopfscope.spectrum.records import StabilityRequest, StabilityResult
from hopfscope.states.records import EigenfunctionValues, ProfileValues

_POINTS_PER_HALF_WAVE, _FEWEST_HALF_WAVES, _MOST_HALF_WAVES = 16, 4, 128
"""An eigenfunction is given at enough points for cubic interpolation, or not at all if it is too fine to draw."""
_NO_LONG_WAVES = "The held ends allow no wave that is longer than that of mode 0, so only the marks decide stability."


def _flat_profile(problem: Problem, state: Mapping[str, float]) -> ProfileValues:
    x = problem.domain.origin + problem.domain.points(_POINTS_PER_HALF_WAVE + 1)
    return ProfileValues(x=x, values={name: np.full(len(x), value) for name, value in state.items()})


def _eigenfunction(problem: Problem, mode: int, eigenvector: Eigenvector) -> EigenfunctionValues | None:
    if mode >= _MOST_HALF_WAVES:
        return None
    domain, sizes = problem.domain, problem.model.units.sizes
    x = domain.points(_POINTS_PER_HALF_WAVE * max(mode + 1, _FEWEST_HALF_WAVES) + 1)
    vector = normalised(np.array(list(map(complex, eigenvector.values()))) * sizes) / sizes
    values = np.outer(vector, domain.eigenfunction(mode, x))
    re, im = (dict(zip(problem.model.species, part + 0.0, strict=True)) for part in (values.real, values.imag))
    return EigenfunctionValues(x=domain.origin + x, re=re, im=im)


def _real_types(
    problem: Problem, modes: Sequence[int], states: ArrayLike, varied: Mapping[str, ArrayLike], work: Work
) -> list[BifurcationType]:
    """What a zero root of each of these modes is, at states[point, species] and these values of the parameters."""
    if not modes:
        return []
    roots = CriticalRoots(np.array(modes), np.zeros(len(modes)))
    found = cubic_coefficients(problem, point_columns(problem, states, varied), roots, roots, [], work.portion(1, 1))
    return ["pitchfork" if np.isnan(quadratic) else "transcritical" for quadratic in found.quadratic]


def _is_saddle(result: StabilityResult) -> bool | None:
    """Whether the positive real roots are odd in number. A delay moves none through 0, and adds others in pairs."""
    has_zero = any(abs(complex(root)) <= entry.error for entry in result.modes for root in entry.roots)
    return None if has_zero or result.unstable_roots is None else result.unstable_roots % 2 == 1


def held_stability(request: StabilityRequest, work: Work) -> StabilityResult:
    """Only the held state is listed, since the search for other profiles would take several times as long."""
    problem, result = request.problem(), assess_stability(request, work)
    result.profile = _flat_profile(problem, result.state)
    for entry in result.equilibria:
        entry.profile, entry.saddle = result.profile, _is_saddle(result)
    if leading := result.leading:
        leading.eigenfunction = _eigenfunction(problem, leading.mode, leading.eigenvector)
    return result


def held_dispersion(request: DispersionRequest, work: Work) -> DispersionResult:
    result = dispersion_curve(request, work)
    result.note = f"{_NO_LONG_WAVES} {result.note}".strip()
    return result


def held_scan(request: ScanRequest, work: Work) -> ScanResult:
    problem, result = request.problem(), scan_with_normal_forms(request, work)
    for point in result.bifurcations:
        if point.type == "turing" and point.normal_form:
            point.type = "pitchfork" if point.normal_form.quadratic is None else "transcritical"
    real = [point for point in result.bifurcations if point.type == "turing"]
    states, values = [list(point.state.values()) for point in real], [point.value for point in real]
    types = _real_types(problem, [point.mode for point in real], states, {result.parameter: values}, work)
    for point, kind in zip(real, types, strict=True):
        point.type = kind
    for point in result.bifurcations[:MOST_DRAWN]:
        there = problem.changed({result.parameter: point.value})
        point.profile = _flat_profile(there, point.state)
        point.eigenfunction = _eigenfunction(there, point.mode, point.eigenvector)
    return result


def held_location(request: LocateRequest, work: Work) -> LocateResult:
    """A `turing` condition stands for any real root of its mode."""
    conditions = [
        one if one.type == "hopf" else one.model_copy(update={"type": "turing"}) for one in request.conditions
    ]
    result = locate_point(request.model_copy(update={"conditions": conditions}), work)
    for asked, root in zip(request.conditions, result.roots, strict=True):
        if root.type == "turing":
            states = [list(result.state.values())]
            (root.type,) = _real_types(request.problem(), [root.mode], states, result.parameters, work)
        if asked.type not in (root.type, "turing"):
            result.warnings.append(f"No {asked.type} point was found from here. This one is a {root.type} point.")
    return result


def _combine(request: MapRequest, parts: Sequence[Payload], outcomes: Sequence[Payload], work: Work) -> MapResult:
    result = map_with_normal_forms.combine(request, parts, outcomes, work)
    for curve in result.curves:
        if curve.type == "turing" and curve.mode is not None:
            at = [int(fraction * len(curve.x)) for fraction in GENERIC_FRACTIONS]
            states, places = np.array(list(curve.state.values())).T[at], (curve.x[at], curve.y[at])
            varied = dict(zip((result.x_name, result.y_name), places, strict=True))
            types = _real_types(request.problem(), [curve.mode] * len(at), states, varied, work)
            curve.type, curve.pitchfork = "transcritical", "transcritical" not in types
            curve.criticality = curve.criticality if curve.pitchfork else None
    result.warnings += rival_warnings(with_held_ends(request, False).problem(), result, work)
    return result


held_map = replace(map_with_normal_forms, combine=_combine)
