"""How many cells a run uses: enough for the unstable modes, and for the solution over all the history in use."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats
from hopfscope.simulation.space.probes import measure_roughness
from hopfscope.simulation.space.stencils import GHOSTS
from hopfscope.simulation.time.norms import ROUNDING

ORDER = 8
_HEADROOM = 1.15
_LEAST_GAIN, _MOST_GAIN = 1.25, 2.5


@dataclass(frozen=True)
class GridRule:
    """Grids have between `fewest` and `most` cells, a multiple of `unit`, and a roughness of at most `roughness`."""

    roughness: float
    fewest: int
    most: int
    unit: int = 2

    def admissible(self, cells: float) -> int:
        return min(self.unit * math.ceil(max(cells, self.fewest) / self.unit), self.most)

    def needed(self, cells: int, roughness: float) -> int:
        """The grid, within a few times this one, on which a solution of this roughness would be resolved."""
        factor = _HEADROOM * (roughness / self.roughness) ** (1 / ORDER)
        least = _LEAST_GAIN if roughness > self.roughness else 1 / _MOST_GAIN
        return self.admissible(cells * min(max(factor, least), _MOST_GAIN))


def roughness_of(
    values: Floats, which: NDArray[np.int64], on_average: bool, ranges: Floats, noise: float = 0.0
) -> Floats:
    """The roughness of each of values[which], for stepping errors of the relative size `noise`."""
    out, padded = np.empty(len(which)), np.empty(values.shape[2] + 2 * GHOSTS)
    floor = np.full(values.shape[1], 2**ORDER * ROUNDING + 30 * noise)
    measure_roughness(values, which, floor, on_average, ranges, padded, out)
    return out


@dataclass
class Needs:
    """The grids that the recent stretches of a run needed, from which to tell when a coarser one will do."""

    recent: deque[tuple[float, int]] = field(default_factory=deque)
    patience: int = 1
    """How many stretches must agree. It grows whenever coarsening is undone, as it would be in every period."""
    coarsened: bool = False

    def note(self, t: float, cells: int) -> None:
        self.recent.append((t, cells))

    def refined(self) -> None:
        self.patience *= 4 if self.coarsened else 1
        self.coarsened = False

    def coarser(self, cells: int, since: float) -> int | None:
        """A much smaller grid that resolves all after the time `since`, if there is one."""
        while len(self.recent) > self.patience and self.recent[0][0] < since:
            self.recent.popleft()
        if len(self.recent) < self.patience or any(needed * _LEAST_GAIN > cells for _, needed in self.recent):
            return None
        self.coarsened = True
        return max(needed for _, needed in self.recent)

    def shift(self, by: float) -> None:
        self.recent = deque((t + by, cells) for t, cells in self.recent)
