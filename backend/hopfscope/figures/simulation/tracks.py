"""What the figures against time read off a run in two dimensions, whose film has far more frames than its `values`."""

from collections.abc import Iterable

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.figures.drawing.canvas import Canvas
from hopfscope.figures.simulation.projection import in_true_order, projection
from hopfscope.figures.simulation.reel import Reel, value_at
from hopfscope.runs.records import SimulationResult
from hopfscope.runs.request import SimulationRequest


def _longest_reel(result: SimulationResult) -> Reel:
    """A film has more frames than `detail` too, and so takes its place."""
    is_longer = result.film is not None and len(result.film.t) > len(result.t)
    return Reel.of(result.model_copy(update={"detail" if is_longer else "film": None}))


def at_one_place(canvas: Canvas, request: SimulationRequest, result: SimulationResult) -> SimulationResult:
    """The run as if it had no space, at the options' `x` and `y`. Other runs stay as they are.

    By default the place is a corner, or the rim of a disk, where every mode has an antinode.
    """
    if result.y is None:
        return result
    domain, reel, options = request.problem().domain, _longest_reel(result), canvas.options
    y = options.y or 0.0
    place = (-min(domain.bounds[0][0], 0) * (not y) if options.x is None else options.x), y
    if not domain.contains(*place):
        sizes = (f"{size:g}" for size in domain.sizes)
        raise Refusal(f"(`x`, `y`) = ({place[0]:g}, {y:g}) is outside the domain: {domain.caption.format(*sizes)}.")
    canvas.layout["meta"]["place"] = list(place)

    def track(x: Floats, y: Floats, pictures: Iterable[Floats]) -> Floats:
        return np.array([[value_at(x, y, picture, place)] for picture in pictures])

    values = {name: track(reel.x, reel.y, (reel.frame(name, i) for i in range(len(reel.t)))) for name in result.values}
    detail = reel.result.detail
    if detail:
        fine = {name: track(result.x, result.y, pictures) for name, pictures in detail.values.items()}
        detail = detail.model_copy(update={"values": fine})
    return result.model_copy(update={"t": reel.t, "x": np.zeros(1), "y": None, "values": values, "detail": detail})


def with_filmed_amplitudes(request: SimulationRequest, result: SimulationResult, species: str) -> SimulationResult:
    """The run with the amplitudes of one species at the times of its film, if that has more frames."""
    if result.y is None or (reel := _longest_reel(result)).result.film is None:
        return result
    domain = in_true_order(request.problem().domain)
    amplitudes = projection(domain, reel.x, reel.y, np.array([domain.index(mode) for mode in result.modes]))
    rows = np.array([amplitudes(reel.frame(species, i)) for i in range(len(reel.t))])
    return result.model_copy(update={"t": reel.t, "detail": None, "amplitudes": {species: rows}})
