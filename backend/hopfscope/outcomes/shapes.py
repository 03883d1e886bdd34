"""The shape of the end of a run in two dimensions: that of its waves if it moves, or else that of one picture."""

import numpy as np

from hopfscope.core.schema import Complexes, Floats
from hopfscope.domains.domain import Domain
from hopfscope.outcomes.finding import Finding
from hopfscope.outcomes.level_sets import still_shape
from hopfscope.outcomes.phases import wave_shape
from hopfscope.outcomes.raster import Raster, intervals_along
from hopfscope.outcomes.window import Window
from hopfscope.runs.records import PatternShape

_PIXELS_PER_CELL, _FEWEST_PIXELS, _MOST_PIXELS = 2, 96, 384
"""The pixels along the longer side. Level lines are measured with differences of a lower order than the run's."""
_WATCHED_CELLS = 509
"""About this many cells are watched for oscillations."""
_MOST_OF_THEM = 0.5
"""The field oscillates if cells with this fraction of its variance in time go up and down."""
_PHASES = 32
"""A cycle is sampled at this many times, which is enough for the narrow pulses of an excitable medium."""
_CYCLES_AGO = (8, 6, 4)
"""Waves are compared with what they were this many cycles before, as far as the run is kept."""
_PROMINENCE, _FEWEST_TURNS = 0.1, 4
"""A line repeats if it has so many peaks and troughs that stand out by this fraction of the picture's range."""


def _local_cycle(window: Window, species: int) -> float | None:
    """The mean time in which a cell goes up and down. In turbulence the run as a whole recurs far more slowly."""
    history = window.history.only(slice(window.history.node_at(window.begin), None))
    cells = np.unique(np.linspace(0, window.grid.size - 1, _WATCHED_CELLS).astype(np.int64))
    values = history.values[:, species, cells]
    values -= (values.min(axis=0) + values.max(axis=0)) / 2
    weights, cycles = window.grid.weights[cells] * np.ptp(values, axis=0) ** 2, np.full(len(cells), np.nan)
    for cell, own in enumerate(values.T):
        nodes = np.flatnonzero((own[:-1] < 0) != (own[1:] < 0))
        if len(nodes) > 2:
            times = history.times[nodes] + np.diff(history.times)[nodes] * own[nodes] / (own[nodes] - own[nodes + 1])
            cycles[cell] = np.mean(times[2:] - times[:-2])
    found = np.isfinite(cycles)
    if weights[found].sum() <= _MOST_OF_THEM * weights.sum():
        return None
    return float(np.quantile(cycles[found], 0.5, weights=weights[found], method="inverted_cdf"))


def _one_cycle(window: Window, species: int, cycle: float, ago: float) -> Floats:
    """values[phase, cell] over the cycle that ended `ago` cycles before the run."""
    return window.history.sample(window.end - cycle * (ago + np.arange(_PHASES)[::-1] / _PHASES))[:, species]


def _repeats(picture: Floats) -> bool:
    """Whether at least half the rows, or half the columns, go up and down more than twice."""
    # This import takes a fifth of a server's start, and few runs need it.
    from scipy.signal import find_peaks

    def turns(line: Floats) -> int:
        line = line[np.isfinite(line)]
        return sum(len(find_peaks(sign * line, prominence=prominence)[0]) for sign in (1, -1))

    prominence = _PROMINENCE * (np.nanmax(picture) - np.nanmin(picture))
    return any(np.median([*map(turns, lines)]) >= _FEWEST_TURNS for lines in (picture, picture.T))


def shape_of(window: Window, finding: Finding, domain: Domain, species: int, has_profiles: bool) -> PatternShape | None:
    """What a species looks like, or None if it is exactly uniform. A pattern that only drifts keeps its still shape.

    Walls and a habitat make a hump or a slope by themselves, so a profile has a shape only if it repeats or turns.
    """
    grid, latest = window.grid, window.history.values[-1, species]
    if not np.ptp(latest):
        return None
    pixels = np.clip(_PIXELS_PER_CELL * intervals_along(domain, grid.corners()), _FEWEST_PIXELS, _MOST_PIXELS)
    raster = Raster(domain, int(pixels))
    is_plain = has_profiles and not _repeats(raster.pictures(grid, latest[None])[0])

    def variance(values: Floats) -> Floats:
        return grid.mean((values - grid.mean(values)[..., None]) ** 2)

    def harmonic(ago: float) -> Complexes:
        z = np.exp(-2j * np.pi * np.arange(_PHASES) / _PHASES) @ _one_cycle(window, species, cycle, ago)
        real, imaginary = raster.pictures(grid, np.array([z.real, z.imag]))
        return np.asarray(real + 1j * imaginary)

    cycle = 0.0 if finding.type in ("pattern", "travelling-wave") else _local_cycle(window, species) or 0.0
    if cycle:
        states = _one_cycle(window, species, cycle, 0)
        latest, standing = states[variance(states).argmax()], states.mean(axis=0)
        if variance(states - standing).mean() > variance(standing):
            lags = dict.fromkeys(min(ago, max(window.length / cycle - 1, 0)) for ago in (*_CYCLES_AGO, 0))
            if shape := wave_shape(raster, list(map(harmonic, lags))):
                # The core of a wave with many arms can be too quiet for its singularity to count.
                shape = "spiral" if finding.type == "rotating-wave" else shape
                return None if is_plain and shape != "spiral" else shape
    return None if is_plain else still_shape(raster, raster.pictures(grid, latest[None])[0])
