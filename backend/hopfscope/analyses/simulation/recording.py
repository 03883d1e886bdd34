"""All that is kept of a run for its answer: frames, probes and a film. None of it grows with the run's length."""

from collections.abc import Callable, Iterable
from itertools import groupby
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.delays.history import History
from hopfscope.discretisation.grid import Grid
from hopfscope.domains.domain import Domain
from hopfscope.runs.limits import SIMULATION_LIMITS
from hopfscope.runs.observers import FrameRecorder, OnGrid
from hopfscope.runs.request import SimulationRequest

_Kept = TypeVar("_Kept")

_BATCH_VALUES = 1_000_000
"""About this many numbers are interpolated at a time, which bounds the memory."""
_FEWEST_INTERVALS_IN_TIME = 16
"""In two dimensions, frames are recorded between those of the answer until there are this many, to find the error."""
_LEVELS = np.iinfo(np.uint16).max


def probe_coordinates(request: SimulationRequest, domain: Domain) -> Floats | None:
    """coordinates[direction, probe]. A probe that is no point of the domain is refused."""
    if request.probes is None:
        return None
    if not domain.has_space:
        raise Refusal("The model has no domain, so it has no points for `probes`.")
    ranges = [f"{low:g} ≤ {name} ≤ {high:g}" for name, (low, high) in zip("xy", domain.bounds, strict=False)]
    extent = f"of radius {domain.extent:g} about the origin" if domain.kind == "disk" else " and ".join(ranges)
    for index, point in enumerate(request.probes):
        subject = f"`probes[{index}]` = [{', '.join(f'{own:.12g}' for own in point)}]"
        if len(point) != domain.dimension:
            raise Refusal(f"{subject} must be [{', '.join('xy'[: domain.dimension])}] on this {domain.kind}.")
        if not domain.contains(*point):
            raise Refusal(f"{subject} lies outside the domain, the {domain.kind} {extent}.")
    return np.transpose(request.probes)


def interpolated(on: OnGrid, domain: Domain, coordinates: Iterable[Floats], positive: NDArray[np.bool_]) -> Floats:
    """values[time, species, point] at any points, where no `positive` species overshoots 0."""
    values = on.grid.values_at(on.values, domain, *coordinates)
    return np.where(positive[:, None], np.maximum(values, 0), values)


class _Sampler(Generic[_Kept]):
    """What `keep` makes of the solution at each of some times."""

    def __init__(self, times: Floats, keep: Callable[[OnGrid, NDArray[np.bool_]], Iterable[_Kept]]) -> None:
        self.times, self._keep = times, keep
        self.kept: list[_Kept] = []

    def see(self, history: History, grid: Grid, first: int) -> None:
        due = self.times[len(self.kept) : np.searchsorted(self.times, history.times[-1], side="right")]
        batch = 1 + _BATCH_VALUES // history.values[0].size
        for start in range(0, len(due), batch):
            self.kept.extend(self._keep(OnGrid(grid, history.sample(due[start : start + batch])), history.positive))

    def double(self) -> None:
        self.times, self.kept = 2 * self.times, self.kept[::2]


class Recording:
    """The frames at some evenly spaced times, and the probes at the same times.

    The probes are read from the run's own grid, even where the frames are too many to be kept on that.
    """

    def __init__(self, domain: Domain, probes: Floats | None, span: tuple[float, float], count: int, stride: int = 1):
        self.domain, self.coordinates, self.stride = domain, probes, stride
        self.frames = FrameRecorder(np.linspace(*span, (count - 1) * stride + 1))
        """Only one of them in each `stride` belongs to the answer."""
        self._probes = None if probes is None else _Sampler(self.frames.times[::stride], self._at_probes)

    def _at_probes(self, on: OnGrid, positive: NDArray[np.bool_]) -> Floats:
        assert self.coordinates is not None
        return interpolated(on, self.domain, self.coordinates, positive)

    def see(self, history: History, grid: Grid, first: int) -> None:
        self.frames.see(history, grid, first)
        if self._probes:
            self._probes.see(history, grid, first)

    def double(self) -> None:
        self.frames.double()
        if self._probes:
            self._probes.double()

    @property
    def times(self) -> Floats:
        """Those of the answer's frames so far."""
        return self.frames.times[: len(self.frames.frames) : self.stride]

    @property
    def probes(self) -> Floats | None:
        """values[frame, species, probe]"""
        return np.array(self._probes.kept) if self._probes else None


class _FilmFrame(NamedTuple):
    """The solution to 16 bits, which is a quarter of its size and still far more than a film shows."""

    grid: Grid
    lows: Floats
    steps: Floats
    levels: NDArray[np.uint16]


class FilmRecorder:
    """The frames of a film on the run's own grids, since the pixels that it needs are known only at the end."""

    def __init__(self, span: tuple[float, float], count: int) -> None:
        self._sampler = _Sampler(np.linspace(*span, count), self._reduced)
        self.see, self.double = self._sampler.see, self._sampler.double

    def _reduced(self, on: OnGrid, positive: NDArray[np.bool_]) -> Iterable[_FilmFrame]:
        kept = on.grid.within(self.most_pixels(len(positive)))
        for values in on.grid.resample(on.values, kept, positive):
            lows, steps = values.min(axis=1, keepdims=True), np.ptp(values, axis=1, keepdims=True) / _LEVELS
            yield _FilmFrame(kept, lows, steps, np.rint((values - lows) / np.where(steps, steps, 1)).astype(np.uint16))

    def most_pixels(self, species: int) -> int:
        return SIMULATION_LIMITS.film_values // (len(self._sampler.times) * species)

    @property
    def times(self) -> Floats:
        return self._sampler.times[: len(self._sampler.kept)]

    @property
    def grids(self) -> set[Grid]:
        return {frame.grid for frame in self._sampler.kept}

    def blocks(self, longest: int) -> Iterable[OnGrid]:
        """Consecutive frames that are on the same grid, at most so many at a time."""
        for (grid, _), block in groupby(enumerate(self._sampler.kept), lambda own: (own[1].grid, own[0] // longest)):
            yield OnGrid(grid, np.array([frame.lows + frame.steps * frame.levels for _, frame in block]))


class RunRecording:
    """The observer of a whole run. It calls `show` whenever there is something new to see."""

    def __init__(
        self, request: SimulationRequest, domain: Domain, t_end: float, show: "Callable[[RunRecording], None] | None"
    ) -> None:
        probes, self._is_planar, self._show = probe_coordinates(request, domain), domain.dimension == 2, show
        stride = -(-_FEWEST_INTERVALS_IN_TIME // (request.frames - 1)) if self._is_planar else 1
        self.whole = Recording(domain, probes, (0.0, t_end), request.frames, stride)
        self.zoom = Recording(domain, probes, request.window, request.frames) if request.window else None
        frames = request.film if self._is_planar else None
        self.film = FilmRecorder((0.0, t_end), frames) if frames else None
        self.zoom_film = FilmRecorder(request.window, frames) if frames and request.window else None
        self.now: float
        self.latest: OnGrid

    def see(self, history: History, grid: Grid, first: int) -> None:
        seen = len(self.whole.times)
        for recorder in (self.whole, self.zoom, self.film, self.zoom_film):
            if recorder:
                recorder.see(history, grid, first)
        self.now, self.latest = float(history.times[-1]), OnGrid(grid, history.values[-1:].copy())
        if self._show and (self.now > 0 if self._is_planar else len(self.whole.times) > max(seen, 1)):
            self._show(self)

    def double(self) -> None:
        """Spread as many frames over twice the time."""
        self.whole.double()
        if self.film:
            self.film.double()
