"""The one place where the path of a request is chosen, and where a model is refused that no path serves.

A constant state whose operators are diagonal in the modes of the domain takes the modal path. A model whose steady
states are profiles takes the discretised path, unless the request is about a constant state that its ends hold.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple, TypeAlias

from hopfscope.analyses.dimensionless import dimensionless, varied_ranges
from hopfscope.analyses.held_choice import means_held_state, with_held_ends
from hopfscope.core.errors import Refusal
from hopfscope.core.work import Payload, ResultT, Stages, Work
from hopfscope.expressions.expression import ZERO
from hopfscope.models.ends import check_ends
from hopfscope.models.held_ends import held_ends
from hopfscope.models.model import Model
from hopfscope.models.request import ModelRequest
from hopfscope.models.symmetry import is_convolution

Solver: TypeAlias = Callable[[Any, Work], ResultT]

_INSET = 1e-6
"""The ends are checked this far inside each range, as a drift or a coefficient may well start from 0."""

_avoids_modes: ContextVar[bool] = ContextVar("avoids_modes", default=False)


class Unserved(NamedTuple):
    """A kind of model that an analysis refuses, with the sentence that says so."""

    applies: Callable[[Model], bool]
    reason: str


KERNEL_WITH_ORIGIN = Unserved(
    lambda model: (
        model.domain.origin is not ZERO
        and not all(is_convolution(average.kernel, {}) for average in model.averages if average.kernel)
    ),
    "This analysis serves a domain whose `from` is not 0 only if its kernels depend on x - y alone. Shift x and y.",
)
ADVECTION = Unserved(
    lambda model: model.has_advection,
    "This analysis needs equations that treat all directions alike, and this model has advection.",
)
PLANE_ADVECTION = Unserved(
    lambda model: model.domain.dimension == 2 and model.has_advection,
    "This analysis does not serve advection in two dimensions. Use `simulation`, or a ring.",
)
PLANE_PROFILES = Unserved(
    lambda model: model.domain.dimension == 2 and model.has_profiles,
    "In two dimensions there is no analysis about a profile, which this model has because of its boundary conditions, "
    "its advection or its coordinates. Use `simulation`, or an interval.",
)
NOT_TWO_SPECIES = Unserved(
    lambda model: model.mass.sum() != 2,
    "A phase plane needs exactly two species, not counting instant ones but counting velocities. With "
    "any other number, draw a `simulation` as `phase`.",
)
HABITATS = Unserved(
    lambda model: model.has_coordinates,
    "A phase plane needs the same kinetics at every place, and a coordinate (x or y) stands in these equations.",
)
NONLINEAR_MEMORY = Unserved(
    lambda model: model.has_profiles and model.has_nonlinear_memory,
    "About a profile, this analysis does not serve a distributed delay whose integrand is nonlinear in the past. "
    "Use `scan` for the bifurcations, and `sweep` for the cycles.",
)
FORCED = Unserved(
    lambda model: model.is_forced,
    "This model is forced: t stands in it, so it has no steady state to analyse. Use `simulation`, `sweep` or `atlas`, "
    "or `diagram` for its cycles, or set the amplitude of the forcing to 0.",
)
STEADY = (PLANE_PROFILES,)
"""What no analysis of a steady state serves."""
LINEAR = (*STEADY, PLANE_ADVECTION, KERNEL_WITH_ORIGIN)
"""What no analysis of its roots serves."""


def unless_discretised(refuses: Sequence[Unserved]) -> list[Unserved]:
    """These refusals, for an analysis whose discretised path serves every model in one dimension."""

    def narrowed(unserved: Unserved) -> Unserved:
        return unserved._replace(
            applies=lambda model: (
                not (model.domain.dimension == 1 and is_discretised(model)) and unserved.applies(model)
            )
        )

    return list(map(narrowed, refuses))


@contextmanager
def forced_discretised_path() -> Iterator[None]:
    """Within this, a model on an interval takes the discretised path even if it has modes. It is for comparing them."""
    token = _avoids_modes.set(True)
    try:
        yield
    finally:
        _avoids_modes.reset(token)


def is_discretised(model: Model) -> bool:
    return model.has_profiles or (_avoids_modes.get() and model.domain.dimension == 1 and not model.domain.is_periodic)


def _why_profiles(model: Model) -> str:
    if model.has_coordinates:
        return "a coordinate stands in its equations"
    return "it has advection between ends" if model.has_advection else "its boundary conditions are not no flux"


def _needs_modes(model: Model, instead: str) -> Refusal:
    held = "If the values at the ends are a steady state, it has such modes: give them as `equilibrium`. "
    return Refusal(
        "This analysis needs a constant state with independent modes, and the steady states of this model are "
        f"profiles, because {_why_profiles(model)}. {held if held_ends(model) else ''}{instead}".strip(),
        needs_modes=True,
    )


def _between_held_ends(held: Any, discretised: Any, instead: str) -> Solver[Any]:
    """The dimensionless solver for a model with held ends. Each part of a split analysis carries its path with it."""

    def is_modal(request: ModelRequest, work: Work) -> bool:
        if not (is_held := means_held_state(request, work, discretised is None)) and discretised is None:
            raise _needs_modes(request.problem().model, instead)
        return is_held

    def whole(request: ModelRequest, work: Work) -> Any:
        return held(with_held_ends(request), work) if is_modal(request, work) else discretised(request, work)

    def stage(name: str, is_held: bool, request: ModelRequest, *others: Any) -> Any:
        return getattr(held if is_held else discretised, name)(with_held_ends(request, is_held), *others)

    def plan(request: ModelRequest, work: Work) -> list[Payload]:
        is_held = is_modal(request, work)
        return [[is_held, part] for part in stage("plan", is_held, request, work)]

    def of_all(name: str) -> Callable[..., Any]:
        return lambda request, parts, *others: stage(name, parts[0][0], request, [own for _, own in parts], *others)

    def compute(request: ModelRequest, part: Payload, work: Work) -> Payload:
        return stage("compute", part[0], request, part[1], work)

    return Stages(plan, compute, of_all("combine"), of_all("preview")) if isinstance(held, Stages) else whole


def _check_ends(request: ModelRequest) -> None:
    problem = request.problem()
    model, ranges = problem.model, varied_ranges(request, problem)
    if not (model.has_profiles or model.file.boundary):
        return
    for fractions in product((_INSET, 1 - _INSET), repeat=len(ranges)):
        values = problem.values.copy()
        values[list(ranges)] = [span.at(fraction) for span, fraction in zip(ranges.values(), fractions, strict=True)]
        corner = replace(problem, values=values)
        check_ends(model, corner.named, corner.densities)


def by_path(
    modal: Solver[ResultT],
    discretised: Solver[ResultT] | None = None,
    *,
    held: Solver[ResultT] | None = None,
    instead: str = "",
    refuses: Sequence[Unserved] = LINEAR,
    forced: Solver[ResultT] | None = None,
) -> Solver[ResultT]:
    """The function of an analysis, in the user's units, from its dimensionless solvers for the two paths.

    Both are plain functions, or both are `Stages`. Without `discretised` a model with profiles is refused, and
    `instead` says what to use. `held` is the modal solver for a constant state that the ends hold. Without `forced` a
    forced model is refused.
    """
    assert discretised is None or isinstance(modal, Stages) == isinstance(discretised, Stages)
    either = held and _between_held_ends(held, discretised, instead)
    for_modes, for_profiles, for_held_ends, for_forcing = (
        solver and dimensionless(solver) for solver in (modal, discretised, either, forced)
    )

    def chosen(request: ModelRequest) -> Any:
        model = request.problem().model
        if model.is_forced:
            return for_forcing
        if for_held_ends and held_ends(model) and not _avoids_modes.get():
            return for_held_ends
        return for_profiles if is_discretised(model) else for_modes

    def admitted(request: ModelRequest) -> Any:
        model = request.problem().model
        _check_ends(request)
        for unserved in refuses if forced else (FORCED, *refuses):
            if unserved.applies(model):
                raise Refusal(unserved.reason)
        if chosen(request) is None:
            raise _needs_modes(model, instead)
        return chosen(request)

    def whole(request: ModelRequest, work: Work) -> Any:
        return admitted(request)(request, work)

    def plan(request: ModelRequest, work: Work) -> list[Payload]:
        return list(admitted(request).plan(request, work))

    if not isinstance(modal, Stages):
        return whole
    return Stages(
        plan,
        lambda request, *others: chosen(request).compute(request, *others),
        lambda request, *others: chosen(request).combine(request, *others),
        lambda request, *others: chosen(request).preview(request, *others),
    )
