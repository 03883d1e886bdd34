"""The reflections and the half turn of a domain of two dimensions, and the reflections of a ring.

The labels of the modes do not show these symmetries, since a label may stand for both a cosine and a sine, and a
reflection in a diagonal exchanges two labels. They are tested on evenly spaced points instead.
"""

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.discretisation.choice import reference_grid_for
from hopfscope.discretisation.grid import Grid
from hopfscope.discretisation.isotropy import is_isotropic
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import NEGLIGIBLE, TINY
from hopfscope.runs.schedule import Schedule

_POINTS, _PAST = 48, np.array([-0.83, -0.29, 0.0])
"""A start is compared with its images on so many points each way, at these fractions of the longest delay."""
_CLOSED_AXES = {"disk": (1,), "torus": (0, 1)}
"""The axes of a grid along which a mirror may stand anywhere: the angle of a disk, and both of a torus."""


def has_reflections(problem: Problem) -> bool:
    """Whether the equations have reflections that the labels of the modes do not show."""
    return problem.model.is_reflecting and (problem.domain.dimension == 2 or problem.domain.is_periodic)


def _points(problem: Problem) -> Grid:
    return reference_grid_for(problem).points([_POINTS, _POINTS])


def _asymmetries_at_points(problem: Problem, values: Floats) -> dict[str, float]:
    points = _points(problem)
    own = np.nan_to_num(np.where(points.inside, values, 0)).reshape(-1, *points.shape)
    images = {
        "a reflection of x": own[:, :, ::-1],
        "a reflection of y": own[:, ::-1],
        "a half turn": own[:, ::-1, ::-1],
    }
    if len(set(problem.domain.sizes)) == 1 and is_isotropic(problem):
        images["exchanging x and y"] = own.swapaxes(1, 2)
        images["a reflection in the falling diagonal"] = images["a half turn"].swapaxes(1, 2)
    return {name: float(np.abs(image - own).max()) for name, image in images.items()}


def _handedness(grid: Grid, fields: Floats, axis: int) -> float:
    """The largest ∫ a·∂b over ∫ |∂b| among fields[k, cell], along an axis of the grid that closes on itself.

    A reflection of that axis changes its sign, wherever the mirror stands. So it is 0 for every standing wave.
    """
    planes = fields.reshape(-1, *grid.shape)
    slopes = (np.roll(planes, 1, 1 + axis) - np.roll(planes, -1, 1 + axis)).reshape(fields.shape) * grid.weights
    return float(np.abs(fields @ slopes.T).max() / (np.abs(slopes).sum(axis=1).max() + TINY))


def asymmetries(problem: Problem, grid: Grid, states: Floats) -> dict[str, float]:
    """For each symmetry of the domain and the equations, by how much it changes states[…, cell] at most."""
    fields = states.reshape(-1, 1, grid.size)
    if problem.domain.dimension == 1:
        return {"a reflection of the ring": _handedness(grid, np.concatenate([fields, fields**2])[:, 0], 0)}
    found = _asymmetries_at_points(problem, grid.resample(fields, _points(problem), np.zeros(1, dtype=np.bool_)))
    closed = _CLOSED_AXES.get(problem.domain.kind, ())
    return found | {f"any reflection of axis {axis}": _handedness(grid, fields[:, 0], axis) for axis in closed}


def kept_reflections(schedule: Schedule) -> list[str]:
    """Those that the start has, and therefore the exact solution too."""
    problem, start = schedule.problem, schedule.start
    if not has_reflections(problem) or any(leg.perturbation for leg in schedule.legs):
        return []
    is_ring = problem.domain.dimension == 1
    points = reference_grid_for(problem) if is_ring else _points(problem)
    values = start.values(start.memory * _PAST, points)
    sizes = np.abs(np.nan_to_num(values[..., points.inside])).max(axis=(0, 2))
    values = values / np.where(sizes > 0, sizes, 1)[:, None]
    found = asymmetries(problem, points, values) if is_ring else _asymmetries_at_points(problem, values)
    return [name for name, size in found.items() if size <= NEGLIGIBLE]
