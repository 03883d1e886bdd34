"""The right side along a series, and its linearisation there, evaluated on a grid in space and time.

On a ring the series may be written in a frame that turns at the angular speed Ω. That adds Ω·∂w/∂φ to the rates, where
φ = 2πx/L, and a delay τ then reads w at φ + Ωτ.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.delays.delay import Delays
from hopfscope.discretisation.discretisation import DelayJacobians, TimeMesh
from hopfscope.discretisation.family import ModelFamily
from hopfscope.discretisation.series.basis import in_time
from hopfscope.discretisation.series.vector import SeriesVector
from hopfscope.domains.ring import Ring
from hopfscope.expressions.keys import Input

_SPARE_DEGREE, _MOST_DEGREE, _HARMONICS_READ = 16, 160, 4
"""In a turning frame a kernel is read by a rule of at least the first degree, and at most the second more. It resolves
the turning of every mode, and so many harmonics in time."""


class PartialDerivative(NamedTuple):
    """The derivative of the function `row` of a stage by one of its inputs."""

    row: int
    key: Input
    values: Floats
    """values[time, point]."""


class SeriesFields:
    """The fields of a solution at the times of a `mesh`, which by default is the quadrature of its basis.

    If it is given what the delays read, as past[delay, time, species, j], that takes the place of the series in time.
    """

    def __init__(
        self, family: ModelFamily, state: SeriesVector, mesh: TimeMesh | None = None, past: Floats | None = None
    ) -> None:
        self.state, self.member = state, family.member(state.fraction)
        self.mass = family.problem.model.mass
        self._stages, self._mesh = family.stages, mesh or state.basis.mesh
        self.derivative_factors = state.basis.derivative_factors(self.member.problem.domain, state.basis.modes)
        self._inputs: list[Floats] = []
        self._time = [past[-1, :, 0, :1]] if family.forcing and past is not None else []
        self.rates = self._propagate(state.coefficients, self._evaluate, past)
        """The coefficients [species, time, j] of w′ in the modes."""

    @cached_property
    def partials(self) -> list[list[PartialDerivative]]:
        """The partial derivatives of each stage: those of the averages in order, and last those of the rates."""
        return [
            [
                PartialDerivative(*entry, values)
                for entry, values in zip(stage.entries, stage.slopes(inputs, self.member.fixed), strict=True)
            ]
            for stage, inputs in zip(self._stages, self._inputs, strict=True)
        ]

    @cached_property
    def delay_factors(self) -> Complexes:
        """The factors [m, delay] by which the delays multiply each harmonic."""
        return self.member.delays.transforms(self.state.harmonic_roots)

    def change(self, perturbation: Complexes) -> Floats:
        """The change in `rates` to first order, for a perturbation in the same basis."""
        return self._propagate(perturbation, self._evaluate_change)

    def jacobians(self, modes: Integers, times: int | None = None) -> DelayJacobians:
        """The linearisation on the span of `modes`, at the first `times` times of the mesh or at all of them.

        Rows and columns are ordered by species and then by mode. The modes need not have the solution's symmetry.
        """
        species, count, times = self.state.species, len(modes), times or self.rates.shape[1]
        multiply = self.state.basis.multiplication(modes)
        factors = self.state.basis.derivative_factors(self.member.problem.domain, modes)
        averages: list[dict[int, Floats]] = []
        for index, stage in enumerate(self._moments):
            is_average = index < len(self._stages) - 1
            shape = (times, 1 if is_average else species, count, species, count)
            by_delay: dict[int, Floats] = defaultdict(partial(np.zeros, shape), {0: np.zeros(shape)})
            for row, key, moments in stage:
                matrix = multiply(moments[:times], key.orders)
                if key.order:
                    matrix *= factors[key.orders]
                if key.channel < species:
                    by_delay[key.delay][:, row, :, key.channel] += matrix
                    continue
                for delay, inner in averages[key.channel - species].items():
                    by_delay[delay][:, row] += (matrix @ inner).reshape(-1, count, species, count)
            by_delay = {delay: block.reshape(times, -1, species * count) for delay, block in by_delay.items()}
            if is_average:
                coupling = self.member.coupling(index, modes)
                averages.append({delay: coupling @ block for delay, block in by_delay.items()})
        if not self.state.turning:
            return DelayJacobians.of(by_delay, self.member.delays)
        matrices, ages = [by_delay.pop(0) + np.kron(np.diag(self.mass), self._frame_term(modes))], [0.0]
        for delay, block in by_delay.items():
            # Each age of a distributed delay has a shift of its own, so it is a sum of fixed ones here.
            turned = abs(self.state.turning) * np.abs(modes).max() + self.state.frequency * _HARMONICS_READ
            degree = _SPARE_DEGREE + int(min(turned * self.member.delays.memory / 2, _MOST_DEGREE))
            for age, weight in zip(*self.member.delays.quadrature(delay, degree), strict=True):
                matrices.append((block.reshape(-1, count) @ (weight * self._shift(modes, age))).reshape(block.shape))
                ages.append(age)
        return DelayJacobians(matrices, Delays.fixed(ages))

    def null_vector(self, modes: Integers, root: complex) -> Complexes:
        """That of a root about a steady solution, on the span of `modes`."""
        return self.jacobians(modes).characteristic_matrix(self.mass.repeat(len(modes))).null_vector(root)

    @cached_property
    def _moments(self) -> list[list[PartialDerivative]]:
        moments = self.state.basis.moments
        return [[p._replace(values=moments(p.values, p.key.orders)) for p in stage] for stage in self.partials]

    def _shift(self, modes: Integers, age: float) -> Floats:
        return Ring.wave_matrix(modes, np.exp(1j * self.state.turning * age * np.abs(modes)))

    def _delayed(self, coefficients: Complexes, delay: int) -> Complexes:
        """What a delay reads. In a turning frame the two waves of a mode have the rates λ ± ikΩ in the fixed one."""
        if not (delay and self.state.turning):
            return coefficients * self.delay_factors[:, delay, None] if delay else coefficients
        modes, delays = self.state.basis.modes, self.member.delays.only(self.member.delays.with_shapes([delay]))
        roots, turned = self.state.harmonic_roots[:, None], 1j * self.state.turning * np.abs(modes)
        ahead, behind = (delays.transforms(roots + way * turned)[..., 0] for way in (-1, 1))
        quarter = Ring.wave_matrix(modes, 1j * (modes != 0))
        return np.asarray(coefficients * (ahead + behind) / 2 + (coefficients @ quarter.T) * (ahead - behind) / 2j)

    def _frame_term(self, modes: Integers) -> Floats:
        return Ring.wave_matrix(modes, 1j * self.state.turning * np.abs(modes))

    def _evaluate(self, index: int, inputs: dict[Input, Floats]) -> Floats:
        stage = self._stages[index]
        rows = [inputs[key] for key in stage.inputs]
        self._inputs.append(np.array([*rows, *(np.broadcast_to(time, rows[0].shape) for time in self._time)]))
        return stage.values(self._inputs[index], self.member.fixed)

    def _evaluate_change(self, index: int, inputs: dict[Input, Floats]) -> Floats:
        change = np.zeros((len(self._stages[index].values.outputs), *inputs[Input(0)].shape))
        for row, key, values in self.partials[index]:
            change[row] += values * inputs[key]
        return change

    def _propagate(
        self,
        coefficients: Complexes,
        evaluate: Callable[[int, dict[Input, Floats]], Floats],
        past: Floats | None = None,
    ) -> Floats:
        """Evaluate the stages in order, so that each average becomes an input of the stages after it."""
        basis = self.state.basis
        series: dict[tuple[int, int], Floats] = {}
        if past is not None:
            series = {(i, delay): past[delay, :, i] for delay in range(len(past)) for i in range(len(coefficients))}
        inputs: dict[Input, Floats] = {}
        for index, stage in enumerate(self._stages):
            for key in (key for key in stage.inputs if key not in inputs):
                if (key.channel, key.delay) not in series:
                    delayed = self._delayed(coefficients, key.delay)
                    series.update({(i, key.delay): row for i, row in enumerate(in_time(delayed, self._mesh))})
                terms = series[key.channel, key.delay] * self.derivative_factors[key.orders]
                inputs[key] = basis.on_grid(terms, key.orders)
            result = basis.projected(evaluate(index, inputs))
            if index < len(self._stages) - 1:
                series[len(coefficients) + index, 0] = result[0] @ self.member.coupling(index, basis.modes).T
        if self.state.turning:
            result += self.mass[:, None, None] * in_time(coefficients, self._mesh) @ self._frame_term(basis.modes).T
        return result
