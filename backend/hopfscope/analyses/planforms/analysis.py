"""`planforms`: the amplitude equations at each Turing onset of the unbounded plane, and the patterns they predict."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from hopfscope.analyses.planforms.schema import (
    LatticeName,
    Onset,
    Planform,
    PlanformBranch,
    PlanformsRequest,
    PlanformsResult,
)
from hopfscope.analyses.planforms.surroundings import find_rival, is_peak, slaved_rate
from hopfscope.analyses.planforms.thresholds import Threshold, find_thresholds
from hopfscope.analyses.planforms.wording import doubts_of_expansion, stable_planforms, typeset_equations
from hopfscope.analyses.scan.analysis import branch_doubts, family_along
from hopfscope.analyses.scan.branch import STOP_REASONS, STOPS, first_branch
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Range
from hopfscope.core.work import Work
from hopfscope.critical.chebyshev_branch import interpolate_branch
from hopfscope.critical.family import ParameterFamily
from hopfscope.models.build import build_model
from hopfscope.models.file import DomainSpec
from hopfscope.models.linearisation import linearise
from hopfscope.models.model import Model
from hopfscope.normal_forms.coefficients import ANISOTROPIC
from hopfscope.normal_forms.lattices import LatticeCoefficients, LatticeForm, lattice_form
from hopfscope.normal_forms.planforms import SolutionFamily, solution_families
from hopfscope.normal_forms.points import point_velocities
from hopfscope.numerics.tolerances import COINCIDENT

_SPACING = 5e-5
"""The linearisation is tested this often, in fractions of the range, as it is in a scan."""
_SLOW = 1 / 4
"""The equations are trusted while the pattern's growth rate is below this fraction of the harmonics' decay rate."""
_VERTICES, _AIR = 60, 1.4
"""A drawn stretch has this many vertices, and the drawing reaches this many times as far as the last change."""
_UNSEEN = 1e-4
"""Changes within this fraction of the trusted range are too close to the onset to set the scale of the drawing."""
_LATTICES: dict[str, LatticeName] = {"stripes": "both", "squares": "square"}
_LIFTED = (
    "The equations have derivatives in x alone. In the plane, u_xx was read as lap(u), and u_x*v_x as "
    "dot(grad(u), grad(v)). To choose another reading, write them with `lap`, `div` and `grad`."
)
_CONSERVED = (
    "A conserved quantity adds a slow mode that these equations lack. They hold on one cell of the lattice, with the "
    "amount fixed. On a large domain that mode can make the patterns unstable, and gather them into patches."
)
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


def _values(onset: Onset, span: Range, growth: Floats) -> Floats:
    """The parameter at these growth rates, which is exact at the ends of the range."""
    values, error = onset.value + growth / onset.linear, COINCIDENT * (span.end - span.start)
    return np.where(values < span.start + error, span.start, np.where(values > span.end - error, span.end, values))


def _joined(intervals: Iterable[Floats]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for low, high in sorted(sorted(ends.tolist()) for ends in intervals):
        if joined and low <= joined[-1][1]:
            low, high = joined[-1][0], max(high, joined.pop()[1])
        joined.append((low, high))
    return joined


def _growth_range(onset: Onset, span: Range) -> list[float]:
    return sorted(onset.linear * (end - onset.value) for end in (span.start, span.end))


def _planform(onset: Onset, span: Range, solutions: SolutionFamily) -> Planform:
    stretches = list(solutions.stretches(*_growth_range(onset, span)))
    ends = [_values(onset, span, solutions.growth_at(np.array([low, high]))) for low, high, _ in stretches]
    stable = (each for each, stretch in zip(ends, stretches, strict=True) if stretch.is_stable and onset.on_boundary)
    lattice = _LATTICES.get(solutions.name, "hexagonal")
    return Planform(name=solutions.name, lattice=lattice, exists=_joined(ends), stable=_joined(stable))


def _branches(onset: Onset, span: Range, families: Sequence[SolutionFamily], reach: float) -> Iterator[PlanformBranch]:
    """The stretches past the last change of stability in the range. Without one to see, past the rate `reach`."""
    least, greatest = _growth_range(onset, span)
    changes = [float(each.growth_at(change)) for each in families for change in each.changes]
    last = max((abs(change) for change in changes if least < change < greatest), default=0.0)
    width = _AIR * (max(last, min(reach, 2 * last)) if last > _UNSEEN * reach else reach)
    is_subcritical = any(each.growth[0] < 0 for each in families)
    before = width if is_subcritical else max([width / 5, *(-_AIR * change for change in changes)])
    for solutions in families:
        for low, high, is_stable in solutions.stretches(max(least, -before), min(greatest, width)):
            amplitude = np.linspace(low, high, _VERTICES)
            yield PlanformBranch(
                name=solutions.name,
                stable=is_stable and onset.on_boundary,
                value=_values(onset, span, solutions.growth_at(amplitude)),
                amplitude=np.maximum(amplitude, solutions.fixed),
                norm=np.sqrt(solutions.fixed**2 + solutions.equal * amplitude**2),
            )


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
        low, high = sorted(_values(onset, span, np.array([-reach, reach])).tolist())
        onset.trusted = low, high
        onset.quadratic_size = abs(a) / np.sqrt(abs(g + 2 * h) * rate) if g + 2 * h else None
    onset.latex = typeset_equations(model, family.names[0], onset, coefficients)
    onset.planforms = [_planform(onset, span, solutions) for solutions in families]
    onset.branches = list(_branches(onset, span, families, reach))
    onset.summary = stable_planforms(family.names[0], onset)
    onset.notes += [*doubts_of_expansion(model, onset, coefficients), *[_CONSERVED] * bool(family.laws.count)]


def _add_onset(result: PlanformsResult, family: ParameterFamily, threshold: Threshold, room: float, work: Work) -> None:
    point, wavenumber = threshold
    spectrum, form = family.spectrum_at(point), _form_at(family, threshold, result)
    if not (np.isfinite(form.linear) and form.linear):
        reason = "A band of waves turns neutral here, but its root is multiple or does not cross the axis."
        result.unresolved.append(family.unresolved(reason, point[None]))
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
    if form.coefficients:
        _predict(onset, family, form.coefficients, slaved_rate(spectrum, wavenumber), room)
    else:
        onset.notes.append(form.void)
        result.unresolved.append(family.unresolved(form.void, point[None]))
    result.onsets.append(onset)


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
    thresholds, doubts = find_thresholds(interpolate_branch(family, curve, _SPACING, work, every_mode=False), work)
    result = PlanformsResult(parameter=name, onsets=[], unresolved=[*doubts, *branch_doubts(family, curve, [])])
    peaks = []
    for threshold in sorted(thresholds, key=lambda each: each.point[0]):
        if threshold.wavenumber in _ENDS:
            value, (waves, end) = family.value(0, threshold.point[0]), _ENDS[threshold.wavenumber]
            result.notes.append(
                f"At {name} = {value:.4g} a real root of the {waves} waves crosses zero. A band that begins at "
                f"{end} selects no wavelength, and has no planforms."
            )
        elif is_peak(family.spectrum_at(threshold.point), threshold.wavenumber):
            peaks.append(threshold)
    values = family.value(0, np.array([threshold.point[0] for threshold in peaks]))
    for i, threshold in enumerate(peaks):
        work.report(i / len(peaks), "amplitude equations")
        room = np.abs(np.delete(values, i) - values[i]).min(initial=np.inf)
        _add_onset(result, family, threshold, room, work.portion(i / len(peaks), (i + 1) / len(peaks)))
    if not peaks:
        result.notes.append(f"No band of wave numbers begins to grow or dies out in this range of {name}.")
    if np.ptp(fractions := curve.points[:, 0]) < 1 - _SPACING:
        low, high = family.value(0, np.array([fractions.min(), fractions.max()]))
        stops = [STOP_REASONS[stop] for stop in dict.fromkeys(STOPS[end] for end in curve.ends) if stop != "range"]
        result.notes.append(" ".join([f"The followed state exists only for {low:.6g} < {name} < {high:.6g}.", *stops]))
    return result
