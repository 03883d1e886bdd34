"""`planforms`: the amplitude equations at each Turing onset of the unbounded plane, and the patterns they predict."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from hopfscope.analyses.planforms.ranges import drawn_branches, parameter_at, planform_ranges
from hopfscope.analyses.planforms.schema import (
    Onset,
    PlanformsRequest,
    PlanformsResult,
)
from hopfscope.analyses.planforms.surroundings import fall_beside, find_rival, has_one_neutral_root, slaved_rate
from hopfscope.analyses.planforms.thresholds import Threshold, find_thresholds
from hopfscope.analyses.planforms.wording import (
    LARGE_QUADRATIC,
    doubts_of_expansion,
    stable_planforms,
    typeset_equations,
)
from hopfscope.analyses.scan.analysis import branch_doubts, family_along
from hopfscope.analyses.scan.branch import STOP_REASONS, STOPS, first_branch
from hopfscope.core.errors import Refusal
from hopfscope.core.work import Work
from hopfscope.critical.chebyshev_branch import interpolate_branch
from hopfscope.critical.family import ParameterFamily
from hopfscope.critical.solution_curve import SolutionCurve
from hopfscope.models.build import build_model
from hopfscope.models.file import DomainSpec
from hopfscope.models.linearisation import linearise
from hopfscope.models.model import Model
from hopfscope.normal_forms.coefficients import ANISOTROPIC
from hopfscope.normal_forms.lattices import LatticeCoefficients, LatticeForm, lattice_form
from hopfscope.normal_forms.planforms import solution_families
from hopfscope.normal_forms.points import point_velocities
from hopfscope.numerics.tolerances import COINCIDENT

_SPACING = 5e-5
"""The linearisation is tested this often, in fractions of the range, as it is in a scan."""
_SLOW = LARGE_QUADRATIC**2
"""The equations are trusted while the growth rate is below this fraction of the harmonics' rate of decay. The error
of hexagons is about its root."""
_LIFTED = (
    "The equations have derivatives in x alone. In the plane, u_xx was read as lap(u), and u_x*v_x as "
    "dot(grad(u), grad(v)). To choose another reading, write them with `lap`, `div` and `grad`."
)
_CONSERVED = (
    "A conserved quantity adds a slow mode that these equations lack. They hold on one cell of the lattice, with the "
    "amount fixed. On a large domain that mode can make the patterns unstable, and gather them into patches."
)
_NOT_SIMPLE = "Waves of wave number {:.6g} turn neutral here, but no simple root crosses the axis, so there is no form."
_NO_BAND = "No stationary wave turns neutral in this range."
_ALREADY = "Stationary waves grow already in this range, so their onset, if they have one, lies outside it."
_COINCIDES = "Another band is critical at the same value. These equations leave it out, and do not decide stability."
_ENDS = {0.0: ("longest", "the wave number 0"), np.inf: ("finest", "an infinite wave number")}


def _in_the_plane(model: Model) -> Model:
    """A model on an interval with its equations lowered in two dimensions, if they treat both alike at first order."""
    if model.domain.dimension == 1:
        with suppress(Refusal):
            square = DomainSpec.model_validate({"length": 1, "width": 1})
            return linearise(build_model(model.file.model_copy(update={"domain": square}))).model
    return model


def _form_at(family: ParameterFamily, threshold: Threshold, result: PlanformsResult) -> LatticeForm:
    problem = family.problem
    column = np.append(family.states(threshold.point), family.values(threshold.point))[:, None]
    arguments = family.laws, column, threshold.wavenumber, point_velocities(problem, column, family.names)[0]
    model = _in_the_plane(problem.model)
    with np.errstate(all="ignore"):
        form = lattice_form(model, *arguments)
        if form.void == ANISOTROPIC and model is not problem.model:
            form = lattice_form(model := problem.model, *arguments)
    if model.domain.dimension == 1 and _LIFTED not in result.warnings:
        result.warnings.append(_LIFTED)
    return form


def _predict(
    onset: Onset, family: ParameterFamily, coefficients: LatticeCoefficients, rate: float | None, room: float
) -> None:
    """Fill in what the equations say. The harmonics decay at this `rate`, and the next onset is `room` away.

    Hexagons at the onset have the amplitude R = |a/(g + 2h)|, and `quadratic_size` is √(|a|R/rate).
    """
    span, model, families = family.ranges[0], family.problem.model, solution_families(coefficients)
    onset.quadratic, onset.cubic, onset.cross, onset.square = a, g, h, _ = coefficients
    reach = min(_SLOW * (rate or np.inf), abs(onset.linear) * room / 2)
    if rate:
        low, high = sorted(parameter_at(onset, span, np.array([-reach, reach])).tolist())
        onset.trusted = low, high
        onset.quadratic_size = abs(a) / np.sqrt(abs(g + 2 * h) * rate) if g + 2 * h else None
    onset.latex = typeset_equations(model, family.names[0], onset, coefficients)
    onset.planforms = [planform_ranges(onset, span, solutions) for solutions in families]
    onset.branches = list(drawn_branches(onset, span, families, reach))
    onset.summary = stable_planforms(family.names[0], onset)
    onset.notes += [*doubts_of_expansion(model, onset, coefficients), *[_CONSERVED] * bool(family.laws.count)]


def _add_onset(result: PlanformsResult, family: ParameterFamily, threshold: Threshold, room: float, work: Work) -> None:
    point, wavenumber = threshold
    spectrum, form = family.spectrum_at(point), _form_at(family, threshold, result)
    if not (np.isfinite(form.linear) and form.linear):
        result.unresolved.append(family.unresolved(_NOT_SIMPLE.format(wavenumber), point[None]))
        return
    rival = find_rival(family, spectrum, threshold, work)
    onset = Onset(
        value=float(family.value(0, point[0])),
        wavenumber=wavenumber,
        state=family.named_state(point),
        eigenvector=family.problem.model.by_species(form.eigenvector),
        on_boundary=rival is None,
        linear=form.linear,
    )
    if rival and rival.is_certain:
        onset.notes.append(f"The state is already unstable here, to {rival.text}, so no small pattern is stable.")
    elif rival:
        onset.notes.append(f"Whether the state is stable to {rival.text} is undecided, so no pattern is called stable.")
        result.unresolved.append(family.unresolved(onset.notes[-1], point[None]))
    if room <= COINCIDENT * (family.ranges[0].end - family.ranges[0].start):
        onset.notes.append(_COINCIDES)
        result.unresolved.append(family.unresolved(_COINCIDES, point[None]))
    if form.coefficients:
        _predict(onset, family, form.coefficients, slaved_rate(spectrum, wavenumber), room)
    else:
        onset.notes.append(form.void)
        result.unresolved.append(family.unresolved(form.void, point[None]))
    result.onsets.append(onset)


def _peaks(result: PlanformsResult, family: ParameterFamily, thresholds: Iterable[Threshold]) -> Iterator[Threshold]:
    """The thresholds at which a simple root has a maximum over the wave number. The others may leave a remark."""
    for point, wavenumber in sorted(thresholds, key=lambda each: each.point[0]):
        if wavenumber in _ENDS:
            value, (waves, end) = family.value(0, point[0]), _ENDS[wavenumber]
            result.notes.append(
                f"At {result.parameter} = {value:.4g} a real root of the {waves} waves crosses zero. A band that "
                f"begins at {end} selects no wavelength, and has no planforms."
            )
            continue
        spectrum = family.spectrum_at(point)
        if has_one_neutral_root(spectrum, wavenumber, fall := fall_beside(spectrum, wavenumber)):
            yield Threshold(point, wavenumber)
        elif not fall < 0:
            result.unresolved.append(family.unresolved(_NOT_SIMPLE.format(wavenumber), point[None]))


def _coverage(family: ParameterFamily, curve: SolutionCurve) -> Iterator[str]:
    if np.ptp(fractions := curve.points[:, 0]) < 1 - _SPACING:
        low, high = family.value(0, np.array([fractions.min(), fractions.max()]))
        stops = [STOP_REASONS[stop] for stop in dict.fromkeys(STOPS[end] for end in curve.ends) if stop != "range"]
        yield " ".join([f"The followed state exists only for {low:.6g} < {family.names[0]} < {high:.6g}.", *stops])


def predict_planforms(request: PlanformsRequest, work: Work) -> PlanformsResult:
    """Follow the state as a scan does, and expand the equations wherever a band of wave numbers begins to grow."""
    problem = request.problem()
    if not problem.model.has_space:
        raise Refusal("A model without a `[domain]` has no space, and so no planforms. Any domain will do.")
    if problem.model.has_kernel:
        raise Refusal("A kernel is supported only in one dimension, so a model with one has no planforms.")
    problem.index(request.vary.name)
    family = family_along(problem, request.vary)
    curve, name = first_branch(family, problem, work), family.names[0]
    branch = interpolate_branch(family, curve, _SPACING, work, every_mode=False)
    thresholds, has_band, doubts = find_thresholds(branch, work)
    result = PlanformsResult(parameter=name, onsets=[], unresolved=[*doubts, *branch_doubts(family, curve, [])])
    peaks = list(_peaks(result, family, thresholds))
    values = family.value(0, np.array([threshold.point[0] for threshold in peaks]))
    for i, threshold in enumerate(peaks):
        work.report(i / len(peaks), "amplitude equations")
        room = np.abs(np.delete(values, i) - values[i]).min(initial=np.inf)
        _add_onset(result, family, threshold, room, work.portion(i / len(peaks), (i + 1) / len(peaks)))
    if not (thresholds or result.unresolved):
        result.notes.append(_ALREADY if has_band else _NO_BAND)
    result.notes += _coverage(family, curve)
    return result
