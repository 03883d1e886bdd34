"""`scan` on the discretised path: every Hopf point, fold and branch point of a steady profile along one parameter."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from hopfscope.analyses.scan.analysis import stable_stretches
from hopfscope.analyses.scan.branch import STOP_REASONS
from hopfscope.analyses.scan.normal_forms import doubt_coinciding_forms, form_at, lacks_quintic, set_quintic
from hopfscope.analyses.scan.profile_start import first_nodes, profile_curve_along
from hopfscope.analyses.scan.schema import Bifurcation, GrowthCurve, ScanRequest, ScanResult, StateBranch
from hopfscope.analyses.special.about_profile.centre_terms import profile_terms
from hopfscope.core.schema import Complexes, Floats, Unresolved
from hopfscope.core.work import Work
from hopfscope.critical.changes import runs_of
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY
from hopfscope.models.instant import undetermined
from hopfscope.normal_forms.coefficients import NOT_SMOOTH, RESONANT, Coefficients
from hopfscope.normal_forms.records import NormalForm
from hopfscope.normal_forms.special_forms import WANTED_TERMS
from hopfscope.numerics.tolerances import ACCURACY
from hopfscope.profiles.branch import ProfileBranch, follow_profile
from hopfscope.profiles.critical_points import criticals_of
from hopfscope.profiles.curve import ProfileCurve
from hopfscope.profiles.description import is_isolated_profile, profile_values
from hopfscope.profiles.eigenfunctions import eigenfunction_of
from hopfscope.profiles.events import LostRoot, ProfileEvent
from hopfscope.profiles.instant_block import instant_signature
from hopfscope.profiles.normal_form import UNSETTLED_FORM, FormFault, ProfileForm, profile_form
from hopfscope.profiles.stations import Station

_MOST_MODES = 16
"""More curves than this cannot be told apart in a figure."""
_LEAP = 2.0
"""A root that seems to move this many times as far as its speed would take it is another root."""
MOST_DRAWN = 100
"""Only this many bifurcations carry their profile and eigenfunction, which keeps the answer small."""
_CROSSES = "The amplitude equation has a quadratic term, so the new branch crosses the profile's."
FORM_FAULTS = {
    FormFault.NOT_SMOOTH: NOT_SMOOTH,
    FormFault.RESONANT: RESONANT,
    FormFault.UNSETTLED: UNSETTLED_FORM,
}


def _coefficients(form: ProfileForm, speed: complex) -> Coefficients:
    void = FORM_FAULTS[form.fault] if form.fault else _CROSSES if form.quadratic else ""
    quadratic = form.quadratic if void == _CROSSES else np.nan
    # The form is good to `PROFILE_ACCURACY`, and is judged degenerate at `ACCURACY` of its scale.
    fields = form.cubic, form.scale * PROFILE_ACCURACY / ACCURACY, quadratic, [speed], form.peaks, void
    return Coefficients(*(np.array([entry]) for entry in fields))


def _add_quintic(form: NormalForm, event: ProfileEvent, work: Work) -> None:
    seed = 1j * event.root.value.imag, criticals_of(event.linear, event.root, np.zeros(1))[0]
    with suppress(LostRoot):
        found = profile_terms(event.linear.profile, [seed], WANTED_TERMS["bautin"], work)
        if not found.fault:
            set_quintic(form, found.terms["quintic"])


def _bifurcation(request: ScanRequest, branch: ProfileBranch, index: int, value: float, work: Work) -> Bifurcation:
    event, counts = branch.vertices[index], branch.counts
    assert isinstance(event, ProfileEvent)
    eigenfunction, omega, profile = (
        eigenfunction_of(event.linear, event.root),
        event.root.value.imag,
        event.linear.profile,
    )
    point = Bifurcation(
        type="hopf" if omega else "fold" if event.is_fold else "pitchfork",
        mode=event.linear.nodes_of(event.root),
        value=value,
        omega=omega,
        change=event.change if event.rises or event.turns else -event.change,
        eigenvector=eigenfunction.eigenvector,
        state=profile.collocation.model.by_species(profile.means),
        on_boundary=0 in counts[max(index - 1, 0) : index + 1],
        index=index,
    )
    if sum(isinstance(vertex, ProfileEvent) for vertex in branch.vertices[:index]) < MOST_DRAWN:
        point.profile = profile_values(profile)
        point.eigenfunction = eigenfunction.record() if eigenfunction.is_visible else None
    if (request.normal_forms and omega) or not (omega or event.turns):
        form = profile_form(eigenfunction, work)
        point.type = "transcritical" if form.quadratic else point.type
        if request.normal_forms and np.isfinite(event.speed) and is_isolated_profile(profile):
            point.normal_form = form_at(point, _coefficients(form, event.speed), 0, is_double=False)
            if lacks_quintic(point.normal_form):
                _add_quintic(point.normal_form, event, work)
    return point


def _growth(branch: ProfileBranch, values: Floats) -> list[GrowthCurve]:
    """For each number of nodes the rightmost root, over the stretches on which it is among those that are followed.

    An eigenfunction may gain or lose a node. The curve of that number then leaps to another root, and is cut there.
    """
    stations = [(value, one) for value, one in zip(values, branch.vertices, strict=True) if isinstance(one, Station)]
    places = np.array([value for value, _ in stations])
    steps = np.array([(last.node.state - first.node.state).norm for (_, first), (_, last) in pairwise(stations)])
    found: dict[int, Complexes] = defaultdict(lambda: np.full((2, len(stations)), np.nan, dtype=np.complex128))
    for i, (_, station) in enumerate(stations):
        for root, velocity in [*zip(station.spectrum.listed.confirmed, station.velocities, strict=False)][::-1]:
            found[station.spectrum.linear.nodes_of(root)][:, i] = root.value, velocity
    curves = []
    for mode in sorted(found)[:_MOST_MODES]:
        roots, speeds = found[mode][0], np.abs(found[mode][1])
        reach = _LEAP * steps * np.maximum(speeds[:-1], speeds[1:]) + PROFILE_ACCURACY * (1 + np.abs(roots[1:]))
        for is_joined, start, end in runs_of(np.abs(np.diff(roots.real)) <= reach) if len(steps) else ():
            if is_joined:
                part, own = roots[start : end + 1], places[start : end + 1]
                curves.append(GrowthCurve(mode=mode, value=own, rate=part.real, omega=part.imag))
    return curves


def profile_branch_doubts(curve: ProfileCurve, branch: ProfileBranch, name: str) -> Iterator[Unresolved]:
    """The doubts of the branch, with those of one reason joined where they touch."""
    fractions, doubts = [vertex.node.state.fraction for vertex in branch.vertices], list(branch.doubts)
    for end, last in zip(branch.ends, (fractions[0], fractions[-1]), strict=True):
        if end == "failed":
            # A branch that fails may go on anywhere that it has not been.
            beyond = float(last >= np.median(fractions))
            doubts.append((STOP_REASONS[end], min(last, beyond), max(last, beyond)))
    for vertex, fraction in zip(branch.vertices, fractions, strict=True):
        if isinstance(vertex, ProfileEvent) and vertex.error > PROFILE_ACCURACY:
            doubts.append((f"On the finest mesh this point still moved by {vertex.error:.0e}.", fraction, fraction))
    stations = [vertex for vertex in branch.vertices if isinstance(vertex, Station)]
    signatures = [instant_signature(station.spectrum.linear) for station in stations]
    for i in np.flatnonzero(np.diff(signatures)):
        low, high = sorted(station.node.state.fraction for station in stations[i : i + 2])
        doubts.append((undetermined(curve.system.problem.model, "at a point here"), low, high))
    joined: list[tuple[str, float, float]] = []
    for reason, low, high in sorted(doubts):
        if joined and joined[-1][0] == reason and low <= joined[-1][2] + PROFILE_ACCURACY:
            _, low, before = joined.pop()
            high = max(high, before)
        joined.append((reason, low, high))
    for reason, low, high in joined:
        yield Unresolved(reason=reason, region={name: (float(curve.span.at(low)), float(curve.span.at(high)))})


def scan_of_branch(request: ScanRequest, curve: ProfileCurve, branch: ProfileBranch, work: Work) -> ScanResult:
    """The answer for a branch that has been followed."""
    model, (index,) = curve.system.problem.model, curve.system.varied
    states, counts = [curve.adapted(vertex.node.state) for vertex in branch.vertices], branch.counts
    values = np.array([curve.values_at(np.clip(state.fraction, 0, 1))[index] for state in states])
    inside = (i for i, state in enumerate(states) if ACCURACY < state.fraction < 1 - ACCURACY)
    points = [
        _bifurcation(request, branch, i, values[i], work)
        for i in inside
        if isinstance(branch.vertices[i], ProfileEvent)
    ]
    means = np.array([state.values @ state.mesh.weights for state in states]) + 0.0
    result = ScanResult(
        parameter=model.parameters[index],
        bifurcations=sorted(points, key=lambda point: (point.value, point.mode)),
        stable_intervals=stable_stretches(values, np.array([count != 0 for count in counts]), "closed" in branch.ends),
        branch=StateBranch(
            value=values,
            state=dict(zip(model.species, means.T.copy(), strict=True)),
            unstable_roots=counts,
            ends=branch.ends,
            end=STOP_REASONS[branch.ends[1]],
        ),
        growth=_growth(branch, values) if request.graphs else [],
        unresolved=list(profile_branch_doubts(curve, branch, model.parameters[index])),
    )
    doubt_coinciding_forms(result, digits=7)
    return result


def profile_scan(request: ScanRequest, work: Work) -> ScanResult:
    """Follow the profile that is meant at the start of the range, around folds, and find where its roots cross."""
    problem = request.problem()
    curve = profile_curve_along(problem, request.vary)
    nodes = first_nodes(curve, problem, work)
    branches = (follow_profile(curve, node, work.portion(0.1, 0.9)) for node in nodes)
    return scan_of_branch(request, curve, next(branch for branch in branches if len(branch.vertices) > 1), work)
