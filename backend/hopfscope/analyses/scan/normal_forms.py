"""The normal form at each Hopf and Turing point of a scan."""

from collections import Counter

import numpy as np

from hopfscope.analyses.scan.schema import Bifurcation, ScanRequest, ScanResult
from hopfscope.core.schema import Complex, Floats
from hopfscope.core.work import Work
from hopfscope.models.problem import Problem
from hopfscope.normal_forms.coefficients import Coefficients, CriticalRoots, cubic_coefficients
from hopfscope.normal_forms.points import point_columns, point_velocities
from hopfscope.normal_forms.records import NormalForm, StandingWave
from hopfscope.normal_forms.reduced_terms import reduced_terms
from hopfscope.normal_forms.special_forms import WANTED_TERMS, PointTerms
from hopfscope.normal_forms.symmetry import RunningWave, running_wave
from hopfscope.numerics.tolerances import ACCURACY

_LEAST_SPEED = 1e-10
"""A root whose real part moves by less than this fraction of its whole motion is tangent to the axis."""
_FLAT = "The real part of the cubic coefficient vanishes, so terms of higher order decide the direction."
_TANGENT = "The root does not cross the axis at a positive speed, so the side of the branch is not decided."
_COINCIDES = "Another root is critical at the same value. This form holds for this mode alone, and not for stability."
_UNDECIDED = "The cubic terms do not decide between {} and standing waves."
_CIRCLE = "Every shift or rotation of the pattern is a pattern too, so z is complex, and its phase is free."


def _predict(
    branch: NormalForm | StandingWave, point: Bifurcation, linear: complex, cubic: complex, peaks: Floats
) -> None:
    """On the branch |z|² = −(Re linear / Re cubic)(p − p₀), and the frequency follows from the imaginary parts."""
    branch.criticality = "supercritical" if cubic.real < 0 else "subcritical"
    if abs(linear.real) > _LEAST_SPEED * abs(linear):
        growth = -linear.real / cubic.real
        branch.side, branch.stable = "above" if growth > 0 else "below", cubic.real < 0 and point.on_boundary
        branch.amplitude = dict(zip(point.state, (np.sqrt(abs(growth)) * peaks).tolist(), strict=True))
        if point.omega:
            branch.period_slope = -2 * np.pi * (linear.imag + cubic.imag * growth) / point.omega**2


def form_at(point: Bifurcation, found: Coefficients, at: int, is_double: bool) -> NormalForm:
    linear, cubic = complex(found.drift[at, 0]), complex(found.cubic[at])
    if not point.omega:
        linear, cubic = complex(linear.real), complex(cubic.real)
    form = NormalForm(
        linear=Complex.of(linear) if np.isfinite(linear) else None,
        period=2 * np.pi / point.omega if point.omega else None,
        quadratic=None if np.isnan(found.quadratic[at]) else found.quadratic[at],
    )
    if found.void[at]:
        form.note = found.void[at]
        return form
    form.cubic, form.lyapunov = Complex.of(cubic), cubic.real / point.omega if point.omega else None
    form.summary = _CIRCLE if is_double and not point.omega else None
    if found.is_degenerate[at]:
        form.note = _FLAT
        return form
    _predict(form, point, linear, cubic, (2 if point.omega or is_double else 1) * found.peaks[at])
    form.note = None if form.side else _TANGENT
    return form


def _add_standing_wave(point: Bifurcation, wave: RunningWave, opposed: Coefficients, at: int, scale: float) -> None:
    """Complete the form of a Hopf point with the symmetry O(2), whose `cubic` has terms of the size `scale`.

    With c = Re cubic and x = Re cross, the running wave has the eigenvalues 2c|z|² and (x − c)|z|². The standing wave
    has cubic + cross in the place of cubic, and the eigenvalues 2(c + x)|z|² and 2(c − x)|z|².
    """
    form = point.normal_form
    assert form is not None
    assert form.cubic is not None
    if opposed.void[at]:
        form.stable, form.note = None, opposed.void[at]
        return
    cubic, cross, error = complex(form.cubic), complex(opposed.cubic[at]), ACCURACY * (scale + opposed.scale[at])
    form.cross, form.standing = Complex.of(cross), StandingWave()
    c, x = cubic.real, cross.real
    if abs(c + x) > error:
        _predict(form.standing, point, complex(opposed.drift[at, 0]), cubic + cross, 4 * opposed.peaks[at])
    if max(c, min(x - c, c + x)) > error:
        form.stable_wave = "neither"
        form.summary = f"Neither {wave} nor standing waves are born stable, since one of them is subcritical."
    elif min(abs(c), abs(c + x), abs(c - x)) > error:
        form.stable_wave, other = (wave, "standing") if x < c else ("standing", wave)
        form.summary = f"Within this mode, {form.stable_wave} waves are stable and {other} waves are not."
    else:
        form.summary = _UNDECIDED.format(wave)
    for branch, name in ((form, wave), (form.standing, "standing")):
        if branch.stable:
            branch.stable = None if form.stable_wave is None else form.stable_wave == name


def lacks_quintic(form: NormalForm | None) -> bool:
    """Whether Re cubic vanishes, and nothing has been said of the next term."""
    return form is not None and form.note == _FLAT


def set_quintic(form: NormalForm, quintic: float) -> None:
    """On the branch |z|⁴ = −(Re linear / quintic)(p − p₀)."""
    form.quintic = quintic
    if quintic:
        direction = "supercritical" if quintic < 0 else "subcritical"
        form.note = f"{_FLAT} The quintic one makes the branch {direction}, and it grows as a fourth root."
    else:
        form.note = f"{_FLAT} The quintic one vanishes too."


def _add_quintics(flat: list[Bifurcation], problem: Problem, points: Floats, roots: CriticalRoots, work: Work) -> None:
    """Complete the forms whose Re cubic vanishes."""
    names = WANTED_TERMS["bautin"]
    found = reduced_terms(problem, points, [roots], list(names.values()), work)
    for at, point in enumerate(flat):
        if not (form := point.normal_form) or found.void[at]:
            continue
        set_quintic(form, PointTerms(names, found.values[at], found.factors[at])["quintic"])


def attach_to_scan(request: ScanRequest, result: ScanResult, work: Work) -> ScanResult:
    """Fill in `normal_form` wherever the result has room for one."""
    critical = [point for point in result.bifurcations if point.type in ("hopf", "turing")]
    if not (request.normal_forms and critical):
        return result
    problem = request.problem()
    states = [list(point.state.values()) for point in critical]
    points = point_columns(problem, states, {result.parameter: [point.value for point in critical]})
    roots = CriticalRoots(np.array([point.mode for point in critical]), np.array([point.omega for point in critical]))
    (velocity,) = point_velocities(problem, points, [result.parameter])
    found = cubic_coefficients(problem, points, roots, roots, [velocity], work.portion(0, 0.5))
    pairs: dict[int, RunningWave] = {}
    for at, point in enumerate(critical):
        wave = running_wave(problem.model.domain, point.mode)
        point.normal_form = form_at(point, found, at, wave is not None or point.speed is not None)
        if wave and point.omega and not found.void[at]:
            pairs[at] = wave
    if flat := [at for at, point in enumerate(critical) if lacks_quintic(point.normal_form)]:
        _add_quintics([critical[at] for at in flat], problem, points[:, flat], roots.part(np.array(flat)), work)
    if pairs:
        which = np.array(list(pairs))
        arguments = points[:, which], roots.part(which), roots.part(which), [velocity[:, which]]
        opposed = cubic_coefficients(problem, *arguments, work.portion(0.5, 1), is_opposed=True)
        for i, (at, wave) in enumerate(pairs.items()):
            _add_standing_wave(critical[at], wave, opposed, i, found.scale[at])
    doubt_coinciding_forms(result)
    return result


def doubt_coinciding_forms(result: ScanResult, digits: int = 9) -> None:
    """Where two bifurcations agree to this many digits, neither form tells of stability."""
    coinciding = Counter(f"{point.value:.{digits}g}" for point in result.bifurcations)
    for point in result.bifurcations:
        if (form := point.normal_form) and form.side and coinciding[f"{point.value:.{digits}g}"] > 1:
            form.stable, form.note = None, _COINCIDES
            if form.standing:
                form.standing.stable = None
