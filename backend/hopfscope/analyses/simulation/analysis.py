"""The `simulation` analysis: a verified run, whose frames are brought to one grid."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.simulation.caveats import accuracy_caveats, resolution_of, sampling_caveats, solution_caveats
from hopfscope.analyses.simulation.ending import Ending
from hopfscope.analyses.simulation.estimates import run_estimates
from hopfscope.analyses.simulation.points import (
    answer_points,
    check_frames_hold_the_modes,
    check_sizes,
    film_points,
    preview_points,
)
from hopfscope.analyses.simulation.prediction import linear_prediction
from hopfscope.analyses.simulation.recording import FilmRecorder, Recording, RunRecording
from hopfscope.analyses.simulation.sampling import AnswerPoints
from hopfscope.analyses.simulation.verification import VerifiedRun, verified_run
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.numerics.tolerances import NEGLIGIBLE, TINY
from hopfscope.runs.film import Film
from hopfscope.runs.limits import SIMULATION_LIMITS
from hopfscope.runs.observers import OnGrid
from hopfscope.runs.records import Frames, Pattern, RunResolution, SimulationResult
from hopfscope.runs.request import PLANAR_FRAMES, SampledHistory, SimulationRequest
from hopfscope.runs.schedule import Schedule, plan_run
from hopfscope.runs.start import resolves_in_time

_DETAIL_CYCLES, _DETAIL_FRAMES = 4, 161
_LISTED_MODES = 8
_FEWEST_END_TIMES = 15
_END_FRACTION = 0.01
"""In two dimensions the `end` has only so many times that interpolation uses this fraction of the tolerance."""
_END_PARTS = 4
"""Where the cells cluster at the ends, the `end` has this many evenly spaced points for each, or half each way."""
_FILM_BATCH = 16
_FILMED_CYCLES, _FILM_FRAMES_PER_CYCLE = 3, 24


def _by_species(schedule: Schedule, values: Floats) -> dict[str, Floats]:
    return {name: np.ascontiguousarray(values[:, i]) for i, name in enumerate(schedule.problem.model.species)}


def _probes(schedule: Schedule, recording: Recording) -> dict[str, Floats] | None:
    probes = recording.probes
    return None if probes is None else _by_species(schedule, probes)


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
    schedule: Schedule,
    whole: Recording,
    points: AnswerPoints,
    values: Floats,
    pattern: Pattern,
    resolution: RunResolution,
) -> SimulationResult:
    amplitudes = points.amplitudes(whole, values)
    modes = _strongest_modes(schedule, amplitudes, pattern)
    return SimulationResult(
        t=whole.times,
        x=points.x,
        y=points.y,
        values=_by_species(schedule, points.arranged(values)),
        pattern=pattern,
        t_end=float(whole.frames.times[-1]),
        modes=modes,
        amplitudes=_by_species(schedule, amplitudes[:, :, modes]),
        probes=_probes(schedule, whole),
        initial=schedule.initial,
        resolution=resolution,
        prediction=linear_prediction(schedule.estimates, pattern, points.x, points.y),
    )


def _preview(request: SimulationRequest, schedule: Schedule, recording: RunRecording) -> SimulationResult:
    model, latest, whole = schedule.problem.model, recording.latest, recording.whole
    points, cells = preview_points(request, schedule, latest.grid), latest.grid.size
    least, greatest = map(model.by_species, (latest.values[0].min(axis=1), latest.values[0].max(axis=1)))
    pattern = Pattern(type="unsettled", mode=0, min=least, max=greatest, description="The run is under way.")
    resolution = RunResolution(tolerance=schedule.tolerance, cells=cells, final_cells=cells, steps=0, rejected_steps=0)
    result = _answer(schedule, whole, points, points.frames_of(whole), pattern, resolution)
    if recording.film:
        pixels = film_points(schedule, {latest.grid})
        result.film = pixels.film(model.species, np.array([recording.now]), [latest], whole.frames.positive)
    return result


def _close_up(ending: Ending, whole: Recording) -> Recording | None:
    """The last few oscillations, or the approach to an early stop. In two dimensions it is a few frames of one."""
    finding, window, is_planar = ending.finding, ending.window, whole.domain.dimension == 2
    oldest, end = window.history.times[0], window.end
    count = (
        min(max(len(whole.frames.times[:: whole.stride]), PLANAR_FRAMES), _DETAIL_FRAMES)
        if is_planar
        else _DETAIL_FRAMES
    )
    if ending.run.stopped and end > oldest:
        span, count = (oldest, end - (end - oldest) / (count - 1)), count - 1
    elif finding.cycle and is_planar:
        span = (max(end - (finding.period or finding.cycle), oldest), end)
    elif finding.cycle:
        length = max(_DETAIL_CYCLES * finding.cycle, 2 * finding.period) if finding.period else 12 * finding.cycle
        count = min(round((count - 1) * max(1, length / (2 * _DETAIL_CYCLES * finding.cycle))) + 1, 1_001)
        span = (max(end - length, oldest), end)
    else:
        return None
    recording = Recording(whole.domain, whole.coordinates, span, count)
    recording.see(window.history, window.grid, 0)
    return recording


def _detail(schedule: Schedule, recording: Recording, points: AnswerPoints, modes: list[int]) -> Frames:
    values = points.frames_of(recording)
    amplitudes = points.amplitudes(recording, values)
    # A grid that holds fewer modes than that of the whole run has none of the others.
    amplitudes = np.pad(amplitudes, ((0, 0), (0, 0), (0, max(max(modes) + 1 - amplitudes.shape[2], 0))))
    return Frames(
        t=recording.times,
        values=_by_species(schedule, points.arranged(values)),
        amplitudes=_by_species(schedule, amplitudes[:, :, modes]),
        probes=_probes(schedule, recording),
    )


def _with_exact_start(schedule: Schedule, points: AnswerPoints, values: Floats, positive: NDArray[np.bool_]) -> None:
    """Replace the first frame by the start as it was given, adjusted only to have the mass that it had on the grid."""
    if len(schedule.legs) > 1 or schedule.legs[0].perturbation:
        return
    grid = points.grid
    is_given = grid.inside & (schedule.problem.model.mass[:, None] > 0)
    exact = np.where(is_given, schedule.start.values(np.zeros(1), grid), values[:1])
    if np.isfinite(exact).all() and not (exact[0, positive] < 0).any():
        if grid.size > 1 and points.hold_the_solution:
            grid.match_mean(exact, grid.mean(values[:1]))
        values[0] = exact[0]


def _end_times(ending: Ending) -> Floats:
    """The longest delay's worth of times, evenly and twice as densely as the steps.

    In two dimensions that would be too large to send back, so they are only as dense as the tolerance needs.
    """
    integrator, count = ending.run.integrator, _FEWEST_END_TIMES
    history, tolerance = integrator.history, _END_FRACTION * ending.run.schedule.tolerance
    most = 2 * int(np.count_nonzero(history.times >= integrator.t - integrator.memory)) + _FEWEST_END_TIMES
    while integrator.memory and integrator.problem.domain.dimension == 2 and count < most:
        times = np.linspace(-integrator.memory, 0, count)
        if resolves_in_time(history.sample(integrator.t + times), tolerance):
            return times
        count += count // 2
    return np.linspace(-integrator.memory, 0, most if integrator.memory else 1)


def _end_state(ending: Ending) -> SampledHistory:
    integrator, times = ending.run.integrator, _end_times(ending)
    history, points = integrator.history, integrator.grid.corners()
    if integrator.problem.model.has_profiles:
        points = integrator.grid.corners(_END_PARTS // len(points.shape)).clipped(most=SIMULATION_LIMITS.cells + 1)
    size = len(times) * points.size * len(history.positivity)
    SIMULATION_LIMITS.require("frame_values", size, "The `end` of this run")
    values = integrator.grid.resample(history.sample(integrator.t + times), points, history.positive)
    by_species = _by_species(ending.run.schedule, values.reshape(*values.shape[:2], *points.shape))
    return SampledHistory(t=times.tolist(), values={name: rows.tolist() for name, rows in by_species.items()})


def _last_cycles(ending: Ending, most: int) -> FilmRecorder | None:
    """A film of the last few oscillations, which that of a long run has too few frames to show."""
    window, cycle = ending.window, ending.finding.period or ending.finding.cycle
    if not cycle:
        return None
    span = max(window.end - _FILMED_CYCLES * cycle, window.history.times[0]), window.end
    recorder = FilmRecorder(span, min(_FILMED_CYCLES * _FILM_FRAMES_PER_CYCLE + 1, most))
    recorder.see(window.history, window.grid, 0)
    return recorder


def _film(schedule: Schedule, verified: VerifiedRun, recorder: FilmRecorder | None, work: Work) -> Film | None:
    species = schedule.problem.model.species
    if recorder is None or not len(recorder.times):
        return None

    def blocks() -> Iterator[OnGrid]:
        for block in recorder.blocks(_FILM_BATCH):
            work.check()
            yield block

    pixels = film_points(schedule, recorder.grids, recorder.most_pixels(len(species)))
    return pixels.film(species, recorder.times, blocks(), verified.frames.positive)


def verified_simulation(request: SimulationRequest, work: Work) -> SimulationResult:
    """Solve the equations from a start, estimate the error, and say what the solution settles on."""
    check_sizes(request)
    schedule = plan_run(request, work, estimate=run_estimates)
    check_frames_hold_the_modes(request, schedule)
    verified = verified_run(request, schedule, work, lambda own: work.preview(lambda: _preview(request, schedule, own)))
    ending, whole = verified.ending, verified.recording.whole
    detail = verified.recording.zoom or _close_up(ending, whole)
    points, needed = answer_points(request, schedule, verified, detail)
    values = points.frames_of(whole)
    _with_exact_start(schedule, points, values, whole.frames.positive)
    result = _answer(schedule, whole, points, values, ending.pattern, resolution_of(verified))
    result.detail = _detail(schedule, detail, points, result.modes) if detail and len(detail.times) else None
    result.film = _film(schedule, verified, verified.recording.film, work)
    if result.film and request.film:
        close_up = verified.recording.zoom_film or _last_cycles(ending, request.film)
        result.detail_film = _film(schedule, verified, close_up, work)
    result.stopped = ending.run.stopped
    result.end = _end_state(ending) if request.keep_end else None
    for unresolved, notes in (
        accuracy_caveats(verified, result.resolution),
        solution_caveats(verified, values[:, :, points.grid.inside]),
        sampling_caveats(request, verified, points.grid, needed),
    ):
        result.unresolved += unresolved
        result.notes += notes
    return result
