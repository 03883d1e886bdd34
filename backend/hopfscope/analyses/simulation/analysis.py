"""The `simulation` analysis: a verified run, whose frames are brought to one grid."""

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.simulation.caveats import accuracy_caveats, resolution_of, solution_caveats
from hopfscope.analyses.simulation.ending import Ending
from hopfscope.analyses.simulation.points import FEWEST_INTERVALS, points_needed
from hopfscope.analyses.simulation.prediction import linear_prediction
from hopfscope.analyses.simulation.verification import verified_run
from hopfscope.core.schema import Floats, Unresolved
from hopfscope.core.work import Work
from hopfscope.discretisation.grid import Grid
from hopfscope.expressions.keys import X
from hopfscope.numerics.tolerances import NEGLIGIBLE, TINY
from hopfscope.runs.limits import SIMULATION_LIMITS
from hopfscope.runs.observers import FrameRecorder, most_points
from hopfscope.runs.records import Frames, Pattern, RunResolution, SimulationResult
from hopfscope.runs.request import SampledHistory, SimulationRequest
from hopfscope.runs.schedule import Schedule, plan_run

_PREVIEW_INTERVALS = 256
_DETAIL_CYCLES, _DETAIL_FRAMES = 4, 161
_LISTED_MODES = 8
_FEWEST_END_TIMES = 15


def _by_species(schedule: Schedule, values: Floats) -> dict[str, Floats]:
    return {name: np.ascontiguousarray(values[:, i]) for i, name in enumerate(schedule.problem.model.species)}


def _strongest_modes(schedule: Schedule, amplitudes: Floats, pattern: Pattern) -> list[int]:
    """Mode 0, the pattern's, the one that grows fastest, and those that get strongest at any time."""
    strengths = np.abs(amplitudes).max(axis=0)
    fractions = (strengths / (strengths.max(axis=1, keepdims=True) + TINY)).max(axis=0)
    ranked = [
        int(mode) for mode in np.argsort(-fractions, kind="stable")[:_LISTED_MODES] if fractions[mode] > NEGLIGIBLE
    ]
    wanted = dict.fromkeys([0, pattern.mode, *(mode.mode for mode in schedule.estimates.unstable[:1]), *ranked])
    return sorted([mode for mode in wanted if mode < len(fractions)][:_LISTED_MODES])


def _answer(
    schedule: Schedule, frames: FrameRecorder, points: Grid, values: Floats, pattern: Pattern, resolution: RunResolution
) -> SimulationResult:
    domain = schedule.problem.domain
    x, amplitudes = points.coordinates(domain)[X], points.amplitudes(domain, values)
    modes = _strongest_modes(schedule, amplitudes, pattern)
    return SimulationResult(
        t=frames.times[: len(values)],
        x=x,
        values=_by_species(schedule, values),
        pattern=pattern,
        t_end=float(frames.times[-1]),
        modes=modes,
        amplitudes=_by_species(schedule, amplitudes[:, :, modes]),
        initial=schedule.initial,
        resolution=resolution,
        prediction=linear_prediction(schedule.estimates, x, pattern),
    )


def _preview(schedule: Schedule, frames: FrameRecorder) -> SimulationResult:
    problem, grid = schedule.problem, frames.frames[-1].grid
    points = (grid.clipped(FEWEST_INTERVALS, _PREVIEW_INTERVALS) if problem.domain.has_space else grid).corners()
    values, cells = frames.on(points), grid.size
    least, greatest = map(problem.model.by_species, (values[-1].min(axis=1), values[-1].max(axis=1)))
    pattern = Pattern(type="unsettled", mode=0, min=least, max=greatest, description="The run is under way.")
    resolution = RunResolution(tolerance=schedule.tolerance, cells=cells, final_cells=cells, steps=0, rejected_steps=0)
    return _answer(schedule, frames, points, values, pattern, resolution)


def _close_up(ending: Ending) -> FrameRecorder | None:
    """The last few oscillations, or the approach to an early stop."""
    finding, window = ending.finding, ending.window
    oldest = window.history.times[0]
    if ending.run.stopped and window.end > oldest:
        times = np.linspace(oldest, window.end, _DETAIL_FRAMES)[:-1]
    elif finding.cycle:
        span = max(_DETAIL_CYCLES * finding.cycle, 2 * finding.period) if finding.period else 12 * finding.cycle
        count = min(round((_DETAIL_FRAMES - 1) * max(1, span / (2 * _DETAIL_CYCLES * finding.cycle))) + 1, 1_001)
        times = np.linspace(max(window.end - span, oldest), window.end, count)
    else:
        return None
    recorder = FrameRecorder(times)
    recorder.see(window.history, window.grid, 0)
    return recorder


def _with_exact_start(schedule: Schedule, points: Grid, values: Floats, positive: NDArray[np.bool_]) -> None:
    """Replace the first frame by the start as it was given, adjusted only to have the mass that it had on the grid."""
    if len(schedule.legs) > 1 or schedule.legs[0].perturbation:
        return
    exact = schedule.start.values(np.zeros(1), points)
    if np.isfinite(exact).all() and not (exact[0, positive] < 0).any():
        if points.size > 1:
            points.match_mean(exact, points.mean(values[:1]))
        values[0] = exact[0]


def _end_state(ending: Ending) -> SampledHistory:
    """The longest delay's worth of the solution, evenly and twice as densely as the steps."""
    integrator = ending.run.integrator
    history, points = integrator.history, integrator.grid.corners()
    steps = int(np.count_nonzero(history.times >= integrator.t - integrator.memory))
    count = 2 * steps + _FEWEST_END_TIMES if integrator.memory else 1
    SIMULATION_LIMITS.require("frame_values", count * points.size * len(history.positivity), "The `end` of this run")
    times = np.linspace(-integrator.memory, 0, count)
    values = integrator.grid.resample(history.sample(integrator.t + times), points, history.positive)
    by_species = _by_species(ending.run.schedule, values)
    return SampledHistory(t=times.tolist(), values={name: rows.tolist() for name, rows in by_species.items()})


def verified_simulation(request: SimulationRequest, work: Work) -> SimulationResult:
    """Solve the equations from a start, estimate the error, and say what the solution settles on."""
    schedule = plan_run(request, work)
    domain, count = schedule.problem.domain, len(schedule.problem.model.species)
    if domain.has_space:
        size = request.frames * count * schedule.grid_rule().coarsest.clipped(FEWEST_INTERVALS).corners().size
        SIMULATION_LIMITS.require("frame_values", size, f"`frames` = {request.frames:,} on this grid")
    verified = verified_run(request, schedule, work, lambda frames: work.preview(lambda: _preview(schedule, frames)))
    ending, frames = verified.ending, verified.frames
    detail = verified.zoom or _close_up(ending)
    needed = points_needed(schedule, verified, detail)
    points = needed.within(most_points(request.frames, count))
    values = frames.on(points)
    _with_exact_start(schedule, points, values, frames.positive)
    result = _answer(schedule, frames, points, values, ending.pattern, resolution_of(verified))
    if detail and detail.frames:
        fine = detail.on(points)
        amplitudes = _by_species(schedule, points.amplitudes(domain, fine)[:, :, result.modes])
        result.detail = Frames(t=detail.times[: len(fine)], values=_by_species(schedule, fine), amplitudes=amplitudes)
    result.stopped = ending.run.stopped
    result.end = _end_state(ending) if request.keep_end else None
    for unresolved, notes in (accuracy_caveats(verified, result.resolution), solution_caveats(verified, values)):
        result.unresolved += unresolved
        result.notes += notes
    if points != needed:
        reason = (
            f"`x` has {points.size:,} points where interpolation needs {needed.size:,}, to keep within the limit on "
            "frames × grid points × species. Ask for fewer `frames`."
        )
        result.unresolved.append(Unresolved(reason=reason))
    return result
