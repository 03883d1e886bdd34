"""The frames of a run in two dimensions: those of its film if it has one, and else its few `values`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import map_coordinates

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.figures.drawing.canvas import Canvas
from hopfscope.figures.simulation.stretch import FEWEST_FRAMES_PER_CYCLE, cycle_of
from hopfscope.numerics.tolerances import COINCIDENT
from hopfscope.runs.records import SimulationResult
from hopfscope.runs.request import SimulationRequest


def is_planar(result: SimulationResult) -> bool:
    return result.y is not None


@dataclass(frozen=True)
class Reel:
    result: SimulationResult
    t: Floats
    x: Floats
    y: Floats

    @classmethod
    def of(cls, result: SimulationResult) -> "Reel":
        source = result.film or result
        assert source.y is not None
        return cls(result, source.t, source.x, source.y)

    def frame(self, species: str, index: int) -> Floats:
        """values[j, i], with NaN outside the domain."""
        film = self.result.film
        return film.frame(species, index) if film else np.asarray(self.result.values[species][index])

    def span(self, species: str) -> tuple[float, float]:
        """The extremes over all frames. A preview's film has only the latest, so there the `values` count too."""
        film = self.result.film
        parts = [film.min[species], film.max[species]] if film else []
        known = np.concatenate(parts if film and len(film.t) > 1 else [*parts, self.result.values[species].ravel()])
        return float(np.nanmin(known)), float(np.nanmax(known))

    def index_at(self, time: float | None, option: str) -> int:
        """The frame nearest to the time that an option asks for; by default the last."""
        if time is None:
            return len(self.t) - 1
        if not 0 <= time <= self.result.t_end * (1 + COINCIDENT):
            raise Refusal(f"`{option}` = {time:g} is outside the run, which lasts from 0 to {self.result.t_end:g}.")
        return int(np.argmin(np.abs(self.t - time)))


def is_aliased(result: SimulationResult) -> bool:
    """Whether its film has too few frames for its oscillation."""
    cycle, times = cycle_of(result), result.film.t if result.film else np.empty(0)
    return bool(cycle and len(times) > 1 and FEWEST_FRAMES_PER_CYCLE * (times[1] - times[0]) > cycle)


def chosen_reel(
    canvas: Canvas, request: SimulationRequest, result: SimulationResult, times: Sequence[float] = ()
) -> Reel:
    """The whole run or its `detail_film`, as the option `window` says.

    By default it is the latter if that holds all the `times`, or without times if the whole run would alias.
    """
    close, window = result.detail_film, canvas.options.window
    if close and window is None:
        holds = all(close.t[0] <= time <= close.t[-1] for time in times)
        window = "end" if (holds if times else request.window or is_aliased(result)) else "all"
    is_close = close is not None and window == "end"
    canvas.layout["meta"]["window"] = "end" if is_close else "all"
    return Reel.of(result.model_copy(update={"film": close}) if is_close else result)


def value_at(x: Floats, y: Floats, picture: Floats, place: tuple[float, float]) -> float:
    """By bilinear interpolation, in which pixels outside the domain have no weight."""
    at = [
        [np.interp(coordinate, along, np.arange(len(along)))] for coordinate, along in zip(place, (x, y), strict=True)
    ]
    layers = np.nan_to_num(picture), np.isfinite(picture).astype(np.float64)
    total, weight = (map_coordinates(layer, at[::-1], order=1, mode="nearest")[0] for layer in layers)
    return float(total / weight)
