"""A problem with a few parameters set free, whose linearisation is a function of those and of the state.

A *point* is an array that begins with the free parameters, each as a fraction of its range, and goes on with the
species. The *outputs* at a point are all the numbers that the equations and their linearisation need. They are kept in
one array so that they can be interpolated together, and only this module and the defining system take it apart.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Integers, Range, Unresolved
from hopfscope.core.work import Work
from hopfscope.critical.block_operators import BlockOperators
from hopfscope.critical.constraints import ConstraintKind, CriticalConstraint, UnknownRole
from hopfscope.critical.coupling import chebyshev_products
from hopfscope.critical.defining_system import DefiningSystem, constraint_table
from hopfscope.delays.delay import Delays
from hopfscope.domains.domain import Domain
from hopfscope.expressions.calculus import jacobian
from hopfscope.expressions.expression import Expr, apply, substitute, variable
from hopfscope.expressions.tape import Tape, compile_tape
from hopfscope.models.balances import lower_median
from hopfscope.models.laws import conservation_laws
from hopfscope.models.linearisation import linearise
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem
from hopfscope.numerics.dense import least_squares, row_sizes
from hopfscope.numerics.generic import GENERIC_FRACTION, generic_values
from hopfscope.numerics.tolerances import DIFFERENCE_STEP, NEGLIGIBLE
from hopfscope.roots.deflation import deflate_zero_roots
from hopfscope.roots.instant import eliminated
from hopfscope.spectrum.blocks import UNIFORM, WAVE, Block, block_laws, block_width
from hopfscope.spectrum.high_modes import HighModes, Regime
from hopfscope.spectrum.instant_block import block_signatures
from hopfscope.spectrum.path import spectrum_of
from hopfscope.spectrum.ring_batch import batch_of
from hopfscope.spectrum.spectrum import Spectrum
from hopfscope.spectrum.survey import Survey, survey
from hopfscope.states.plane import axis_parameter
from hopfscope.states.program import steady_equations

_LEAST_SIGNED_SIZE = 1 / 16
"""The problem is dimensionless, so a species that may pass through zero has at least this size all the same."""
_SIZING_STRETCH = 1e-4
"""The size of a species is at least what it changes by over this fraction of a parameter's range."""
_STIFF, _NO_RATE = 1e3, 1e-15
"""Eigenvalues that lie this far below the entries of their matrix show stiffness; this far, they are only rounding."""
_FASTEST = 1e150
"""An exponential term may be larger at a far state, but the product of two such rates would overflow."""


def finite_or_zero(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)


def snapped(fractions: Floats, tolerance: float = NEGLIGIBLE) -> Floats:
    """The fractions, with those within the tolerance of 0 or 1 put exactly there."""
    return np.where(np.abs(fractions) < tolerance, 0.0, np.where(np.abs(fractions - 1) < tolerance, 1.0, fractions))


def inward(fractions: Floats) -> Floats:
    """The sign of a change that leads each parameter toward the middle of its range."""
    return np.where(fractions < 0.5, 1.0, -1.0)


@lru_cache(maxsize=64)
def _output_tape(
    model: Model, steady: tuple[Expr, ...], free: tuple[tuple[int | None, str], ...], degrees: tuple[int, ...]
) -> Tape:
    """The map from a point to its outputs. The ranges and the other parameters are its fixed variables."""
    fractions = [variable(("fraction", i)) for i in range(len(free))]
    values: dict[str, Expr] = {}
    wavenumber, *further = model.domain.axis_units
    ratios = [(unit / wavenumber) ** 2 for unit in further]
    for i, (index, scale) in enumerate(free):
        start, moved = variable(("start", i)), fractions[i] * variable(("width", i))
        value = start * apply("exp", moved) if scale == "log" else start + moved
        if index is None:
            wavenumber = value
        else:
            values[model.parameters[index]] = value
    linearisation, state = linearise(model), model.state_keys
    powers = np.repeat(linearisation.orders, np.prod(linearisation.shape[1:]))
    outputs = [
        *steady,
        *(entry for row in jacobian(steady, state) for entry in row),
        *model.delays,
        *chebyshev_products(fractions, degrees),
        *ratios,
        *(entry * wavenumber ** int(p) for entry, p in zip(linearisation.entries, powers, strict=True)),
    ]
    ranges = [(end, i) for i in range(len(free)) for end in ("start", "width")]
    varying = [*(fraction.value for fraction in fractions), *state]
    return compile_tape(substitute(outputs, values), varying, [*ranges, *model.parameters])


class ParameterFamily:
    def __init__(self, problem: Problem, ranges: Sequence[Range]) -> None:
        model = problem.model
        self.problem, self.ranges = problem, tuple(ranges)
        self.indices = [axis_parameter(problem, span.name) for span in ranges]
        if len(set(self.indices)) < len(ranges):
            raise Refusal(f"The same parameter is named twice: {', '.join(span.name for span in ranges)}.")
        self.names = ["wavenumber" if i is None else model.parameters[i] for i in self.indices]
        self.varied = tuple(i for i in self.indices if i is not None)
        self.free, self.species = len(ranges), len(model.species)
        self.state_columns = slice(self.free, self.free + self.species)
        self.varies_wavenumber = None in self.indices
        """Whether a continuous wave number stands in for the modes. Its block is `WAVE`."""
        self.has_modes = model.has_space and not self.varies_wavenumber
        self.first_block = WAVE if self.varies_wavenumber else UNIFORM
        """Unless the family `has_modes`, this is its only block."""
        self.linearisation = linearise(model)
        self.laws = conservation_laws(problem, self.varied)
        # At an end of its range a parameter is often 0, which changes what counts as a density.
        self._middle = self.problem_at(np.full(self.free, GENERIC_FRACTION))
        self._operators = BlockOperators(self.problem_at, self.ranges, self.indices)
        degrees = self._operators.degrees
        free = tuple((i, span.scale) for i, span in zip(self.indices, ranges, strict=True))
        self._tape = _output_tape(model, tuple(steady_equations(problem, self.varied)), free, degrees)
        widths = [np.log(s.end / s.start) if s.scale == "log" else s.end - s.start for s in ranges]
        self._fixed = np.concatenate([np.column_stack([[s.start for s in ranges], widths]).ravel(), problem.values])
        self._registers = self._tape.point_registers(self._fixed)
        sizes = [1.0 if s.scale == "log" else max(abs(s.start), abs(s.end)) for s in ranges]
        self._parameter_scales = np.maximum(1.0, np.divide(sizes, widths))
        n, self._terms = self.species, len(model.delays)
        self._delay_kinds = model.delays_with(np.zeros(self._terms)).kinds
        self._sections = np.cumsum([n + n * n, self._terms, np.prod(np.add(degrees, 1)) + len(model.domain.sizes) - 1])
        """Where the delays, the weights of `BlockOperators.series` and the coefficients begin among the outputs."""
        self._coincident: dict[Block, list[Block]] = {}

    @property
    def densities(self) -> NDArray[np.bool_]:
        return self._middle.densities

    def value(self, axis: int, fractions: Floats) -> Floats:
        """The values of one free parameter, which are exact at the ends of its range."""
        span, fractions = self.ranges[axis], snapped(fractions)
        return np.where(fractions == 1, span.end, span.at(fractions))

    def coordinates(self, points: Floats) -> list[Floats]:
        """The values of each free parameter at points[..., :]."""
        return [self.value(axis, points[..., axis]) for axis in range(self.free)]

    def values(self, points: Floats) -> Floats:
        """values[..., parameter] of all the model's parameters."""
        values = np.empty((*points.shape[:-1], len(self.problem.values)))
        values[...] = self.problem.values
        for index, coordinate in zip(self.indices, self.coordinates(points), strict=True):
            if index is not None:
                values[..., index] = coordinate
        return values

    def states(self, points: Floats) -> Floats:
        return np.ascontiguousarray(points[..., self.state_columns])

    def named_state(self, point: Floats) -> dict[str, float]:
        return dict(zip(self.problem.model.species, self.states(point).tolist(), strict=True))

    def named_states(self, points: Floats) -> dict[str, Floats]:
        return dict(zip(self.problem.model.species, self.states(points).T.copy(), strict=True))

    def problem_at(self, point: Floats) -> Problem:
        return replace(self.problem, values=self.values(point))

    def spectrum_at(self, point: Floats) -> Spectrum:
        return spectrum_of(self.problem_at(point), self.states(point), self.varied)

    def name_of(self, block: Block) -> str:
        """What a message calls the lowest mode of a block."""
        return self.problem.model.domain.mode_name(block[0])

    def is_uniform(self, block: Block) -> bool:
        """Whether it is the block of the constant mode. Between held ends there is none."""
        return block == UNIFORM and self.problem.model.domain.has_constant_mode

    def width(self, block: Block) -> int:
        """How many unknowns a block has for each species."""
        return block_width(self.problem.model.domain, block)

    def drifts(self, block: Block) -> bool:
        """Whether the block holds two waves that run opposite ways, so that a real root of it is double."""
        return self.width(block) > len(block)

    def multiplicity(self, block: Block) -> int:
        """How many times each root of a block counts. A continuous wave number has no multiplicity."""
        return int(self.problem.model.domain.multiplicity(block[0])) if self.has_modes else 1

    @cached_property
    def _sample_domains(self) -> Domain:
        """The domain at a few points of the family that are in no way special."""
        return self.problem.model.domain_at(self.values(np.random.default_rng(0).random((3, self.free))))

    @property
    def reorders_modes(self) -> bool:
        """Whether the proportions of the domain change, and with them the order of its eigenvalues."""
        first, *further = self._sample_domains.sizes
        return any(np.ptp(size / first) > NEGLIGIBLE * np.max(size / first) for size in further)

    def coincident(self, block: Block) -> list[Block]:
        """The blocks that have its eigenvalue all over the family, as (1, 2) and (2, 1) have on a square."""
        if self.problem.model.domain.dimension < 2 or not self.has_modes:
            return [block]
        if block not in self._coincident:
            self._coincident[block] = [(mode,) for mode in self._sample_domains.coincident(block[0])]
        return self._coincident[block]

    def first_coincident(self, block: Block) -> Block:
        return self.coincident(block)[0]

    def high_modes(self, points: Floats) -> HighModes:
        """The regime at each of points[point, :], and the mode past which all are stable."""
        if self.has_modes:
            values = self.values(points)
            return batch_of(
                self.problem, self.laws, values, self.linearisation(self.states(points), values)
            ).high_modes()
        return HighModes(np.full(len(points), Regime.FINITE, np.int8), np.full(len(points), self.first_block[0]))

    def signatures(self, points: Floats) -> Integers:
        """Numbers that differ between two of points[point, :] if the instant block is singular in between."""
        if not self.problem.model.has_instants:
            return np.zeros(len(points), dtype=np.int64)
        waves = self.coordinates(points)[self.indices.index(None)] if self.varies_wavenumber else None
        return block_signatures(self.linearisation, self.linearisation(self.states(points), self.values(points)), waves)

    def survey(self, points: Floats, work: Work) -> Survey:
        """The verdict and the number of unstable roots of each block at points[point, :]."""
        waves = self.coordinates(points)[self.indices.index(None)] if self.varies_wavenumber else None
        values, states = self.values(points), self.states(points)
        return survey(self.problem, self.varied, values, states, work, waves, leaders=False, where="")

    def unresolved(self, reason: str, points: Floats) -> Unresolved:
        """A report for the user, whose region is the box around points[point, :]."""
        box = self.coordinates(np.array([points.min(axis=0), points.max(axis=0)]).clip(0, 1))
        return Unresolved(reason=reason, region={name: (a, b) for name, (a, b) in zip(self.names, box, strict=True)})

    def kernel_doubts(self) -> list[Unresolved]:
        """A report if a kernel could not be interpolated accurately."""
        return self._operators.doubts()

    def outputs(self, points: Floats) -> Floats:
        """outputs[..., output] at points[..., :]."""
        return self._tape(points[..., : self.free + self.species].T, self._fixed).T

    def steady_equations(self, points: Floats) -> tuple[Floats, Floats]:
        """F[..., equation] and its Jacobian J[..., equation, species]."""
        outputs, n = self.outputs(points), self.species
        return outputs[..., :n], outputs[..., n : n + n * n].reshape(*points.shape[:-1], n, n)

    def matrices(self, outputs: Floats, block: Block) -> tuple[Floats, Delays]:
        """M[..., term, row, column] and the delays in the characteristic matrix of a block."""
        first, second, third = self._sections
        stack, operators, n = outputs.shape[:-1], self._operators.series(block), self.species
        flat, width = outputs.reshape(-1, outputs.shape[-1]), self.width(block)
        summed = (flat[:, second:third] @ operators.reshape(len(operators), -1)).reshape(len(flat), -1, width**2)
        products = summed.transpose(0, 2, 1) @ flat[:, third:].reshape(len(flat), operators.shape[1], -1)
        matrices = products.reshape(-1, width, width, self._terms, n, n).transpose(0, 3, 1, 4, 2, 5)
        matrices = np.ascontiguousarray(matrices).reshape(*stack, self._terms, width * n, width * n)
        return matrices, self.problem.model.delays_with(outputs[..., first:second])

    def rests_at(self, points: Floats, block: Block) -> NDArray[np.bool_]:
        """Whether a block that drifts has a root 0 at each point where the real part of its matrix has one.

        It has if the root belongs to a group of species that feed back on each other, and feel no drift.
        """
        matrices, n = self.matrices(self.outputs(points), block)[0].sum(axis=1), self.species
        real, imaginary = finite_or_zero(matrices[:, :n, :n]), finite_or_zero(matrices[:, n:, :n])
        _, groups = connected_components((real != 0).any(axis=0) | (imaginary != 0).any(axis=0), connection="strong")
        nearest, rests = np.full(len(points), np.inf), np.zeros(len(points), dtype=np.bool_)
        for own in (np.flatnonzero(groups == group) for group in set(groups)):
            part = np.s_[:, own[:, None], own]
            gaps = np.abs(np.linalg.eigvals(real[part])).min(axis=1)
            is_real = np.abs(imaginary[part]).max() <= NEGLIGIBLE * np.abs(real).max()
            nearest, rests = np.minimum(nearest, gaps), np.where(gaps < nearest, is_real, rests)
        return rests

    def zero_roots(self, block: Block) -> int:
        """How many permanent zero roots the block has, owing to conserved quantities."""
        return self.laws.count if block == UNIFORM else self.laws.everywhere.count * self.width(block)

    def laws_of(self, points: Floats, block: Block) -> tuple[Floats, tuple[int, ...]]:
        """weights[..., law, unknown] and the pivots of the conservation laws that give those roots."""
        return block_laws(self.laws, block, self.values(points))

    def deflated_matrices(self, outputs: Floats, points: Floats, block: Block) -> tuple[Floats, Delays, int]:
        """`matrices` with the permanent zero roots moved away, and the number of those that are left.

        They all stay if part of a conserved amount is in transit in a delay, since that would add terms.
        """
        matrices, delays = self.matrices(outputs, block)
        # What an instant equation holds in transit does not show in the weights of a law.
        if self.zero_roots(block) and not self.linearisation.pattern[:, 1:, self.problem.model.mass == 0].any():
            deflated, with_transit, _ = deflate_zero_roots(matrices, delays, *self.laws_of(points, block))
            if len(with_transit.kinds) == len(delays.kinds):
                return np.ascontiguousarray(deflated), delays, 0
        return matrices, delays, self.zero_roots(block)

    def _reactions(self, outputs: Floats) -> Floats:
        """The linearised kinetics A[point, term, row, column], with 0 for what is not finite."""
        n, first = self.species, self._sections[-1]
        return finite_or_zero(outputs[..., first : first + self._terms * n * n].reshape(-1, self._terms, n, n))

    def fastest_rate(self, outputs: Floats) -> float:
        """The largest entry in the linearised kinetics at outputs[..., output]."""
        return float(np.abs(self._reactions(outputs)).max())

    def rate(self, outputs: Floats) -> float:
        """A typical rate of the kinetics at outputs[..., output], on which a very fast reaction has no influence.

        It is the median over the species of their fastest loop of one or two steps. If a fast reaction joins most of
        the species, the median of the eigenvalues is far lower, and is taken instead. That needs several points, since
        at a single one an eigenvalue may be passing through zero.
        """
        entries, mass = self._reactions(outputs), self.problem.model.mass
        if not mass.all():
            entries = finite_or_zero(eliminated(entries, Delays.fixed(np.zeros(self._terms)), mass)[0])
        sizes = np.abs(entries).sum(axis=1).max(axis=0).clip(max=_FASTEST)
        rate = lower_median(np.sqrt(sizes * sizes.T).max(axis=1)) or 1.0
        if len(entries) == 1:
            return rate
        moduli = np.sort(np.abs(np.linalg.eigvals(entries.sum(axis=1))), axis=1).max(axis=0)[self.laws.count :]
        slow = lower_median(moduli)
        return slow if _NO_RATE * rate < slow < rate / _STIFF else rate

    def roles(self, point: Floats) -> Integers:
        """The role of each species. One that is zero is absent if its rate stays zero as everything else varies."""
        fractions, state = point[: self.free], self.states(point)
        absent = state == 0
        while absent.any():
            directions = np.append(inward(fractions), np.maximum(np.abs(state), _LEAST_SIGNED_SIZE) * ~absent)
            shifts = directions * generic_values(0 * directions, range(len(directions)))
            rates, _ = self.steady_equations(np.append(fractions, state) + shifts)
            if not rates[absent].any():
                break
            absent &= rates == 0
        present = np.where(self.densities & (state > 0), UnknownRole.POSITIVE.value, UnknownRole.SIGNED.value)
        return np.where(absent, UnknownRole.ABSENT.value, present)

    def sizes(self, point: Floats) -> Floats:
        """A size above 0 for each species near `point`. It is its value, or if that is near 0, its rate of change."""
        state, k = np.abs(self.states(point)), self.free
        moved = np.tile(point[: k + self.species], (k + 1, 1))
        moved[1:, :k] += np.diag(DIFFERENCE_STEP * inward(point[:k]))
        rates, jacobians = map(finite_or_zero, self.steady_equations(moved))
        pushes, rows = rates[1:] - rates[0], row_sizes(jacobians[0])
        shifts = least_squares(jacobians[0], pushes.T).T
        # At a fold this first-order shift is far too large, and shows that by not restoring the balance.
        moved[1:, k:] -= shifts
        restored = np.abs(self.steady_equations(moved[1:])[0] / rows).max(axis=1) < np.abs(pushes / rows).max(axis=1)
        sizes = np.maximum(state, _SIZING_STRETCH / DIFFERENCE_STEP * np.abs(shifts[restored]).max(axis=0, initial=0))
        return np.where(self.densities & (state > 0), sizes, np.maximum(sizes, _LEAST_SIGNED_SIZE))

    def defining_system(
        self, constraints: Sequence[CriticalConstraint], point: Floats, sizes: Floats, any_sign: bool = False
    ) -> DefiningSystem:
        """The system for solutions like `point`, which ends with one ω for each constraint.

        Its positive densities stay positive and its absent species stay absent, unless they may have `any_sign`.
        """
        if not self.problem.model.domain.has_constant_mode:
            singular, zero_root = ConstraintKind.SINGULAR, ConstraintKind.ZERO_ROOT
            constraints = [each._replace(kind=zero_root) if each.kind == singular else each for each in constraints]
        blocks = [constraint.block for constraint in constraints]
        # A real root of two waves is double. It is simple in the real part of their matrix, which is its first corner.
        widths = [len(b) if kind == ConstraintKind.ZERO_ROOT else self.width(b) for kind, b, *_ in constraints]
        zero_roots = [self.zero_roots(b) * width // self.width(b) for b, width in zip(blocks, widths, strict=True)]
        most = max(widths, default=1)
        operators = np.zeros((len(constraints), *self._operators.series(UNIFORM).shape[:2], most, most))
        for padded, width, block in zip(operators, widths, blocks, strict=True):
            padded[..., :width, :width] = self._operators.series(block)[..., :width, :width]
        oscillates = np.array([constraint.kind == ConstraintKind.HOPF for constraint in constraints], dtype=np.bool_)
        omegas = np.where(oscillates, point[self.free + self.species :], 1.0)
        roles = np.full(self.free + self.species + len(constraints), UnknownRole.SIGNED.value)
        roles[self.free + self.species :][oscillates] = UnknownRole.POSITIVE.value
        if not any_sign:
            roles[self.state_columns] = self.roles(point)
        return DefiningSystem(
            code=self._tape.code,
            registers=self._registers.copy(),
            outputs=self._tape.outputs,
            free=self.free,
            species=self.species,
            delay_kinds=self._delay_kinds,
            table=constraint_table(constraints, widths, zero_roots),
            levels=np.array([constraint.level for constraint in constraints], dtype=np.float64),
            operators=operators,
            roles=roles,
            scales=np.concatenate([self._parameter_scales, sizes, omegas]),
            rate=self.rate(self.outputs(point)),
            mass=self.problem.model.mass,
        )
