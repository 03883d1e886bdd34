"""What sets a forced cycle apart: it spans a whole number of periods of the forcing, and its phase is the forcing's.

The time is one more thing that the equations read. It stands after the delays in their past[delay, time, …].
"""

from dataclasses import replace
from typing import Self

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.piecewise.mesh import PhaseMesh
from hopfscope.discretisation.piecewise.vector import PiecewiseVector

_EARLY = 1e-11
"""The forcing is read this fraction of the period early, so that an interval that ends at a jump does not feel it."""


class OddForcedVector(PiecewiseVector):
    """One that spans an odd number of periods of the forcing, so that half of its own period is no symmetry."""

    def run_twice(self) -> PiecewiseVector:  # type: ignore[override]
        twice = super().run_twice()
        return PiecewiseVector(twice.space, twice.mesh, twice.values, twice.log_frequency, twice.fraction)

    def _reversed_parts(self, whole_domain: bool) -> list[Self]:
        return super()._reversed_parts(whole_domain)[:1]


def periods_in(family: ModelFamily, state: PiecewiseVector) -> int:
    return max(round(2 * np.pi / state.frequency / family.forcing_period(state.fraction)), 1)


def with_time(family: ModelFamily, state: PiecewiseVector, past: Floats, phases: Floats, shift: float = 0.0) -> Floats:
    """The past at these phases, with the time if the model is forced. `shift` is added to the state's fraction."""
    if family.forcing is None:
        return past
    times = (phases - _EARLY) * (periods_in(family, state) * family.forcing_period(state.fraction + shift))
    return np.concatenate([past, np.broadcast_to(times[:, None, None], past[:1].shape)])


def with_edges_at_jumps(family: ModelFamily, state: PiecewiseVector, mesh: PhaseMesh) -> PhaseMesh:
    """The mesh with its nearest edge moved to each jump of the forcing."""
    if family.forcing is None or not len(family.forcing.jumps):
        return mesh
    periods = periods_in(family, state)
    jumps = (np.arange(periods)[:, None] + np.append(0, family.forcing.jumps)).ravel() / periods
    nearest = np.abs(mesh.edges - jumps[:, None]).argmin(axis=1)
    edges = np.union1d(np.delete(mesh.edges, nearest), [*jumps, 1.0])
    return mesh if np.array_equal(edges, mesh.edges) else replace(mesh, edges=edges)


def forced_vector(family: ModelFamily, state: PiecewiseVector) -> PiecewiseVector:
    """The state as the kind of vector that its number of periods asks for, on a mesh that has the jumps."""
    kind = OddForcedVector if periods_in(family, state) % 2 else PiecewiseVector
    state = kind(state.space, state.mesh, state.values, state.log_frequency, state.fraction)
    return state.on(with_edges_at_jumps(family, state, state.mesh))
