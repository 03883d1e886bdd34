"""The two ways in which a tree of the diagram begins: at a bifurcation of a steady state, or on a simulation."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hopfscope.analyses.diagram.builder import BranchTree, DiagramBuilder, branch_name
from hopfscope.analyses.diagram.origin import Origin
from hopfscope.analyses.simulation.ending import run_to_end
from hopfscope.branches.corrector import Corrector
from hopfscope.branches.following.inertia import inertia_of
from hopfscope.branches.following.recording import FollowedBranch, solution_point
from hopfscope.branches.records import DiagramRequest, DiagramStart
from hopfscope.branches.stability.spectrum import SolutionSpectrum
from hopfscope.continuation.problem import BranchEnded, Node
from hopfscope.core.schema import Unresolved
from hopfscope.core.work import Work
from hopfscope.discretisation.choice import discretise, why_not_followed
from hopfscope.discretisation.discretisation import DiscreteSolution, Variation
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.log_transform import LogTransform
from hopfscope.numerics.tolerances import NEGLIGIBLE
from hopfscope.runs.records import Pattern

_TIMES, _POINTS = 512, 1024
"""The end of a run is sampled at this many times of a period, and at this many points."""
_UNIFORM_TIMES, _FEW_POINTS = 32_768, 8
"""The same for a uniform cycle, which may have a very brief spike."""
_PLANE_POINTS, _UNIFORM_POINTS = 256, 2
"""On a rectangle there are so many points along each side: the first for a pattern, and the second for an orbit."""
RUN_ERROR = 1e-3
"""The end of a run is good to this fraction. Smaller terms are taken for its error or for its transient."""
_PATIENCE = 30
"""The end of a run may be a poor guess, so Newton's method gets this many iterations."""


def trees_from_origins(
    request: DiagramRequest, origins: Sequence[Origin], group: Sequence[int], work: Work
) -> list[BranchTree]:
    """The tree of each origin in a group, except for an origin on which an earlier branch of the group has ended."""
    trees: list[BranchTree] = []
    for number, index in enumerate(group):
        if any(index in tree.joins for tree in trees):
            continue
        origin, portion = origins[index], work.portion(number / len(group), (number + 1) / len(group))
        discretisation, switch = origin.switch(request)
        builder = DiagramBuilder(request, Corrector(discretisation, portion), origins)
        model = discretisation.family.problem.model
        name = branch_name(model, switch.state.is_periodic, origin.mode, origin.mixture, bool(origin.speed))
        name += f" from {request.vary.name} = {origin.value:.6g}"
        followed = builder.follower(name).from_bifurcation(switch.towards(origin.half))
        birth = {"mode": origin.mode, "mixture": origin.mixture, "half": origin.half, "parent": origin.parent}
        builder.add(followed, None, name, origin="switch" if origin.is_switch else origin.type, **birth)
        trees.append(builder.finish().model_copy(update={"origin": index}))
    return trees


def tree_from_run(request: DiagramRequest, start: DiagramStart, origins: Sequence[Origin], work: Work) -> BranchTree:
    """The tree of the branch through the solution on which a simulation ends."""
    problem = request.problem().changed({request.vary.name: start.value})
    domain = problem.model.domain
    if reason := why_not_followed(domain, patterned=False, periodic=False):
        return without_branch(request, start, "is not made", reason)
    ending = run_to_end(problem, start.initial, start.t_end, work.portion(0, 0.3), seed=start.seed)
    pattern = ending.pattern
    if pattern.type == "constant":
        return without_branch(request, start, "ends on a constant state")
    if reason := why_not_followed(domain, patterned=pattern.mode > 0, periodic=pattern.period is not None):
        return without_branch(request, start, "ends on a cycle", reason)
    # A travelling wave is steady in its own frame.
    shape, period = [domain.grid_size(_POINTS)], None if pattern.speed else pattern.period
    if domain.dimension == 2:
        shape = [_UNIFORM_POINTS if pattern.period else _PLANE_POINTS] * 2
    elif period and not pattern.mode:
        shape = [domain.grid_size(_FEW_POINTS)]
    samples = ending.sample(1 if not period else _TIMES if pattern.mode else _UNIFORM_TIMES, *shape).swapaxes(0, 1)
    by_species = samples.reshape(len(samples), -1)
    # A density may be 0 in a run, to within its error, where the solution is only very low.
    floors = np.where(problem.densities, NEGLIGIBLE * by_species.max(axis=1), -np.inf)
    by_species = np.maximum(by_species, floors[:, None])
    by_species[[species in pattern.vanishing for species in problem.model.species]] = 0
    transform = LogTransform.around(problem, request.vary, by_species)
    family = ModelFamily(problem, request.vary, transform, by_species.mean(axis=1), [*request.at, start.value])
    chosen = discretise(family, request.tolerance)
    coordinates = transform.coordinates(by_species).reshape(*samples.shape[:2], *shape)
    fraction = float(request.vary.fraction(start.value))

    def guess() -> DiscreteSolution:
        state = chosen.fitted(coordinates, period, fraction, RUN_ERROR)
        return chosen.travelling(state, pattern.speed) if pattern.speed else state

    return tree_through(request, start, pattern, Corrector(chosen, work.portion(0.3, 1)), guess, origins)


def tree_through(
    request: DiagramRequest,
    start: DiagramStart,
    pattern: Pattern,
    corrector: Corrector[DiscreteSolution],
    guess: Callable[[], DiscreteSolution],
    origins: Sequence[Origin],
) -> BranchTree:
    """The tree through the solution near a `guess`, which is made from a run that has ended on this `pattern`."""
    try:
        node = _solution_near(corrector, guess())
        if node is None:
            what = f"ends {pattern.type.replace('-', ' ')}, and no steady pattern or periodic orbit was found"
            return without_branch(request, start, f"{what} near its end (a longer run may help)")
        model, travels = corrector.family.problem.model, bool(node.state.passing_frequency)
        name = branch_name(model, node.state.is_periodic, pattern.mode, travels=travels) + " through the end of the run"
        return tree_through_node(request, corrector, node, origins, name, mode=pattern.mode, origin="start")
    except BranchEnded as ended:
        return without_branch(request, start, f"ends on a solution that cannot be followed ({ended.reason[:-1]})")


def tree_through_node(
    request: DiagramRequest,
    corrector: Corrector[DiscreteSolution],
    node: Node[DiscreteSolution],
    origins: Sequence[Origin],
    name: str,
    **fields: Any,
) -> BranchTree:
    """The tree through a solution. `BranchEnded` means that its stability cannot be found."""
    spectrum = SolutionSpectrum(corrector, node)
    first = solution_point(spectrum, [inertia_of(spectrum, symmetry_class) for symmetry_class in spectrum.classes])
    builder = DiagramBuilder(request, corrector, origins)
    forward = builder.follower(name).from_solution(spectrum, first)
    if forward.end.type == "closed":
        backward = FollowedBranch([first], forward.end)
    else:
        backward = builder.follower(name).from_solution(spectrum.reversed(), first)
    builder.add(forward, backward, name, **fields)
    return builder.finish()


def _solution_near(corrector: Corrector[DiscreteSolution], guess: DiscreteSolution) -> Node[DiscreteSolution] | None:
    """The solution near `guess`, represented with all its symmetry, unless it has lost its motion or its pattern."""
    if not any(guess.resolution):
        return None
    node = corrector.at_fraction(guess, guess.fraction, _PATIENCE)
    if node is None or node.state.amplitude < RUN_ERROR * guess.amplitude:
        return None
    if guess.is_periodic and node.state.part(Variation.IN_TIME).norm < RUN_ERROR * guess.part(Variation.IN_TIME).norm:
        return None
    narrowed = corrector.discretisation.narrowed(node.state)
    if narrowed is node.state:
        return node
    return corrector.at_fraction(narrowed, guess.fraction) if any(narrowed.resolution) else None


def without_branch(request: DiagramRequest, start: DiagramStart, what: str, why: str = "") -> BranchTree:
    reason = f"The run at {request.vary.name} = {start.value:.6g} {what}, so it starts no branch. {why}".rstrip()
    return BranchTree(unresolved=[Unresolved(reason=reason, region={request.vary.name: (start.value, start.value)})])
