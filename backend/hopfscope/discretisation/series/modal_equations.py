"""The equations of the modes of a series at any times, and their linearisation in each class of perturbations."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from hopfscope.continuation.problem import BranchEnded
from hopfscope.core.schema import Floats, Integers
from hopfscope.delays.delay import Delays
from hopfscope.discretisation.discretisation import NO_DERIVATIVE, DelayJacobians
from hopfscope.discretisation.family import FamilyMember, ModelFamily
from hopfscope.discretisation.log_transform import PointwiseStage
from hopfscope.discretisation.semi_discretisation import (
    OrbitPerturbations,
    SampledOrbit,
    SemiDiscreteEquations,
    SemiDiscreteField,
)
from hopfscope.discretisation.series.fields import SeriesFields
from hopfscope.discretisation.series.modal_space import ModalSpace
from hopfscope.discretisation.series.variational import SeriesVariationalEquation
from hopfscope.roots.instant import without_instants

_PLACES = 6
"""The reactions are linearised at about so many points."""


class _Wiring(NamedTuple):
    """Where the rates of a uniform solution find their inputs, and where their slopes go."""

    delays: Integers
    channels: Integers
    is_value: Floats
    """For each input: 1, or 0 if it is a derivative in space."""
    used: list[int]
    """The delays that occur."""
    slopes: Integers
    entries: tuple[Integers, ...]
    """The slopes by values, with the place among the `used`, the row and the column of each."""


@lru_cache(maxsize=32)
def _wiring(stage: PointwiseStage) -> _Wiring:
    channels, delays, orders = np.array([(key.channel, key.delay, key.order) for key in stage.inputs]).T
    kept = {index: (row, key) for index, (row, key) in enumerate(stage.entries) if not key.order}
    used = sorted({0, *(key.delay for _, key in kept.values())})
    entries = np.array([(used.index(key.delay), row, key.channel) for row, key in kept.values()], dtype=np.int64)
    slopes = np.array(list(kept), dtype=np.int64)
    return _Wiring(delays, channels, 1.0 * (orders == 0)[:, None], used, slopes, tuple(entries.reshape(-1, 3).T))


class _PointField(SemiDiscreteField):
    """The field of a uniform solution without averages, straight from the tapes."""

    def __init__(self, stage: PointwiseStage, member: FamilyMember, past: Floats) -> None:
        self._stage, self._member, self._wiring = stage, member, _wiring(stage)
        self._inputs = past[self._wiring.delays, :, self._wiring.channels, 0] * self._wiring.is_value
        if member.problem.model.is_forced:
            self._inputs = np.vstack([self._inputs, past[-1, :, 0, 0]])

    @cached_property
    def rates(self) -> Floats:
        return self._stage.values(self._inputs, self._member.fixed).T[:, :, None]

    def jacobians(self) -> DelayJacobians:
        wiring, species, delays = self._wiring, len(self._stage.values.outputs), self._member.delays
        matrices, (slots, rows, columns) = (
            np.zeros((len(wiring.used), self._inputs.shape[1], species, species)),
            wiring.entries,
        )
        matrices[slots, :, rows, columns] = self._stage.slopes(self._inputs, self._member.fixed)[wiring.slopes]
        if len(matrices) == len(delays.kinds):
            return DelayJacobians(list(matrices), delays)
        return DelayJacobians.of(dict(zip(wiring.used, matrices, strict=True)), delays)

    def reactions(self) -> Floats:
        return without_instants(self.jacobians().matrices[0][:, None], self._member.problem.model.mass)


class _ModalField(SemiDiscreteField):
    def __init__(self, fields: SeriesFields) -> None:
        self._fields = fields

    @property
    def rates(self) -> Floats:
        return self._fields.rates.swapaxes(0, 1)

    def jacobians(self) -> DelayJacobians:
        return self._fields.jacobians(self._fields.state.basis.modes)

    def reactions(self) -> Floats:
        (species, times, _), points = self._fields.rates.shape, self._fields.state.basis.points
        places = np.linspace(0, points - 1, min(points, _PLACES)).round().astype(np.int64)
        matrices = np.zeros((times, len(places), species, species))
        for row, key, values in self._fields.partials[-1]:
            if key.channel < species and not key.delay and not key.order:
                matrices[:, :, row, key.channel] = values[:, places]
        kept = np.flatnonzero(self._fields.mass)
        return matrices[..., kept[:, None], kept]


class ModalEquations(SemiDiscreteEquations):
    def __init__(self, family: ModelFamily, space: ModalSpace, fraction: float) -> None:
        self._family, self._space, self._fraction = family, space, fraction
        self._member = family.member(fraction)
        self._species = len(family.transform.scales)

    @property
    def delays(self) -> Delays:
        return self._member.delays

    @cached_property
    def mass(self) -> Floats:
        return self._family.problem.model.mass.repeat(len(self._space.one))

    @cached_property
    def sources(self) -> Floats:
        return (self._member.laws[:, :, None] * self._space.one).reshape(-1, len(self.mass))

    def field(self, past: Floats) -> SemiDiscreteField:
        if past.shape[3] == len(self._family.stages) == 1:
            return _PointField(self._family.stages[0], self._member, past)
        basis = self._space.basis
        blank = self._space.kind(basis, np.zeros((self._species, *basis.shape), np.complex128), 0.0, self._fraction)
        return _ModalField(SeriesFields(self._family, blank, past=past))

    def excess(self, values: Floats) -> Floats:
        means = self._family.transform.values(self._space.basis.on_grid(values.swapaxes(0, 1))).mean(axis=2)
        return np.asarray(means.T @ self._member.laws.T - self._member.amounts)

    def excess_gradients(self, values: Floats) -> Floats:
        basis = self._space.basis
        slopes = basis.projected(self._family.transform.slopes(basis.on_grid(values.swapaxes(0, 1))))
        gradients = self._member.laws[:, :, None] * (slopes * self._space.weights).swapaxes(0, 1)[:, None]
        return np.asarray(gradients.reshape(*gradients.shape[:2], -1))


class PointPerturbations(OrbitPerturbations):
    """Without space there is one class. The orbit's delays read this `past`."""

    def __init__(self, equations: SemiDiscreteEquations, past: Floats) -> None:
        self._equations, self._past, self._jacobians = equations, past, equations.field(past).jacobians()
        self.classes, self.finer_classes, self.suspect_mode, self.slow_roots = [0], [], np.inf, np.zeros(0)
        self.rate = float(np.abs(self._jacobians.matrices).max())
        if not np.isfinite(self.rate):
            raise BranchEnded("stalled", NO_DERIVATIVE)

    def modes(self, symmetry_class: int) -> Integers:
        return np.zeros(1, dtype=np.int64)

    def size(self, symmetry_class: int) -> int:
        return int(self._past.shape[2])

    def forces_pitchfork(self, symmetry_class: int) -> bool:
        return False

    def jacobians_along(self, symmetry_class: int, past: Floats) -> DelayJacobians:
        return self._jacobians if past is self._past else self._equations.field(past).jacobians()

    def mass(self, symmetry_class: int) -> Floats:
        return self._equations.mass

    def strengths(self, symmetry_class: int, vectors: np.ndarray) -> Floats:
        return np.ones((len(vectors), 1))


class ModalPerturbations(OrbitPerturbations):
    """The classes of a series, whose `equation` was made about the outline of an `orbit` and along its past."""

    def __init__(self, equation: SeriesVariationalEquation, orbit: SampledOrbit[ModalSpace]) -> None:
        self._equation, self._orbit = equation, orbit
        self.classes, self.finer_classes = equation.classes, equation.finer_classes
        self.suspect_mode, self.rate, self.slow_roots = (
            equation.suspect_mode,
            equation.rate,
            equation.slow_roots_over(orbit.durations),
        )

    def modes(self, symmetry_class: int) -> Integers:
        return self._equation.modes(symmetry_class)

    def size(self, symmetry_class: int) -> int:
        return self._equation.size(symmetry_class)

    def forces_pitchfork(self, symmetry_class: int) -> bool:
        return self._equation.forces_pitchfork(symmetry_class)

    def multiplicity(self, symmetry_class: int) -> int:
        return self._equation.multiplicity(symmetry_class)

    def jacobians_along(self, symmetry_class: int, past: Floats) -> DelayJacobians:
        return self._equation.jacobians_along(symmetry_class, past)

    def mass(self, symmetry_class: int) -> Floats:
        return self._equation.mass(symmetry_class)

    def embedded(self, values: Floats) -> Floats:
        return self._equation.embedded(values, self._orbit.space.basis)

    def strengths(self, symmetry_class: int, vectors: np.ndarray) -> Floats:
        count = len(self.modes(symmetry_class))
        shape = len(vectors), vectors.shape[2] // count, count
        return np.asarray((np.abs(vectors) ** 2).sum(axis=1).reshape(shape).sum(axis=1))

    def with_other_errors(self) -> "ModalPerturbations":
        return ModalPerturbations(self._equation.with_other_errors(), self._orbit)
