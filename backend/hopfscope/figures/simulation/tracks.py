"""What the figures against time read off a run in two dimensions, whose film has far more frames than its `values`."""

from collections.abc import Callable

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.figures.drawing.canvas import Canvas, padded
from hopfscope.figures.simulation.projection import in_true_order, projection
from hopfscope.figures.simulation.reel import Reel, value_at
from hopfscope.runs.records import Frames, SimulationResult
from hopfscope.runs.request import SimulationRequest

_LEAST_SPAN = 0.1
"""This share of a frame's range is 25 levels of a film."""


def _from_films(result: SimulationResult, read: Callable[[Reel], dict[str, Floats]], field: str) -> SimulationResult:
    """The result with one field of its frames, and of its `detail`, read off its films."""
    detail = None
    if result.detail_film:
        close = Reel.of(result.model_copy(update={"film": result.detail_film}))
        detail = Frames.model_validate({"t": close.t, "values": {}, "amplitudes": {}, field: read(close)})
    reel = Reel.of(result)
    return result.model_copy(update={"t": reel.t, field: read(reel), "detail": detail})


def _has_longer_film(result: SimulationResult) -> bool:
    return result.film is not None and len(result.film.t) > len(result.t)


def value_range(result: SimulationResult, species: str, values: Floats) -> list[float]:
    """An axis for values of this species, which does not magnify the rounding in the last frame of a film."""
    low, high = padded(values.min(), values.max())
    if result.film:
        least = _LEAST_SPAN * (result.film.max[species][-1] - result.film.min[species][-1])
        air = max(least - (high - low), 0) / 2
        return [low - air, high + air]
    return [low, high]


def at_one_place(canvas: Canvas, request: SimulationRequest, result: SimulationResult) -> SimulationResult:
    """The run as if it had no space, at the options' `x` and `y`. Other runs stay as they are.

    By default the place is a corner, or the rim of a disk, where every mode has an antinode.
    """
    if result.y is None:
        return result
    domain, options = request.problem().domain, canvas.options
    y = options.y or 0.0
    place = (-min(domain.bounds[0][0], 0) * (not y) if options.x is None else options.x), y
    if not domain.contains(*place):
        sizes = (f"{size:g}" for size in domain.sizes)
        raise Refusal(f"(`x`, `y`) = ({place[0]:g}, {y:g}) is outside the domain: {domain.caption.format(*sizes)}.")
    canvas.layout["meta"]["place"] = list(place)

    def tracks(reel: Reel) -> dict[str, Floats]:
        frames = range(len(reel.t))
        return {
            name: np.array([[value_at(reel.x, reel.y, reel.frame(name, i), place)] for i in frames])
            for name in result.values
        }

    if _has_longer_film(result):
        tracked = _from_films(result, tracks, "values")
    else:
        plain, detail = result.model_copy(update={"film": None}), result.detail
        if detail:
            close = Reel.of(plain.model_copy(update={"t": detail.t, "values": detail.values}))
            detail = detail.model_copy(update={"values": tracks(close)})
        tracked = plain.model_copy(update={"values": tracks(Reel.of(plain)), "detail": detail})
    return tracked.model_copy(update={"x": np.zeros(1), "y": None})


def with_filmed_amplitudes(request: SimulationRequest, result: SimulationResult, species: str) -> SimulationResult:
    """The run with the amplitudes of one species at the times of its film, if that has more frames."""
    if not _has_longer_film(result):
        return result
    domain = in_true_order(request.problem().domain)
    modes = np.array([domain.index(mode) for mode in result.modes])

    def amplitudes(reel: Reel) -> dict[str, Floats]:
        project = projection(domain, reel.x, reel.y, modes)
        return {species: np.array([project(reel.frame(species, i)) for i in range(len(reel.t))])}

    return _from_films(result, amplitudes, "amplitudes")
