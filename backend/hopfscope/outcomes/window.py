"""The last half of a run, as far as it is kept, with the scales on which to judge it."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats
from hopfscope.delays.history import HISTORY_ROUNDING, History
from hopfscope.discretisation.grid import Grid

NOISE_FLOOR = 200 * HISTORY_ROUNDING
"""A relative difference below this may be rounding that many steps have added up."""
SETTLED = 3e-3
"""A settled run may still be this far, as a fraction of its scale, from where it is going."""
SHRINKING = 0.9
"""A quantity shrinks if it falls below this fraction of itself from one stretch of the window to the next."""
_FALLEN = 0.01
"""A shrinking species is dying out once it is below this fraction of its peak."""
_MOST_SAMPLES, _FEWEST_SAMPLES, _SAMPLED_VALUES = 256, 32, 1_000_000
"""Between these many nodes of each quarter are sampled, so that they hold about this many numbers."""


def diameter(states: Floats) -> float:
    """The largest change of any one value among states[k, …]."""
    return float(np.ptp(states, axis=0).max())


@dataclass(frozen=True)
class Window:
    history: History
    grid: Grid
    peaks: Floats
    """The largest magnitude of each species in the whole run."""
    negligible: float
    """The smallest value that the run follows to relative accuracy."""

    @property
    def end(self) -> float:
        return float(self.history.times[-1])

    @property
    def begin(self) -> float:
        return max(float(self.history.times[0]), self.end / 2)

    @property
    def length(self) -> float:
        return self.end - self.begin

    @cached_property
    def quarters(self) -> list[Floats]:
        """Samples values[time, species, cell] of each quarter, which are denser where the steps were shorter."""
        history, quarters = self.history, []
        samples = min(max(_SAMPLED_VALUES // history.values[0].size, _FEWEST_SAMPLES), _MOST_SAMPLES)
        for a, b in pairwise(np.linspace(self.begin, self.end, 5)):
            inside = history.times[history.node_at(a) : history.node_at(b)]
            chosen = inside[:: 1 + len(inside) // samples]
            quarters.append(history.sample(np.concatenate([chosen, np.linspace(a, b, 9)])))
        return quarters

    @cached_property
    def sizes(self) -> Floats:
        """sizes[quarter, species] is the largest magnitude."""
        return np.array([np.abs(quarter).max(axis=(0, 2)) for quarter in self.quarters])

    @cached_property
    def dying(self) -> NDArray[np.bool_]:
        """The species that are far below what they were and still falling, or that are gone."""
        sizes = self.sizes
        falling = (sizes[2:] < SHRINKING * sizes[1:-1]).all(axis=0) & (sizes[-1] < _FALLEN * self.peaks)
        gone = sizes[-1] <= np.where(self.history.positive, self.negligible / NOISE_FLOOR, NOISE_FLOOR * self.peaks)
        return falling | gone

    @cached_property
    def scales(self) -> Floats:
        """The size of each species, or for one that is dying out, the size that it had."""
        return np.where(self.dying, np.where(self.peaks > 0, self.peaks, 1.0), self.sizes[-1])

    @cached_property
    def scaled_quarters(self) -> list[Floats]:
        return [quarter / self.scales[:, None] for quarter in self.quarters]

    @cached_property
    def swings(self) -> Floats:
        """By how much each species varies in time, but relative to its size at least a tenth as much as any other."""
        relative = np.ptp(np.concatenate(self.quarters[2:]), axis=0).max(axis=1) / self.scales
        return np.maximum(relative, 0.1 * relative.max() + NOISE_FLOOR) * self.scales

    def in_swings(self, values: Floats) -> Floats:
        """values[..., species, cell] with each species in units of its swing."""
        return values / self.swings[:, None]

    @cached_property
    def root_weights(self) -> Floats:
        """Values times these have a Euclidean length in which each cell counts by its area."""
        return np.asarray(np.sqrt(self.grid.weights / self.grid.weights.mean()))

    def as_vectors(self, values: Floats) -> Floats:
        """values[k, ..., species, cell] as vectors[k, :], in units of the swings and weighted by area."""
        return (self.in_swings(values) * self.root_weights).reshape(len(values), -1)

    def projected(self, directions: Floats) -> History:
        """The components of the run's states `as_vectors` along directions[k, :]."""
        times, orders, values, *_ = self.history
        weights = directions * self.as_vectors(np.ones_like(values[:1]))
        components = values.reshape(len(times), -1) @ weights.T
        return History.through(times, components[:, :, None].copy())._replace(orders=orders)
