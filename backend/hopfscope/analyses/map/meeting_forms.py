"""The amplitude equations where two curves of a map meet."""

from functools import partial
from itertools import product

import numpy as np

from hopfscope.analyses.map.schema import MapRequest, MapResult, MeetingPoint
from hopfscope.core.schema import Axis, Floats
from hopfscope.core.work import Work
from hopfscope.domains.domain import Domain
from hopfscope.models.model import Model
from hopfscope.normal_forms.coefficients import CriticalRoots, cubic_coefficients, lacking_forms
from hopfscope.normal_forms.points import point_columns, point_velocities
from hopfscope.normal_forms.records import MeetingNormalForm
from hopfscope.normal_forms.symmetry import running_wave, waves_kind
from hopfscope.normal_forms.unfolding import CriticalMode, case_of, sectors_of, summary_of
from hopfscope.numerics.tolerances import ACCURACY

_RESONANT, NEARLY_RESONANT = 1e-6, 1e-2
"""A ratio of frequencies is whole to within the first, given their errors. Within the second, a note warns."""
_DEGENERATE = "A cubic coefficient or their determinant vanishes, so terms of higher order decide the unfolding."
_TANGENT = "The two curves touch here, so these parameters do not unfold the point."
_DOUBLE = "Mode {} stands for 2 eigenfunctions, and a point where it meets another has no normal form yet."
_HIDDEN = "Other modes are unstable here, so every solution near this point is unstable too."


def _resonance(domain: Domain, point: MeetingPoint, is_coupled: bool, within: float = _RESONANT) -> str | None:
    """The resonance that adds terms to the amplitude equations, if there is one.

    A product of critical waves is resonant if it has the frequency of one of them and has a mode in common with it.
    """
    (j, k), (low, high) = point.modes, sorted(point.omegas)
    name, is_in_power = domain.mode_name, partial(waves_kind(domain).occurs_in_power, domain)
    if point.type == "turing-turing":
        if is_coupled:
            return "the kernel couples the two Turing modes"
        if j != k and is_in_power(j, k, 2) and is_in_power(k, j, 2):
            return f"Turing modes {name(j)} and {name(k)} each occur in the powers of the other"
        for power, (base, forced) in product((2, 3), ((j, k), (k, j))):
            if j != k and is_in_power(forced, base, power):
                return f"Turing modes {name(base)} and {name(forced)} are in 1:{power} resonance"
        return None
    if point.type == "turing-hopf":
        return f"Turing mode {name(j)} is in 2:1 resonance with Hopf mode {name(k)}" if is_in_power(j, k, 2) else None
    slow, fast = (j, k) if point.omegas[0] == low else (k, j)
    ratio = round(high / low)
    is_whole = ratio <= 3 and abs(high / low - ratio) <= within
    if is_whole and ((ratio == 1 and domain.components == 1) or is_coupled or is_in_power(fast, slow, ratio)):
        return f"the frequencies of Hopf modes {name(j)} and {name(k)} are in 1:{ratio} resonance"
    return None


def axis_width(axis: Axis, value: float) -> float:
    """How far the parameter would move over the whole axis, at the scale it has at `value`."""
    return float(value * np.log(axis.end / axis.start) if axis.scale == "log" else axis.end - axis.start)


def _is_singular(matrix: Floats) -> bool:
    down, up = matrix[0, 0] * matrix[1, 1], matrix[0, 1] * matrix[1, 0]
    return not abs(down - up) > ACCURACY * (abs(down) + abs(up))


def _unfold(form: MeetingNormalForm, point: MeetingPoint, widths: Floats, model: Model) -> None:
    cubic, linear = np.array(form.cubic), np.array(form.linear)
    form.unfolding = case_of(cubic)
    if _is_singular(linear):
        form.note = _TANGENT
        return
    modes = map(CriticalMode, map(model.domain.label, point.modes), np.divide(point.omegas, model.units.time))
    form.sectors = sectors_of(cubic, linear, list(modes), widths)
    form.summary = summary_of(form.sectors) if point.on_boundary else _HIDDEN
    for solution in (solution for sector in form.sectors for solution in sector.solutions):
        solution.stable = solution.stable and point.on_boundary


def resonant_form(resonance: str) -> MeetingNormalForm:
    return MeetingNormalForm(resonance=resonance, note=f"The usual amplitude equations are invalid here: {resonance}.")


def meeting_form(
    request: MapRequest, point: MeetingPoint, cubic: Floats, linear: Floats, is_degenerate: bool, near: str | None
) -> MeetingNormalForm:
    """The form with these coefficients, and its unfolding. `near` is a resonance that nearly holds."""
    if not np.isfinite(linear).all():
        return MeetingNormalForm(note=_TANGENT)
    form = MeetingNormalForm(cubic=cubic.tolist(), linear=linear.tolist())
    if is_degenerate or _is_singular(cubic):
        form.note = _DEGENERATE
        return form
    if near:
        form.note = f"This picture holds only very close to the point: to within 1%, {near}."
    widths = np.array([axis_width(request.x, point.x), axis_width(request.y, point.y)])
    _unfold(form, point, widths, request.problem().model)
    return form


def attach_to_points(request: MapRequest, result: MapResult, work: Work) -> None:
    """Fill in the normal form of each meeting point, from the four cubic effects of its two roots on each other."""
    problem, names = request.problem(), [result.x_name, result.y_name]
    domain, is_coupled, regular = problem.model.domain, problem.model.has_coupling_kernel, []
    if not result.points:
        return
    places = dict(zip(names, np.array([(point.x, point.y) for point in result.points]).T, strict=True))
    columns = point_columns(problem, [list(point.state.values()) for point in result.points], places)
    reasons = lacking_forms(problem, columns, *np.array([point.modes for point in result.points]).T)
    for point, reason in zip(result.points, reasons, strict=True):
        double = [_DOUBLE.format(domain.mode_name(mode)) for mode in point.modes if running_wave(domain, mode)]
        if lacking := reason or next(iter(double), ""):
            point.normal_form = MeetingNormalForm(note=lacking)
        elif found := _resonance(domain, point, is_coupled):
            point.normal_form = resonant_form(found)
        else:
            regular.append(point)
    if not regular:
        return
    points = np.repeat(columns[:, [point.normal_form is None for point in result.points]], 4, axis=1)
    modes, omegas = np.array([point.modes for point in regular]), np.array([point.omegas for point in regular])
    own, other = (
        CriticalRoots(modes[:, which].ravel(), omegas[:, which].ravel()) for which in ([0, 0, 1, 1], [0, 1, 0, 1])
    )
    # The two modes may have one eigenvalue here, which is no fault since both have an amplitude.
    lacking = np.full(len(own.mode), "", dtype=object)
    terms = cubic_coefficients(
        problem, points, own, other, point_velocities(problem, points, names), work, lacking=lacking
    )
    is_degenerate = terms.is_degenerate
    for at, point in zip(range(0, len(own.mode), 4), regular, strict=True):
        cubic, linear = terms.cubic[at : at + 4].real.reshape(2, 2), terms.drift[[at, at + 3]].real
        if void := max(terms.void[at : at + 4]):
            point.normal_form = MeetingNormalForm(note=void)
        else:
            near = _resonance(domain, point, is_coupled, NEARLY_RESONANT)
            point.normal_form = meeting_form(request, point, cubic, linear, any(is_degenerate[[at, at + 3]]), near)
