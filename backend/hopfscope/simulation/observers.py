"""What is kept of a run: its frames, and its last steps. Neither grows with the run's length."""

from collections import deque
from collections.abc import Callable
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats
from hopfscope.simulation.limits import SIMULATION_LIMITS
from hopfscope.simulation.space.limiter import SIGNED
from hopfscope.simulation.space.resampling import resample
from hopfscope.simulation.time.nodes import Nodes
from hopfscope.simulation.time.stepper import between, copied, sample

_TAIL_VALUES, _FEWEST_TAIL_NODES, _MOST_TAIL_NODES = 1_500_000, 1_024, 65_536


def most_points(frames: int, species: int) -> int:
    """The finest grid on which this many frames are within the limit."""
    return SIMULATION_LIMITS.frame_values // (frames * species)


class FrameRecorder:
    """The solution at given times, each frame on the grid that the run had then. `show` is called as frames come."""

    def __init__(self, times: Floats, show: "Callable[[FrameRecorder], None] | None" = None) -> None:
        self.times, self._show = times, show
        self.frames: list[Floats] = []
        self.positive: NDArray[np.bool_] = np.zeros(0, dtype=np.bool_)

    def see(self, nodes: Nodes, first: int) -> None:
        self.positive = nodes.kinds != SIGNED
        due = self.times[len(self.frames) : np.searchsorted(self.times, nodes.times[-1], side="right")]
        count, cells = nodes.values.shape[1:]
        kept = min(cells, most_points(len(self.times), count))
        for batch in range(0, len(due), 256):
            self.frames.extend(resample(sample(nodes, due[batch : batch + 256]), kept, self.positive))
        if self._show and len(due) and len(self.frames) > 1:
            self._show(self)

    def double(self) -> None:
        """Spread as many frames over twice the time."""
        self.times, self.frames = 2 * self.times, [frame.copy() for frame in self.frames[::2]]

    def blocks(self, stride: int = 1) -> list[Floats]:
        """Runs of frames on the same grid, as values[frame, species, cell]."""
        return [np.array(list(block)) for _, block in groupby(self.frames[::stride], key=np.shape)]

    def on(self, points: int, stride: int = 1) -> Floats:
        """values[frame, species, i] at evenly spaced points, ends included."""
        blocks = [resample(block, points, self.positive, to_ends=True) for block in self.blocks(stride)]
        return np.concatenate(blocks) if blocks else np.empty((0, len(self.positive), points))


class Tail:
    """The last few thousand steps: the solution itself, from which the end of a run is judged."""

    def __init__(self) -> None:
        self._pieces: deque[Nodes] = deque()
        self._count = 0

    def see(self, nodes: Nodes, first: int) -> None:
        if first < len(nodes.times):
            self._pieces.append(copied(between(nodes, first, len(nodes.times))))
            self._count += len(nodes.times) - first
        wanted = min(max(_TAIL_VALUES // nodes.values[0].size, _FEWEST_TAIL_NODES), _MOST_TAIL_NODES)
        while self._count - len(self._pieces[0].times) >= wanted:
            self._count -= len(self._pieces.popleft().times)

    def since(self, t: float) -> Nodes:
        """What is left of the nodes from the time `t` on, and a few before, on the latest grid."""
        pieces = list(self._pieces)
        while len(pieces) > 1 and len(pieces[1].times) > 8 and pieces[1].times[8] < t:
            del pieces[0]
        kinds, cells = pieces[-1].kinds, pieces[-1].values.shape[2]
        values = [
            p.values if p.values.shape[2] == cells else resample(p.values, cells, kinds != SIGNED) for p in pieces
        ]
        times, orders = np.concatenate([p.times for p in pieces]), np.concatenate([p.orders for p in pieces])
        return Nodes(times, orders, np.concatenate(values), kinds)
