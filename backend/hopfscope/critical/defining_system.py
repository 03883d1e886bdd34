"""The defining system of a steady state with critical roots, and Newton's method for it.

The unknowns are z = (k parameters as fractions of their ranges, n species, one ω for each of m constraints). The steady
state gives n equations and each constraint gives two. With k = m they define a point, and with k = m + 1 a curve. For
a constraint that needs no frequency, the second equation is ω = 0.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats, Integers
from hopfscope.core.work import Work
from hopfscope.critical.constraints import ConstraintKind, CriticalConstraint, UnknownRole
from hopfscope.critical.determinant import near_zero, reduced, reduction_for
from hopfscope.delays.delay import Delays
from hopfscope.expressions.tape import execute_point
from hopfscope.numerics.elimination import solve_augmented
from hopfscope.numerics.tolerances import ACCURACY

_STATE_WEIGHT = 0.25
"""The length of a step that changes a species or a frequency by its own size. A parameter's range has length 1."""
_FORWARD_STEP = 2e-8
"""The relative step of a forward difference, which is best near the square root of the rounding error."""
CENTRAL_STEP = 1e-5
"""The relative step of a central difference, which is best near the cube root of the rounding error."""
_TOLERANCE = 1e-10
"""Newton's method has converged when its step is shorter than this, or stops shrinking below `ACCURACY`."""
_NARROW_RANGE = 1e-4
"""In a range narrower than this fraction of its parameter, rounding shows, and the tolerances grow in proportion."""
_RELATIVE_WEIGHT = 1e-6
"""A density near zero adds nothing to the length of a step, so its relative change counts too, with this weight."""
_MOST_ITERATIONS = 40
"""This allows for linear convergence at a singular solution, where each iteration only halves the error."""
_OPERATIONS_PER_CALL = 1e7
"""A call of compiled code does about this much arithmetic, so that a cancellation is noticed within a moment."""

_KIND, _MODES, _ZERO_ROOTS, _UNKNOWN, _EQUATION, _PARAMETER = _COLUMNS = range(6)
"""The columns of `DefiningSystem.table`."""


class DefiningSystem(NamedTuple):
    """The equations in the form that compiled code takes. `ParameterFamily.defining_system` makes one."""

    code: NDArray[np.int32]
    registers: Floats
    outputs: NDArray[np.int32]
    """The registers of the steady equations F, their Jacobian J, the delays, the weights and the coefficients C."""
    free: int
    species: int
    delay_kinds: NDArray[np.int8]
    table: Integers
    """The constraints, as `constraint_table` packs them."""
    levels: Floats
    operators: Floats
    """Summed with the weights, operators[constraint, weight, operator, mode, mode] act on the constraint's block."""
    roles: Integers
    scales: Floats
    """The usual size of each unknown. For a parameter it is its size over the width of its range, and at least 1."""
    rate: float
    mass: Floats = np.ones(1)
    """The diagonal of the mass matrix, with an entry for each species or one for all."""

    @property
    def kind(self) -> ConstraintKind:
        """The kind of the first constraint, which is the only one on a curve in a plane."""
        return ConstraintKind(self.table[0, _KIND])

    @property
    def held_unknown(self) -> int:
        """The unknown that the first constraint holds, if it is of the kind `HELD`."""
        return int(self.table[0, _UNKNOWN])

    @property
    def has_zero_roots(self) -> bool:
        """Whether the permanent zero roots of some laws are divided out of a constraint."""
        return bool(self.table[:, _ZERO_ROOTS].any())

    @property
    def is_unconstrained(self) -> bool:
        """Whether the equations are those of the steady state alone."""
        return not len(self.levels)

    @property
    def positive(self) -> NDArray[np.bool_]:
        """Which unknowns stay above zero."""
        return np.asarray(self.roles == UnknownRole.POSITIVE.value)

    @property
    def sizes(self) -> Floats:
        """The usual size of each species."""
        return self.scales[self.free : self.free + self.species]

    @property
    def points_per_call(self) -> int:
        """How many points compiled code may correct before it returns."""
        size, overhead = self.operators.shape[-1] * self.species, 200
        return max(2, int(_OPERATIONS_PER_CALL / (size**3 + overhead) / len(self.roles)))

    def weights(self, points: Floats) -> Floats:
        """The factors w at points[..., :] with which the length of a step dz is |w·dz|."""
        weights = _STATE_WEIGHT / (np.abs(points) + self.scales)
        weights[..., : self.free] = 1
        return weights

    def linearised(self, points: Floats) -> tuple[Floats, Floats]:
        """residuals[point, equation] and jacobians[point, equation, unknown]."""
        tables = np.zeros((len(points), self.species + 2 * len(self.levels), points.shape[1] + 1))
        _linearise_each(self, np.array(points, order="C"), tables)
        return tables[..., -1], tables[..., :-1]

    def constraint_values(self, point: Floats) -> Floats:
        """The determinant in each constraint, less its level. For a pair it is the real part."""
        return self.linearised(point[None])[0][0, self.species :: 2]

    def slopes_at_zero(self, points: Floats) -> Floats:
        """g′(0) at each point, for the reduced determinant g of the first constraint's block."""
        table, nearby = self.table.copy(), points.copy()
        table[0, _KIND] = ConstraintKind.HOPF
        nearby[:, self.free + self.species] = near_zero(self.rate, int(table[0, _ZERO_ROOTS])).imag
        return np.nan_to_num(self._replace(table=table).linearised(nearby)[0][:, self.species + 1])

    def corrected(self, guesses: Floats, work: Work, normals: Floats | None = None) -> tuple[Floats, NDArray[np.bool_]]:
        """The solutions near guesses[point, :], and which were found. The others are left where they were.

        On a curve, each is sought in the hyperplane through its guess that has the given normal.
        """
        points, found = np.array(guesses, order="C"), np.empty(len(guesses), dtype=np.bool_)
        normals = np.array(np.broadcast_to(0.0 if normals is None else normals, points.shape), order="C")
        for first in range(0, len(points), self.points_per_call):
            work.check()
            part = slice(first, first + self.points_per_call)
            _correct_each(self, points[part], normals[part], found[part])
        return np.where(found[:, None], points, guesses), found

    def between(self, starts: Floats, ends: Floats, fractions: Floats, work: Work) -> tuple[Floats, NDArray[np.bool_]]:
        """points[arc, fraction, :] on a curve, across from these fractions of each chord, and which were found."""
        guesses = starts[:, None] + fractions[:, None] * (ends - starts)[:, None]
        normals = np.repeat((ends - starts) * self.weights(starts) ** 2, len(fractions), axis=0)
        points, found = self.corrected(guesses.reshape(-1, starts.shape[1]), work, normals)
        return points.reshape(guesses.shape), found.reshape(guesses.shape[:2])

    def subdivided(self, starts: Floats, ends: Floats, parts: int, work: Work) -> Floats:
        """The inner points[arc, :, :] that divide each arc of a curve into this many parts."""
        return self.between(starts, ends, np.arange(1, parts) / parts, work)[0]


def constraint_table(
    constraints: Sequence[CriticalConstraint], widths: Sequence[int], zero_roots: Sequence[int]
) -> Integers:
    """The constraints as rows of integers, given the width of each one's block and its permanent zero roots."""
    rows = [
        (each.kind, width, zeros, each.unknown, each.equation, each.parameter)
        for each, width, zeros in zip(constraints, widths, zero_roots, strict=True)
    ]
    return np.array(rows, dtype=np.int64).reshape(-1, len(_COLUMNS))


@compiled
def _block_matrices(system: DefiningSystem, constraint: int) -> Floats:
    """M_j = Σ_p operator_p ⊗ C[p, j], from the registers."""
    registers, outputs, operators, n = system.registers, system.outputs, system.operators, system.species
    modes, terms = system.table[constraint, _MODES], system.delay_kinds.size
    first_weight = n + n * n + terms
    matrices = np.zeros((terms, modes * n, modes * n))
    for p in range(operators.shape[2]):
        for a in range(modes):
            for b in range(modes):
                factor = 0.0
                for t in range(operators.shape[1]):
                    factor += registers[outputs[first_weight + t]] * operators[constraint, t, p, a, b]
                if factor == 0:
                    continue
                output = first_weight + operators.shape[1] + p * terms * n * n
                for j in range(terms):
                    for row in range(a * n, a * n + n):
                        for column in range(b * n, b * n + n):
                            matrices[j, row, column] += factor * registers[outputs[output]]
                            output += 1
    return matrices


@compiled
def _characteristic(system: DefiningSystem, constraint: int, root: complex) -> complex:
    """`reduced` for the constraint's block, from the registers."""
    n, matrices, lengths = system.species, _block_matrices(system, constraint), np.empty(system.delay_kinds.size)
    for j in range(lengths.size):
        lengths[j] = system.registers[system.outputs[n + n * n + j]]
    reduction = reduction_for(matrices, system.rate, system.table[constraint, _ZERO_ROOTS], system.mass)
    return reduced(matrices, Delays(system.delay_kinds, lengths), root, reduction)


@compiled
def _negated_jacobian(system: DefiningSystem) -> Floats:
    """−J, from the registers."""
    n = system.species
    matrix = np.empty((n, n))
    for row in range(n):
        for column in range(n):
            matrix[row, column] = -system.registers[system.outputs[n + row * n + column]]
    return matrix


@compiled
def _branching_test(system: DefiningSystem, constraint: int, z: Floats) -> float:
    """det(−J) with one column replaced by a multiple of ∂F/∂p. It is zero if that lies in the range of a singular J."""
    matrix = _negated_jacobian(system)
    parameter, column = system.table[constraint, _PARAMETER], system.table[constraint, _UNKNOWN]
    for row in range(system.species):
        matrix[row, column] = 0.0
    # The last pass puts the registers back.
    for side in (1.0, -1.0, 0.0):
        system.registers[parameter] = z[parameter] + CENTRAL_STEP * side * system.scales[parameter]
        execute_point(system.code, system.registers)
        for row in range(system.species):
            matrix[row, column] += side * system.registers[system.outputs[row]]
    return solve_augmented(matrix)


@compiled
def _residual(system: DefiningSystem, z: Floats, out: Floats) -> None:
    k, n = system.free, system.species
    for i in range(k + n):
        system.registers[i] = z[i]
    execute_point(system.code, system.registers)
    for i in range(n):
        out[i] = z[k + i] if system.roles[k + i] == UnknownRole.ABSENT else system.registers[system.outputs[i]]
    for c in range(system.levels.size):
        kind, level, omega = system.table[c, _KIND], system.levels[c], z[k + n + c]
        first, second = 0.0, omega
        if kind == ConstraintKind.HOPF:
            value = _characteristic(system, c, complex(level, omega))
            first, second = value.real, value.imag
        elif kind == ConstraintKind.ZERO_ROOT:
            first = _characteristic(system, c, near_zero(system.rate, system.table[c, _ZERO_ROOTS])).real - level
        elif kind != ConstraintKind.HELD:
            first = solve_augmented(_negated_jacobian(system)) - level
        if kind == ConstraintKind.BRANCH_POINT:
            out[system.table[c, _EQUATION]] += omega
            second = _branching_test(system, c, z)
        out[n + 2 * c], out[n + 2 * c + 1] = first, second


@compiled(allocates=False)
def _difference_step(system: DefiningSystem, j: int, value: float) -> float:
    """The step for a forward difference in unknown j. A parameter's leads into its range."""
    scale = system.scales[j]
    if j < system.free:
        return (_FORWARD_STEP if value < 0.5 else -_FORWARD_STEP) * math.sqrt(scale)
    if system.roles[j] == UnknownRole.POSITIVE:
        return 2 * _FORWARD_STEP * math.sqrt(abs(value) * (abs(value) + scale))
    return _FORWARD_STEP * (abs(value) + scale)


@compiled
def fill_linearisation(system: DefiningSystem, z: Floats, table: Floats) -> None:
    """Write the Jacobian at z into table[equation, :len(z)], and the residual into the column after it.

    J is exact, because it becomes singular where it matters. The other derivatives are differences, whose error only
    slows Newton's method down.
    """
    k, n, size = system.free, system.species, z.size
    rows = n + 2 * system.levels.size
    here, there = np.empty(rows), np.empty(rows)
    _residual(system, z, here)
    for i in range(n):
        for j in range(n):
            slope = system.registers[system.outputs[n + i * n + j]]
            table[i, k + j] = (1.0 if i == j else 0.0) if system.roles[k + i] == UnknownRole.ABSENT else slope
    for j in range(size):
        value = z[j]
        step = _difference_step(system, j, value)
        z[j] = value + step
        _residual(system, z, there)
        z[j] = value
        for i in range(n if k <= j < k + n else 0, rows):
            table[i, j] = (there[i] - here[i]) / step
    for i in range(rows):
        table[i, size] = here[i]
    for c in range(system.levels.size):
        if system.table[c, _KIND] == ConstraintKind.HELD:
            table[n + 2 * c, system.table[c, _UNKNOWN]] = 1


@compiled
def _linearise_each(system: DefiningSystem, points: Floats, tables: Floats) -> None:
    for p in range(len(points)):
        fill_linearisation(system, points[p], tables[p])


@compiled
def length_weights(system: DefiningSystem, z: Floats) -> Floats:
    """The compiled twin of `DefiningSystem.weights`."""
    weights = np.empty(z.size)
    for i in range(z.size):
        weights[i] = 1.0 if i < system.free else _STATE_WEIGHT / (abs(z[i]) + system.scales[i])
    return weights


@compiled(inline=True)
def _solve_bordered(system: DefiningSystem, z: Floats, normal: Floats, weights: Floats, table: Floats) -> None:
    """Leave Newton's correction at z in the last column but one of `table`, and the tangent in the last."""
    size = z.size
    fill_linearisation(system, z, table)
    for i in range(size):
        table[i, size + 1] = 0
    if system.free > system.levels.size:
        for i in range(size):
            table[size - 1, i] = normal[i]
        table[size - 1, size], table[size - 1, size + 1] = 0, 1
    # The rows are given equal weight, so that their units do not choose the pivots.
    for row in range(size):
        largest = 0.0
        for column in range(size):
            largest = max(largest, abs(table[row, column]) / weights[column])
        for column in range(size + 2):
            table[row, column] /= largest
    solve_augmented(table)


@compiled
def correct_point(system: DefiningSystem, z: Floats, normal: Floats, tangent: Floats, contraction: float) -> bool:
    """Apply Newton's method to z in place, and give up when a step exceeds `contraction` times the one before.

    On a curve the steps are perpendicular to `normal`, and `tangent` receives the direction with normal·tangent = 1.
    """
    size, slack, previous = z.size, 1.0, math.inf
    table = np.zeros((size, size + 2))
    for i in range(system.free):
        slack = max(slack, _NARROW_RANGE * system.scales[i])
    for _ in range(_MOST_ITERATIONS):
        weights = length_weights(system, z)
        _solve_bordered(system, z, normal, weights, table)
        square, relative = 0.0, 0.0
        for i in range(size):
            step, tangent[i] = table[i, size], table[i, size + 1]
            z[i] = 0.0 if system.roles[i] == UnknownRole.ABSENT else z[i] - step
            square += (step * weights[i]) ** 2
            if system.roles[i] == UnknownRole.POSITIVE:
                if not z[i] > 0:
                    return False
                relative = max(relative, abs(step) / z[i])
        if not square < math.inf:
            return False
        length = max(math.sqrt(square), _RELATIVE_WEIGHT * relative) / slack
        if length < _TOLERANCE or 0.5 * previous < length < ACCURACY:
            return True
        if not length < max(contraction * previous, ACCURACY):
            return False
        previous = length
    return False


@compiled
def _correct_each(system: DefiningSystem, points: Floats, normals: Floats, converged: NDArray[np.bool_]) -> None:
    tangent = np.empty(points.shape[1])
    for p in range(len(points)):
        converged[p] = correct_point(system, points[p], normals[p], tangent, 1.0)
