"""What was recorded of a run, brought to the points of its answer."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.simulation.recording import Recording, interpolated
from hopfscope.core.schema import Floats
from hopfscope.discretisation.grid import Grid
from hopfscope.domains.domain import Domain
from hopfscope.expressions.keys import X, Y
from hopfscope.runs.film import Film
from hopfscope.runs.observers import OnGrid


@dataclass(frozen=True)
class AnswerPoints:
    """Evenly spaced points, which on a disk fill the square around it."""

    domain: Domain
    grid: Grid
    hold_the_solution: bool = True
    """Whether they are close enough to integrate it. Only then are its values adjusted to give the exact mass."""

    @cached_property
    def _coordinates(self) -> dict[str, Floats]:
        return self.grid.coordinates(self.domain)

    @property
    def x(self) -> Floats:
        return self._coordinates[X][: self.grid.shape[-1]].copy()

    @property
    def y(self) -> Floats | None:
        return self._coordinates[Y][:: self.grid.shape[-1]].copy() if Y in self._coordinates else None

    def flat_values(self, on: OnGrid, positive: NDArray[np.bool_]) -> Floats:
        """values[frame, species, point]"""
        if self.hold_the_solution:
            return on.grid.resample(on.values, self.grid, positive)
        return interpolated(on, self.domain, self._coordinates.values(), positive)

    def frames_of(self, recording: Recording) -> Floats:
        """values[frame, species, point]"""
        blocks, positive = recording.frames.blocks(recording.stride), recording.frames.positive
        return np.concatenate([self.flat_values(block, positive) for block in blocks])

    def arranged(self, values: Floats) -> Floats:
        """values[..., point] as values[..., i] or values[..., j, i], with NaN outside the domain."""
        inside = self.grid.inside
        return (values if inside.all() else np.where(inside, values, np.nan)).reshape(
            *values.shape[:-1], *self.grid.shape
        )

    def amplitudes(self, recording: Recording, values: Floats) -> Floats:
        """amplitudes[frame, species, mode] of a recording that has these `values` here."""
        if self.hold_the_solution and self.domain.dimension < 2:
            return self.grid.amplitudes(self.domain, values)
        blocks = [grid.amplitudes(self.domain, own) for grid, own in recording.frames.blocks(recording.stride)]
        most = max(block.shape[2] for block in blocks)
        return np.concatenate([np.pad(block, ((0, 0), (0, 0), (0, most - block.shape[2]))) for block in blocks])

    def film(
        self, species: tuple[str, ...], times: Floats, blocks: Iterable[OnGrid], positive: NDArray[np.bool_]
    ) -> Film:
        assert self.y is not None
        pictures = (picture for block in blocks for picture in self.arranged(self.flat_values(block, positive)))
        return Film.of(species, times, self.x, self.y, pictures)
