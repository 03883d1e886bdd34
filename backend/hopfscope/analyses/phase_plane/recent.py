"""The latest portraits of this process, so that a request with one more start costs only that trajectory."""

import threading
from collections.abc import Hashable
from dataclasses import dataclass, field

from hopfscope.analyses.phase_plane.cycles import FoundCycle
from hopfscope.analyses.phase_plane.schema import PhasePlaneResult, PlanarTrajectory
from hopfscope.analyses.phase_plane.states import TypedState
from hopfscope.core.schema import Floats
from hopfscope.models.problem import Problem

_KEPT = 8


@dataclass
class Portrait:
    """All of an answer that depends on the starts only through its window."""

    result: PhasePlaneResult
    usual_window: Floats
    """The window before any start has widened it."""
    window: Floats
    bounds: tuple[Floats, Floats, Floats]
    """The sizes, the floor and the ceiling of its `OrbitTracer`."""
    states: list[TypedState]
    cycles: list[FoundCycle]
    trajectories: dict[tuple[float | None, ...], PlanarTrajectory] = field(default_factory=dict)
    """Those of the latest request, by their start and their length."""


_portraits: dict[Hashable, Portrait] = {}
_lock = threading.Lock()


def _key(problem: Problem, asked: Floats) -> Hashable:
    state = None if problem.equilibrium is None else problem.equilibrium.tobytes()
    return problem.model, problem.values.tobytes(), state, problem.holds_resting_species, asked.tobytes()


def recalled_portrait(problem: Problem, asked: Floats) -> Portrait | None:
    return _portraits.get(_key(problem, asked))


def keep_portrait(problem: Problem, asked: Floats, portrait: Portrait) -> None:
    with _lock:
        _portraits[_key(problem, asked)] = portrait
        if len(_portraits) > _KEPT:
            del _portraits[next(iter(_portraits))]
