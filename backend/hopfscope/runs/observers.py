"""What is kept of a run: its frames, and its last steps. Neither grows with the run's length."""

from collections import deque
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats
from hopfscope.delays.history import MAX_ORDER, History
from hopfscope.discretisation.grid import Grid
from hopfscope.runs.limits import SIMULATION_LIMITS

_TAIL_VALUES, _FEWEST_TAIL_NODES, _MOST_TAIL_NODES = 2_500_000, 768, 65_536
"""The tail holds as many nodes as fit in 20 MB, within these bounds."""
_LARGEST_TAIL, _LEAST_OF_A_TAIL = 10_000_000, 48
"""On a large grid it has fewer, so as to stay within 80 MB, but never fewer than the second number."""
_NODES_BEFORE = MAX_ORDER + 2
"""This many nodes are enough for every polynomial that reaches back from a given time."""
_BATCH = 256
"""This many frames are interpolated at a time, which bounds the memory."""


def most_points(frames: int, species: int) -> int:
    """The size of the finest grid on which this many frames are within the limit."""
    return SIMULATION_LIMITS.frame_values // (frames * species)


class OnGrid(NamedTuple):
    grid: Grid
    values: Floats


class FrameRecorder:
    """The solution at given times, each frame on the grid that the run had then."""

    def __init__(self, times: Floats) -> None:
        self.times = times
        self.frames: list[OnGrid] = []
        self.positive: NDArray[np.bool_] = np.zeros(0, dtype=np.bool_)

    def see(self, history: History, grid: Grid, first: int) -> None:
        self.positive = history.positive
        due = self.times[len(self.frames) : np.searchsorted(self.times, history.times[-1], side="right")]
        kept = grid.within(most_points(len(self.times), len(self.positive)))
        for batch in range(0, len(due), _BATCH):
            values = grid.resample(history.sample(due[batch : batch + _BATCH]), kept, self.positive)
            self.frames.extend(OnGrid(kept, frame) for frame in values)

    def double(self) -> None:
        """Spread as many frames over twice the time."""
        self.times, self.frames = 2 * self.times, [OnGrid(grid, frame.copy()) for grid, frame in self.frames[::2]]

    def blocks(self, stride: int = 1) -> list[OnGrid]:
        """The consecutive frames that are on the same grid, as values[frame, species, cell]."""
        groups = groupby(self.frames[::stride], key=lambda frame: frame.grid)
        return [OnGrid(grid, np.array([frame.values for frame in block])) for grid, block in groups]

    def on(self, points: Grid, stride: int = 1) -> Floats:
        """values[frame, species, point]"""
        blocks = [grid.resample(block, points, self.positive) for grid, block in self.blocks(stride)]
        return np.concatenate(blocks) if blocks else np.empty((0, len(self.positive), points.size))


class _Piece(NamedTuple):
    history: History
    grid: Grid


def _every(history: History, stride: int) -> History:
    """A copy with every `stride`-th node, the last among them."""
    return history.only(slice((len(history.times) - 1) % stride, None, stride)).copy()


class Tail:
    """The last few thousand steps of a run, from which its end is judged.

    Once it is full it keeps every other node, which makes interpolation about twenty times as wrong as one step.
    """

    def __init__(self) -> None:
        self._pieces: deque[_Piece] = deque()
        self._count, self._stride = 0, 1

    def see(self, history: History, grid: Grid, first: int) -> None:
        if first < len(history.times):
            new = _every(history.only(slice(first, None)), self._stride)
            self._pieces.append(_Piece(new, grid))
            self._count += len(new.times)
        wanted = min(max(_TAIL_VALUES // history.values[0].size, _FEWEST_TAIL_NODES), _MOST_TAIL_NODES)
        wanted = min(wanted, max(_LARGEST_TAIL // history.values[0].size, _LEAST_OF_A_TAIL))
        if self._count > wanted and self._stride == 1:
            self._pieces, self._stride = deque(_Piece(_every(nodes, 2), own) for nodes, own in self._pieces), 2
            self._count = sum(len(piece.history.times) for piece in self._pieces)
        while self._count - len(self._pieces[0].history.times) >= wanted:
            self._count -= len(self._pieces.popleft().history.times)

    @property
    def grid(self) -> Grid:
        """The grid of the latest step."""
        return self._pieces[-1].grid

    def since(self, t: float) -> History:
        """What is left of the nodes from the time `t` on, and a few before, on the latest grid."""
        pieces, last = list(self._pieces), self._pieces[-1].history
        while len(pieces) > 1 and pieces[1].history.node_at(t) > _NODES_BEFORE:
            del pieces[0]
        return last._replace(
            times=np.concatenate([nodes.times for nodes, _ in pieces]),
            orders=np.concatenate([nodes.orders for nodes, _ in pieces]),
            values=np.concatenate([self._on_latest_grid(piece) for piece in pieces]),
        )

    def _on_latest_grid(self, piece: _Piece) -> Floats:
        nodes, grid = piece
        return nodes.values if grid == self.grid else grid.resample(nodes.values, self.grid, nodes.positive)
