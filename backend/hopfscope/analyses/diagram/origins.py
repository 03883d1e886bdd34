"""The origins on the constant states of a diagram: the Hopf and Turing points from which branches leave."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from hopfscope.analyses.diagram.origin import Origin
from hopfscope.analyses.scan.schema import Bifurcation, ScanResult
from hopfscope.branches.following.parents import ParentBifurcation
from hopfscope.branches.following.switching import BranchSwitch, natural_transform, switch_at_constant
from hopfscope.branches.records import DiagramRequest
from hopfscope.core.schema import Unresolved, Vector
from hopfscope.discretisation.choice import discretise, why_not_followed
from hopfscope.discretisation.discretisation import DiscreteSolution, Discretisation
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.log_transform import LogTransform
from hopfscope.discretisation.mixtures import leaving_mixtures
from hopfscope.domains.domain import Domain
from hopfscope.models.laws import conservation_laws

_TAKES_PART = 1e-7
"""A smaller entry of a unit eigenvector is the error with which a zero was computed."""
_POINTWISE = Unresolved(
    reason="Patterned branches are not followed: the model conserves a quantity at each point of the domain, so its "
    "patterns come in families with infinitely many parameters."
)


class ConstantOrigin(Origin):
    state: Vector

    def switch(self, request: DiagramRequest) -> tuple[Discretisation[DiscreteSolution], BranchSwitch]:
        problem = request.problem().changed({request.vary.name: self.value})
        # The scan keeps the amounts of the request's rough state. That matters where a law varies with the parameter.
        rough = self.state if problem.equilibrium is None else problem.equilibrium
        reference = np.where(np.isnan(rough), self.state, rough)

        def switch_in(transform: LogTransform) -> tuple[Discretisation[DiscreteSolution], BranchSwitch]:
            chosen = discretise(ModelFamily(problem, request.vary, transform, reference, request.at), request.tolerance)
            return chosen, switch_at_constant(chosen, self.value, self.state, self.weights, self.omega, self.speed)

        return switch_in(natural_transform(*switch_in(LogTransform.around(problem, request.vary, self.state[:, None]))))

    def gap(self, family: ModelFamily, end: ParentBifurcation) -> float:
        state, passing = end.state, end.state.passing_frequency if end.type == "hopf" else 0.0
        if state.amplitude or bool(self.speed) != bool(passing):
            return math.inf
        halves = (0,) if state.is_periodic else (0, end.vanishing.half)
        if self.half not in halves or not end.vanishing.is_mixture(self.weights):
            return math.inf
        frequency = state.frequency or (abs(passing) if passing and family.has_mirror else passing)
        values = family.transform.values(state.means)
        sizes = np.where(family.transform.logarithmic, values, family.transform.scales)
        detuning = abs(math.copysign(self.omega, self.speed or 1) / frequency - 1) if self.omega else 0.0
        return float(np.abs((self.state - values) / sizes).max() + detuning)


def origins_on(request: DiagramRequest, scans: Sequence[ScanResult], notes: list[Unresolved]) -> list[ConstantOrigin]:
    """One origin for each distinct branch, lowest mode first. What cannot be followed is added to `notes`."""
    problem = request.problem()
    laws = conservation_laws(problem, (problem.index(request.vary.name),))
    domain, origins = problem.model.domain, []
    doubts: list[Unresolved] = []
    for parent, scan in enumerate(scans):
        for point in scan.bifurcations:
            if point.type not in ("hopf", "turing") or not _is_admissible(request, point):
                continue
            reason = why_not_followed(domain, patterned=point.mode > 0, periodic=point.type == "hopf")
            if not reason and not (point.mode and laws.everywhere.count):
                origins += _origins_at(request, point, parent, doubts)
            elif _is_wanted(request, [point.mode]):
                where = request.vary.name, point.value
                doubts.append(unfollowed_note(reason, domain, point.type, point.mode, *where) if reason else _POINTWISE)
    notes += {doubt.reason: doubt for doubt in doubts}.values()
    return sorted(origins, key=lambda origin: (origin.mode, origin.value, len(origin.weights), -origin.half))


def unfollowed_note(
    reason: str, domain: Domain, kind: str, mode: int, name: str, value: float, branch: str = "the constant state"
) -> Unresolved:
    """The note for a branch that is born at a bifurcation, but is of a kind that is not followed."""
    point = {"hopf": "Hopf point", "turing": "Turing point"}.get(kind, f"{kind} point")
    return Unresolved(
        reason=f"{reason} What is born at the {point} of mode {domain.mode_name(mode)} at {name} = {value:.6g} on "
        f"{branch} is not shown.",
        region={name: (value, value)},
    )


def coincidence_note(domain: Domain, modes: Sequence[int], name: str, value: float) -> Unresolved:
    *first, last = map(domain.mode_name, modes)
    return Unresolved(
        reason=f"Modes {', '.join(first)} and {last} are critical together at {name} = {value:.6g}. More branches may "
        "leave there than are shown, and events very near that point may be missing.",
        region={name: (value, value)},
    )


def _origins_at(
    request: DiagramRequest, point: Bifurcation, parent: int, doubts: list[Unresolved]
) -> list[ConstantOrigin]:
    fields = {"type": point.type, "value": point.value, "omega": point.omega, "destabilises": point.change > 0}
    state = np.array(list(point.state.values()))
    pure = ConstantOrigin.model_validate({**fields, "weights": {point.mode: 1}, "state": state, "parent": parent})
    problem = request.problem()
    if point.type == "hopf" and not _is_wanted(request, [point.mode]):
        return []
    if point.type == "hopf" and not (point.mode and problem.model.domain.is_periodic):
        return [pure]
    family = ModelFamily(problem, request.vary, LogTransform.around(problem, request.vary, state[:, None]), state)
    if point.type == "hopf":
        return [pure.model_copy(update={"speed": speed}) for speed in _wave_speeds(family, point, doubts)]
    mixtures, unexplained = leaving_mixtures(family, point.mode)
    if unexplained and _is_wanted(request, unexplained):
        doubts.append(coincidence_note(problem.model.domain, unexplained, request.vary.name, point.value))
    wanted = [pure.model_copy(update={"weights": weights}) for weights in mixtures if _is_wanted(request, weights)]
    return [origin.model_copy(update={"half": half}) for origin in wanted for half in origin.switch(request)[1].halves]


def _wave_speeds(family: ModelFamily, point: Bifurcation, doubts: list[Unresolved]) -> list[float | None]:
    """The speed of each wave that is born at a Hopf point on a ring, with None for the standing one.

    Of two travelling waves that are mirror images, that toward rising x is followed. Without that symmetry both may
    be critical together, as where only nonlinear terms favour a direction. They then differ, and no wave need stand.
    """
    domain = family.problem.changed({family.vary.name: point.value}).domain
    speed = float(point.omega / domain.wavenumber(point.mode))
    if family.has_mirror:
        return [speed, None]
    if point.speed and abs(point.change) == 2:
        return [math.copysign(speed, point.speed)]
    reason = (
        f"At {family.vary.name} = {point.value:.6g} two waves of mode {point.mode} are born that are not mirror "
        "images. Both are followed, but not the modulated wave that may be born with them."
    )
    doubts.append(Unresolved(reason=reason, region={family.vary.name: (point.value, point.value)}))
    return [speed, -speed]


def _is_wanted(request: DiagramRequest, modes: Iterable[int]) -> bool:
    return request.modes is None or any(mode in request.modes for mode in modes)


def _is_admissible(request: DiagramRequest, point: Bifurcation) -> bool:
    """A branch on which an absent density varies about zero is followed only from a state that the user chose."""
    densities = request.problem().changed({request.vary.name: point.value}).densities
    turns_negative = any(
        is_density and point.state[species] == 0 and abs(complex(entry)) > _TAKES_PART
        for is_density, (species, entry) in zip(densities, point.eigenvector.items(), strict=True)
    )
    return bool(request.equilibrium or not turns_negative)
