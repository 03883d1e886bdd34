"""The points at which the frames of a run are reported, which are so close that cubics can interpolate them."""

import math

import numpy as np

from hopfscope.analyses.simulation.recording import Recording, probe_coordinates
from hopfscope.analyses.simulation.sampling import AnswerPoints
from hopfscope.analyses.simulation.verification import VerifiedRun
from hopfscope.core.errors import Refusal
from hopfscope.discretisation.choice import reference_grid_for
from hopfscope.discretisation.grid import Grid
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import NEGLIGIBLE, TINY
from hopfscope.outcomes.raster import intervals_along
from hopfscope.runs.limits import SIMULATION_LIMITS
from hopfscope.runs.observers import OnGrid, most_points
from hopfscope.runs.request import PLANAR_FRAMES, SimulationRequest
from hopfscope.runs.schedule import Schedule

FEWEST_INTERVALS = 64
_ALWAYS_KEPT, _MOST_ADDED = 512, 2_048
"""There is an interval for each final cell up to the first number. Cells are cut into no more than the second."""
_ROUND = 8
"""The number of intervals is a multiple of this, so that the middle and the quarters of the domain are points."""
_CUBIC_ERROR = 3 / 128
"""Cubic interpolation is off by at most this fraction of the fourth difference."""
_TOLERANCE_FRACTION, _FINEST_FRAMES = 0.25, 1e-7
"""It may use this fraction of the tolerance. A tolerance below the second number would need too many points."""
_PREVIEW_INTERVALS = 256
_PLANAR_VALUES = 70_000
"""In two dimensions a default answer has about this many numbers in its fields, which is 1.4 MB of JSON."""
_FEWEST_PLANAR, _FEWEST_ACROSS = 32, 8
"""It has at least so many intervals along the longer side of the domain, and so many along the other."""
_FEWEST_PIXELS, _MOST_PIXELS = 96, 320
"""The intervals of a film along the longer side. Within these bounds they are those of the run's finest grid."""


def _cells_for_cubics(blocks: list[OnGrid], tolerance: float) -> Grid:
    """The cells between whose corners cubic interpolation is accurate enough for all these frames."""
    extremes = np.array([[values.min(axis=(0, 2)), values.max(axis=(0, 2))] for _, values in blocks])
    ranges, sizes = np.ptp(extremes, axis=(0, 1)), np.abs(extremes).max(axis=(0, 1))
    allowed = _TOLERANCE_FRACTION * max(tolerance, _FINEST_FRAMES) * ranges + NEGLIGIBLE * sizes + TINY
    last = blocks[-1].grid
    intervals = list(last.clipped(FEWEST_INTERVALS, _ALWAYS_KEPT).shape if len(last.shape) == 1 else last.shape)
    for grid, values in (grid.evenly_spaced(values) for grid, values in blocks):
        for direction, cells in enumerate(grid.shape):
            if cells > 4:
                differences = np.diff(values.reshape(*values.shape[:2], *grid.shape), 4, axis=2 + direction)
                errors = _CUBIC_ERROR * np.abs(differences).reshape(*values.shape[:2], -1).max(axis=(0, 2))
                wanted = min(float((errors / allowed).max()) ** 0.25 * cells, max(cells, _MOST_ADDED))
                intervals[direction] = max(intervals[direction], math.ceil(wanted))
    return last.with_shape(_ROUND * math.ceil(count / _ROUND) if count > 1 else 1 for count in intervals)


def _points_needed(schedule: Schedule, verified: VerifiedRun, detail: Recording | None) -> Grid:
    """The points between which all the frames can be interpolated to the tolerance."""
    blocks, close = verified.frames.blocks(verified.recording.whole.stride), detail.frames.blocks() if detail else []
    grid, values = blocks[0]
    if not schedule.problem.domain.has_space:
        return grid.corners()
    if len(verified.recording.whole.times) > 1 and not schedule.start.is_smooth(grid):
        # No grid would do for a kink in the start, and the first frame is given exactly.
        blocks[:1] = [OnGrid(grid, values[1:])] if len(values) > 1 else []
    if close and verified.ending.run.stopped:
        # Just before a blow-up the solution is as sharp as one likes, so only the way there has a say in the grid.
        grid, values = close[0]
        close = [OnGrid(grid, values[: 1 + len(values) // 2])]
    return _cells_for_cubics(blocks + close, schedule.tolerance).corners()


def _evenly_spaced(problem: Problem, intervals: int) -> Grid:
    """Points with so many intervals along the longer side of the domain, and about as far apart along the other."""
    sides = np.ptp(problem.domain.bounds, axis=1)[::-1]
    counts = np.maximum(np.rint(intervals * sides / sides.max()), min(intervals, _FEWEST_ACROSS))
    return reference_grid_for(problem).points(1 + counts)


def _at_most(problem: Problem, intervals: int, size: float) -> Grid:
    """Such points, or fewer if they are more than `size`. The intervals are even, so that the middle is a point."""
    intervals += intervals % 2
    while intervals > _FEWEST_PLANAR and _evenly_spaced(problem, intervals).size > size:
        intervals -= 2
    return _evenly_spaced(problem, intervals)


def _default_size(request: SimulationRequest, species: int, has_detail: bool) -> float:
    """The most points in two dimensions. They do not depend on the frames asked for, as far as the limit allows."""
    fields = PLANAR_FRAMES * (1 + has_detail) + 1
    return min(_PLANAR_VALUES / (fields * species), most_points(request.frames, species))


def _holds(points: Grid, run: Grid) -> bool:
    """Whether the trapezoid rule on the points integrates the modes of the run's grid. None does so on a disk."""
    return bool(points.inside.all() and np.all(2 * (np.array(points.shape) - 1) >= np.array(run.shape)))


def check_sizes(request: SimulationRequest) -> None:
    """Refuse, before anything is run, what could not be answered within the limits."""
    problem = request.problem().checked()
    domain, species, require = problem.domain, len(problem.model.species), SIMULATION_LIMITS.require
    if probe_coordinates(request, domain) is not None:
        size = request.frames * species * len(request.probes or ())
        require("frame_values", size, f"`frames` = {request.frames:,} at these `probes`")
    if not domain.has_space:
        if request.points:
            raise Refusal("The model has no domain, so its answer has no `points`.")
        return
    usual = _FEWEST_PLANAR if domain.dimension == 2 else FEWEST_INTERVALS
    fewest = _evenly_spaced(problem, request.points - 1 if request.points else usual)
    if request.points == 2 and not fewest.inside.any():
        raise Refusal(f"With `points` = 2, all lie outside the {domain.kind}. Ask for at least 3.")
    where = f"at `points` = {request.points:,}" if request.points else "on this grid"
    require("frame_values", request.frames * species * fewest.size, f"`frames` = {request.frames:,} {where}")
    if request.film and domain.dimension == 2:
        size = request.film * species * _evenly_spaced(problem, _FEWEST_PIXELS).size
        require("film_values", size, f"`film` = {request.film:,}")


def check_frames_hold_the_modes(request: SimulationRequest, schedule: Schedule) -> None:
    """On an interval the points are never fewer than the cells that the unstable modes need."""
    if schedule.problem.domain.dimension == 1:
        size = request.frames * len(schedule.problem.model.species) * schedule.grid_rule().coarsest.corners().size
        SIMULATION_LIMITS.require("frame_values", size, f"`frames` = {request.frames:,} on this grid")


def preview_points(request: SimulationRequest, schedule: Schedule, grid: Grid) -> AnswerPoints:
    domain, species = schedule.problem.domain, len(schedule.problem.model.species)
    if domain.dimension < 2:
        cells = grid.clipped(FEWEST_INTERVALS, _PREVIEW_INTERVALS) if domain.has_space else grid
        return AnswerPoints(domain, cells.corners(), not schedule.problem.model.has_profiles)
    intervals = max(intervals_along(domain, grid.corners()), FEWEST_INTERVALS)
    return AnswerPoints(
        domain, _at_most(schedule.problem, intervals, _PLANAR_VALUES / (request.frames * species)), False
    )


def film_points(schedule: Schedule, grids: set[Grid], most: float = math.inf) -> AnswerPoints:
    domain = schedule.problem.domain
    wanted = max(intervals_along(domain, grid.corners()) for grid in grids)
    return AnswerPoints(domain, _at_most(schedule.problem, int(np.clip(wanted, _FEWEST_PIXELS, _MOST_PIXELS)), most))


def answer_points(
    request: SimulationRequest, schedule: Schedule, verified: VerifiedRun, detail: Recording | None
) -> tuple[AnswerPoints, Grid]:
    """The points of the answer, and those that cubic interpolation would need."""
    domain, species = schedule.problem.domain, len(schedule.problem.model.species)
    needed = _points_needed(schedule, verified, detail)
    finest = Grid.joined(*{own.grid for own in verified.frames.frames})
    # The trapezoid rule does not integrate a solution that slopes at the ends.
    is_level = not schedule.problem.model.has_profiles
    if request.points:
        points = _evenly_spaced(schedule.problem, request.points - 1)
    elif domain.dimension == 2:
        needed = _evenly_spaced(schedule.problem, intervals_along(domain, needed) or 1)
        intervals = max(max(needed.shape) - 1, _FEWEST_PLANAR)
        points = _at_most(schedule.problem, intervals, _default_size(request, species, detail is not None))
    else:
        return AnswerPoints(domain, needed.within(most_points(request.frames, species)), is_level), needed
    return AnswerPoints(domain, points, is_level and _holds(points, finest)), needed
