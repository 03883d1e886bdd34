"""The tree through the end of a simulation, where the steady states are profiles."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hopfscope.analyses.diagram.builder import BranchTree
from hopfscope.analyses.diagram.profile_origin import ProfileOrigin
from hopfscope.analyses.diagram.profile_tree import ProfileTree
from hopfscope.analyses.diagram.starts import RUN_ERROR, tree_through, trees_from_origins, without_branch
from hopfscope.analyses.scan.profile_start import profile_curve_along
from hopfscope.analyses.simulation.ending import Ending, run_to_end
from hopfscope.branches.corrector import Corrector
from hopfscope.branches.records import DiagramRequest, DiagramStart
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.first_mesh import first_collocation
from hopfscope.discretisation.chebyshev.steady import (
    SteadyProfile,
    fits,
    peak_sizes,
    resolved_profile,
    solve_profile,
)
from hopfscope.discretisation.record import BranchSolution
from hopfscope.profiles.branch import follow_profile
from hopfscope.profiles.orbit_discretisation import ProfileOrbitDiscretisation

_TIMES, _CELLS = 512, 256
"""The end of a run is sampled at this many times of a period. Its means are taken over this many cells."""
_PATIENCE, _MOST_REFINEMENTS = 30, 12


def on_a_mesh(ending: Ending, collocation: Collocation) -> tuple[Collocation, Floats]:
    """The collocation on a mesh that shows the end of a run, and values[time, species, node] there."""
    pattern = ending.pattern
    present = np.array([[name not in pattern.vanishing] for name in collocation.model.species])
    for round_ in range(_MOST_REFINEMENTS + 1):
        values = ending.sample_at(_TIMES if pattern.period else 1, collocation.x) * present
        marked = collocation.mesh.tails(values / peak_sizes(np.abs(values).max(axis=0))).max(axis=(0, 1)) > RUN_ERROR
        finer = collocation.mesh.refined(marked)
        if round_ == _MOST_REFINEMENTS or not marked.any() or not fits(collocation, finer.refined()):
            break
        collocation = collocation.on(finer)
    return collocation, values


def _is_among(profile: SteadyProfile, known: Sequence[BranchSolution]) -> bool:
    """Whether it is one of these solutions, or the mirror image of one."""
    collocation, allowed = profile.collocation, RUN_ERROR * peak_sizes(profile.values)[:, 0]
    for x in (collocation.x, 2 * collocation.origin + collocation.length - collocation.x):
        for solution in known:
            values = np.vstack([solution.sample(name, x, np.zeros(1)) for name in collocation.model.species])
            if (np.abs(values - profile.values) @ profile.mesh.weights <= allowed).all():
                return True
    return False


def profile_tree_from_run(
    request: DiagramRequest,
    start: DiagramStart,
    origins: Sequence[ProfileOrigin],
    known: Sequence[BranchSolution],
    work: Work,
) -> BranchTree:
    """`known` are the steady profiles that the diagram has at this value. The run decides the conserved amounts."""
    problem = request.problem().changed({request.vary.name: start.value})
    ending = run_to_end(problem, start.initial, start.t_end, work.portion(0, 0.3), seed=start.seed)
    x = problem.domain.origin + problem.domain.extent * (np.arange(_CELLS) + 0.5) / _CELLS
    means = ending.sample_at(_TIMES if ending.pattern.period else 1, x).mean(axis=(0, 2))
    curve = profile_curve_along(replace(problem, equilibrium=means, equilibrium_shapes=()), request.vary)
    fraction = float(request.vary.fraction(start.value))
    collocation, values = on_a_mesh(ending, first_collocation(curve.system, curve.values_at(fraction)))
    if period := ending.pattern.period:
        marks = [*request.at, start.value]
        orbits = ProfileOrbitDiscretisation(collocation, values, request.vary, start.value, marks, request.tolerance)
        guess = partial(orbits.through_values, period, RUN_ERROR)
        pattern = ending.pattern.model_copy(update={"mode": orbits.semi.mode_of(collocation.mesh, values)})
        return tree_through(request, start, pattern, Corrector(orbits, work.portion(0.3, 1)), guess, origins)
    profile = solve_profile(collocation, values[0], _PATIENCE)
    profile = profile and resolved_profile(profile, work)
    if profile is None or profile.is_negative or (node := curve.node_at(profile, fraction)) is None:
        what = f"ends {ending.pattern.type.replace('-', ' ')}, and no steady profile or periodic orbit was found"
        return without_branch(request, start, f"{what} near its end (a longer run may help)")
    if _is_among(profile, known):
        return without_branch(request, start, "ends at or beside a steady profile that is shown already")
    profiles = ProfileTree(request, curve, work.portion(0.3, 0.6))
    profiles.add(follow_profile(curve, node, profiles.work), is_base=False, origin="start")
    profiles.branch_out()
    own = [ProfileOrigin.at(point, parent, means) for parent, point in profiles.hopf_points]
    for tree in trees_from_origins(request, own, range(len(own)), work.portion(0.6, 1)):
        profiles.tree.graft(tree)
    return profiles.tree
