"""The least and the greatest values of the solution itself, which lie between the cells and between the steps."""

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.outcomes.window import Window

_CANDIDATES, _FINALISTS, _TIMES = 96, 3, 25
"""This many nodes are refined in space, and around the best few of them this many times are sampled."""
_PARTS, _FEW_PARTS, _MANY_CELLS = 16, 4, 256
"""At those times each cell is cut into this many parts, or into fewer if the cells are many."""
_PLANAR_CANDIDATES, _PLANAR_TIMES, _PLANAR_POINTS = 6, 13, 300_000
"""In two dimensions fewer are tried on a coarser lattice, and only the best time on one of about this many points."""


def _extreme(window: Window, begin: float, species: int, sign: float) -> float:
    """The greatest value of sign·u from the time `begin` on, by a search ever closer around the best nodes."""
    history, grid, last = window.history, window.grid, len(window.history.times) - 1

    def refined_maxima(values: Floats, parts: int) -> Floats:
        own = slice(species, species + 1)
        return (sign * grid.resample(values[:, own], grid.corners(parts), history.positive[own])).max(axis=(1, 2))

    first = min(history.node_at(begin), last)
    own = history.values[first:, species]
    ranked = first + np.argsort(-own.max(axis=1) if sign > 0 else own.min(axis=1))

    def around_the_best(candidates: int, finalists: int, count: int) -> Floats:
        best = ranked[np.argsort(-refined_maxima(history.values[ranked[:candidates]], 2))[:finalists]]
        before, after = history.times[np.clip([best - 1, best + 1], 0, last)]
        return history.sample(np.unique(np.maximum(np.linspace(before, after, count), begin)))

    if len(grid.shape) < 2:
        states = around_the_best(_CANDIDATES, _FINALISTS, _TIMES)
        return float(refined_maxima(states, _PARTS if grid.size < _MANY_CELLS else _FEW_PARTS).max())
    states = around_the_best(_PLANAR_CANDIDATES, 1, _PLANAR_TIMES)
    parts = int(np.clip(np.sqrt(_PLANAR_POINTS / grid.corners().size), _FEW_PARTS, _PARTS))
    return float(refined_maxima(states[[refined_maxima(states, 2).argmax()]], parts)[0])


def extremes_since(window: Window, begin: float) -> Floats:
    """The minima and the maxima of the species from the time `begin` to the end, as two rows."""
    species = range(window.history.values.shape[1])
    return np.array([[sign * _extreme(window, begin, i, sign) for i in species] for sign in (-1.0, 1.0)])
