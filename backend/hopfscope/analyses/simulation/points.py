"""The points at which the frames of a run are reported, which are so close that cubics can interpolate them."""

import math

import numpy as np

from hopfscope.analyses.simulation.verification import VerifiedRun
from hopfscope.discretisation.grid import Grid
from hopfscope.numerics.tolerances import NEGLIGIBLE, TINY
from hopfscope.runs.observers import FrameRecorder, OnGrid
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


def _cells_for_cubics(blocks: list[OnGrid], tolerance: float) -> Grid:
    """The cells between whose corners cubic interpolation is accurate enough for all these frames."""
    extremes = np.array([[values.min(axis=(0, 2)), values.max(axis=(0, 2))] for _, values in blocks])
    ranges, sizes = np.ptp(extremes, axis=(0, 1)), np.abs(extremes).max(axis=(0, 1))
    allowed = _TOLERANCE_FRACTION * max(tolerance, _FINEST_FRAMES) * ranges + NEGLIGIBLE * sizes + TINY
    intervals = list(blocks[-1].grid.clipped(FEWEST_INTERVALS, _ALWAYS_KEPT).shape)
    for grid, values in blocks:
        for direction, cells in enumerate(grid.shape):
            if cells > 4:
                differences = np.diff(values.reshape(*values.shape[:2], *grid.shape), 4, axis=2 + direction)
                errors = _CUBIC_ERROR * np.abs(differences).reshape(*values.shape[:2], -1).max(axis=(0, 2))
                wanted = min(float((errors / allowed).max()) ** 0.25 * cells, max(cells, _MOST_ADDED))
                intervals[direction] = max(intervals[direction], math.ceil(wanted))
    return blocks[-1].grid.with_shape(_ROUND * math.ceil(count / _ROUND) for count in intervals)


def points_needed(schedule: Schedule, verified: VerifiedRun, detail: FrameRecorder | None) -> Grid:
    """The points between which all the frames can be interpolated to the tolerance."""
    blocks, close = verified.frames.blocks(), detail.blocks() if detail else []
    grid, values = blocks[0]
    if not schedule.problem.domain.has_space:
        return grid.corners()
    if len(verified.frames.frames) > 1 and not schedule.start.is_smooth(grid):
        # No grid would do for a kink in the start, and the first frame is given exactly.
        blocks[:1] = [OnGrid(grid, values[1:])] if len(values) > 1 else []
    if close and verified.ending.run.stopped:
        # Just before a blow-up the solution is as sharp as one likes, so only the way there has a say in the grid.
        grid, values = close[0]
        close = [OnGrid(grid, values[: 1 + len(values) // 2])]
    return _cells_for_cubics(blocks + close, schedule.tolerance).corners()
