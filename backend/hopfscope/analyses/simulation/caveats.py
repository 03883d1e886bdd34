"""What a reader of a run should be told: where it is unresolved, and what else bears on its meaning."""

import numpy as np

from hopfscope.analyses.simulation.symmetry import symmetry_note
from hopfscope.analyses.simulation.verification import VerifiedRun
from hopfscope.core.schema import Floats, Unresolved
from hopfscope.delays.history import has_negatives
from hopfscope.discretisation.grid import Grid
from hopfscope.integration.integrator import Integrator
from hopfscope.models.boundary import ConditionKind, Side
from hopfscope.outcomes.extinction import would_grow_back
from hopfscope.outcomes.patterns import same_solution
from hopfscope.runs.observers import most_points
from hopfscope.runs.records import RunResolution
from hopfscope.runs.request import SimulationRequest
from hopfscope.runs.scales import user_amount, user_time

_VISIBLE = 1e10
"""A species is clearly present while it is this many times the smallest value that a run can follow."""


def resolution_of(verified: VerifiedRun) -> RunResolution:
    run = verified.ending.run
    within = np.count_nonzero(verified.errors <= run.schedule.tolerance)
    return RunResolution(
        tolerance=run.schedule.tolerance,
        cells=run.most_cells,
        final_cells=run.integrator.grid.size,
        steps=run.steps,
        rejected_steps=run.integrator.rejected_steps,
        error=float(verified.errors[-1]),
        accurate_until=float(verified.times[within - 1]),
    )


def accuracy_caveats(verified: VerifiedRun, resolution: RunResolution) -> tuple[list[Unresolved], list[str]]:
    """What is unresolved, and the notes. A late drift in phase is only noted, if both runs end on the same solution."""
    ending, run = verified.ending, verified.ending.run
    unresolved = []
    if run.stopped:
        unresolved.append(Unresolved(reason=run.stopped.detail, region={"t": (run.stopped.t, ending.t_end)}))
    error, since, tolerance = verified.errors[-1], resolution.accurate_until or 0.0, resolution.tolerance
    if error <= tolerance:
        return unresolved, []
    problem = run.integrator.problem
    size = f"{error:.1g} of the range" if error < 0.1 else "a large part of the range"
    finding = f"After t = {user_time(problem, since):.4g} the estimated error is above the tolerance"
    finding += f", and it reaches {size}"
    if too_rough := verified.grids.too_rough:
        first = user_time(problem, too_rough[0])
        reason = f"{finding}: from t = {first:.4g} the solution is too sharp for {run.most_cells:,} cells."
    elif ending.pattern.type == "irregular":
        reason = f"{finding}. An irregular solution amplifies every error: rely on its character, not on its details."
    elif verified.error_until(verified.transient) > tolerance or verified.coarse is None or run.stopped:
        reason = f"{finding}: the solution is very sensitive to small errors, or not smooth."
    elif ending.pattern.type == "unsettled" or not same_solution(
        ending.pattern, verified.coarse.pattern, problem.domain
    ):
        reason = f"{finding}. Tighten the `tolerance` to be sure of how the run ends."
    else:
        return unresolved, [f"{finding}. That is a drift in timing: a coarser run ends on the same solution."]
    return [*unresolved, Unresolved(reason=reason, region={"t": (since, run.integrator.t)})], []


def _deep_troughs(verified: VerifiedRun, values: Floats) -> list[Unresolved]:
    """Densities that fell below what floating point can follow, and that have come back or would."""
    integrator, heights = verified.ending.run.integrator, values.max(axis=2)
    problem, floor = integrator.problem, integrator.method.negligible
    visible = heights > _VISIBLE * floor
    lost = (heights < floor) & np.maximum.accumulate(visible) & integrator.history.positive
    returned = (np.maximum.accumulate(lost) & visible).any(axis=0)
    if lost[-1].any():
        last_seen = heights[np.flatnonzero(~lost[:, lost[-1]].any(axis=1))[-1]]
        returned |= would_grow_back(integrator, lost[-1], last_seen + floor)
    return [
        Unresolved(
            reason=f"{problem.model.species[i]} falls below {user_amount(problem, i, floor):.2g} and can recover from "
            "there. So deep a trough cannot be followed.",
            region={"t": (float(verified.recording.whole.times[lost[:, i].argmax()]), integrator.t)},
        )
        for i in np.flatnonzero(returned).tolist()
    ]


def corner_doubts(integrator: Integrator) -> list[str]:
    """A jump needs a species whose value both sides hold. A thin layer along one of them may look like one."""
    problem, values = integrator.problem, integrator.history.values[-1]
    held = {(one.species, one.side) for one in problem.model.boundary if one.kind is ConditionKind.DIRICHLET}
    corners = {
        (x, y)
        for i in {species for species, _ in held}
        for x, y in integrator.grid.broken_corners(problem.domain, values[[i]])
        if {(i, Side.RIGHT if x else Side.LEFT), (i, Side.TOP if y else Side.BOTTOM)} <= held
    }
    return [
        f"The boundary conditions disagree at the corner x = {x:.4g}, y = {y:.4g}, so the solution jumps there. No "
        "grid resolves that: the values right beside it, and with them the extremes, may overshoot by several per "
        "cent of the jump."
        for x, y in sorted(corners)
    ]


def solution_caveats(verified: VerifiedRun, values: Floats) -> tuple[list[Unresolved], list[str]]:
    """What is unresolved, and the notes, given the frames values[frame, species, i]."""
    run = verified.ending.run
    estimates, problem = run.schedule.estimates, run.integrator.problem
    notes = [run.schedule.start.note, symmetry_note(run.schedule, verified.ending.pattern)]
    if estimates.obstacle is not None:
        notes.append(f"There is no linear prediction. {estimates.obstacle.detail}")
    for i in np.flatnonzero(problem.densities & ~has_negatives(values[:1]) & has_negatives(values)):
        notes.append(
            f"{problem.model.species[i]} becomes negative. The equations allow it: that is no error of the method."
        )
    corners = [Unresolved(reason=reason) for reason in corner_doubts(run.integrator)]
    return _deep_troughs(verified, values) + corners, [note for note in notes if note]


def sampling_caveats(
    request: SimulationRequest, verified: VerifiedRun, points: Grid, needed: Grid
) -> tuple[list[Unresolved], list[str]]:
    """What is unresolved, and the notes, if the answer has fewer `points` than are `needed` to interpolate it."""
    run = verified.ending.run
    limit = "to keep within the limit on frames × grid points × species. Ask for fewer `frames`"
    if len(points.shape) == 1 and not request.points:
        reason = f"`x` has {points.size:,} points where interpolation needs {needed.size:,}, {limit}."
        return [Unresolved(reason=reason)] * (points != needed), []
    kept = most_points(len(verified.frames.times), len(verified.frames.positive))
    reason = f"The `values` were kept on {kept:,} of the run's {run.most_cells:,} cells, {limit}, or use `probes`."
    note = (
        f"The values are given at {' × '.join(map(str, points.shape[::-1]))} points, which keeps the answer small. To "
        f"interpolate between them within the tolerance, ask for `points` = {max(needed.shape)}, or use `probes`."
    )
    is_sparse = not request.points and max(points.shape) < max(needed.shape)
    return [Unresolved(reason=reason)] * (kept < run.most_cells), [note] * is_sparse
