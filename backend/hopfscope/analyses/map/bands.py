"""A map's grid in bands of rows, each with what the curves need to know of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.map.grid import MapGrid
from hopfscope.analyses.map.surveying import survey_rows
from hopfscope.core.schema import Axis, Floats, Integers
from hopfscope.core.work import Payload, Work
from hopfscope.critical.changes import runs_of
from hopfscope.models.problem import Problem
from hopfscope.spectrum.batch import NO_VALUE
from hopfscope.spectrum.blocks import Block
from hopfscope.spectrum.high_modes import Regime
from hopfscope.spectrum.survey import VERDICTS, Survey
from hopfscope.states.plane import jump_edges

PREVIEW_VERDICTS = (*VERDICTS, "pending")
"""In a preview, the nodes of a band that has not finished have a verdict of their own."""

_MOST_BANDS, _FEWEST_ROWS = 48, 8
"""Each band has a fixed cost and repeats a row of its neighbour, so that more or thinner ones would not pay."""
_LAYERS = {
    "verdict": (np.int8, PREVIEW_VERDICTS.index("pending")),
    "regime": (np.int8, Regime.FINITE),
    "total": (np.int32, NO_VALUE),
    "leading": (np.int32, NO_VALUE),
}
"""The arrays over the nodes, each with its type and with what it holds in a band that has not finished."""


def split_into_bands(grid: MapGrid, nodes_per_band: int) -> list[list[int]]:
    """The first and the last row of each band. Neighbours have a row in common, so that every edge lies in one."""
    number = min(grid.size // nodes_per_band, grid.rows // _FEWEST_ROWS, _MOST_BANDS)
    cuts = np.linspace(0, grid.rows - 1, 2 if number < 4 else 2 * (number // 2) + 1).round().astype(np.int64)
    return np.column_stack([cuts[:-1], cuts[1:]]).tolist()


def _count_changes(grid: MapGrid, survey: Survey, first_row: int) -> Integers:
    """Rows of a block's lowest mode, an edge, and the change in the block's count along that edge."""
    rows = [np.empty((0, 3), dtype=np.int64)]
    for block, counts in zip(survey.blocks, np.moveaxis(survey.counts, -1, 0), strict=True):
        for axis in (0, 1):
            changes = np.diff(counts, axis=1 - axis)
            j, i = np.divmod(np.flatnonzero(changes != 0), changes.shape[1])
            is_counted = (counts[j, i] >= 0) & (counts[j + axis, i + 1 - axis] >= 0)
            is_in_band_before = (j == 0) & (axis == 0 and first_row > 0)
            found = np.column_stack([np.full(len(j), block[0]), grid.number(axis, j + first_row, i), changes[j, i]])
            rows.append(found[is_counted & ~is_in_band_before])
    return np.concatenate(rows)


def _narrow(layer: Integers) -> Integers:
    """The layer in the smallest signed type that holds it, since a runner stores and sends every band."""
    return layer.astype(np.min_scalar_type(-1 - int(layer.max(initial=0))))


def with_floor(densities: NDArray[np.bool_], sizes: Floats) -> Floats:
    """A species whose usual value is zero, or zero but for rounding, is measured by its unit."""
    return np.where(densities & (sizes > 0), sizes, np.maximum(sizes, 1.0))


def _upper_quartile(sizes: Floats) -> Floats:
    return np.sort(sizes, axis=0)[3 * len(sizes) // 4] if len(sizes) else np.zeros(sizes.shape[1])


def survey_band(problem: Problem, x: Axis, y: Axis, rows: Sequence[int], for_curves: bool, work: Work) -> Payload:
    """The layers of the band from the first of `rows` to the last, and `for_curves` also what `Hints` is made of."""
    survey = survey_rows(problem, x, y, slice(rows[0], rows[1] + 1), work)
    outcome: Payload = {name: _narrow(getattr(survey, name)) for name in _LAYERS} | {"unresolved": survey.unresolved}
    if for_curves:
        states, grid = survey.states, MapGrid(x.points, y.points)
        sample = np.concatenate(states[:: len(states) // 32 + 1, :: x.points // 32 + 1])
        outcome["sizes"] = sizes = _upper_quartile(np.abs(sample[~np.isnan(sample).any(axis=1)]))
        outcome["changes"] = _count_changes(grid, survey, rows[0])
        outcome["jumps"] = grid.edges_where(*jump_edges(states, with_floor(problem.densities, sizes)), rows[0])
        outcome["coupled"] = [list(block) for block in survey.blocks if len(block) > 1]
    return outcome


@dataclass(frozen=True)
class Layers:
    """The fields of a `Survey` as arrays [j, i] over the whole map."""

    verdict: NDArray[np.int8]
    regime: NDArray[np.int8]
    total: NDArray[np.int32]
    leading: NDArray[np.int32]


def join_layers(grid: MapGrid, bands: Sequence[Sequence[int]], outcomes: Sequence[Payload | None]) -> Layers:
    layers = {name: np.full((grid.rows, grid.columns), blank, dtype=kind) for name, (kind, blank) in _LAYERS.items()}
    for (first, last), outcome in zip(bands, outcomes, strict=True):
        if outcome is not None:
            for name, layer in layers.items():
                layer[first : last + 1] = outcome[name]
    return Layers(**layers)


@dataclass(frozen=True)
class Hints:
    """Where the grid says that there must be curves."""

    changes: dict[Block, tuple[Integers, Integers]]
    """The edges along which each block's count changes, and by how much."""
    steep: Integers
    """The edges along which the state may jump."""
    sizes: Floats
    """The usual size of each species, which is 0 if it is zero nearly everywhere."""


def join_hints(outcomes: Sequence[Payload]) -> Hints:
    modes, edges, amounts = np.concatenate([outcome["changes"] for outcome in outcomes]).T
    coupled = {block[0]: tuple(block) for outcome in outcomes for block in outcome["coupled"]}
    order = np.argsort(modes, kind="stable")
    changes = {
        coupled.get(mode, (mode,)): (edges[order[start:end]], amounts[order[start:end]])
        for mode, start, end in runs_of(modes[order])
    }
    changes |= {block: (edges[:0], amounts[:0]) for block in coupled.values() if block not in changes}
    steep = np.unique(np.concatenate([outcome["jumps"] for outcome in outcomes]))
    return Hints(changes, steep, _upper_quartile(np.array([outcome["sizes"] for outcome in outcomes])))
