"""Expressions as a list of instructions, which precompiled functions run: a new model needs no compiler.

The registers are the `varying` variables in order, then the `fixed` ones in order, then everything else. An
instruction is (operation, target, first operand, second operand). What depends on fixed variables alone stands in
`setup`, which `Tape.registers` runs once; a kernel then writes the varying rows, calls `execute(tape.code, …)` and
reads the rows `tape.outputs`, as often as it likes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.expressions.expression import OPERATIONS, Expr, apply, ordered
from hopfscope.expressions.special import besselj, polygamma

_CODES = {name: code for code, name in enumerate(OPERATIONS)}
ADD, SUB, MUL, DIV, NEG, POW, EXP, LOG, SQRT, SIN, COS, TAN, SINH, COSH, TANH, ATAN, ABS, MIN, MAX, SIGN = range(20)
STEP, ASIN, ACOS, SECH, ERF, GAMMA, POLYGAMMA, BESSELJ = range(20, 28)
_BLOCK = 256


@compiled(allocates=False)
def _function(op: int, a: float, b: float) -> float:
    if op == POW:
        return a**b
    if op == EXP:
        return math.exp(a)
    if op == LOG:
        return np.log(a)
    if op == SQRT:
        return np.sqrt(a)
    if op == SIN:
        return np.sin(a)
    if op == COS:
        return np.cos(a)
    if op == TAN:
        return np.tan(a)
    if op == SINH:
        return np.sinh(a)
    if op == COSH:
        return np.cosh(a)
    if op == TANH:
        return np.tanh(a)
    if op == ATAN:
        return np.arctan(a)
    if op == ABS:
        return abs(a)
    if op == MIN:
        return np.minimum(a, b)
    if op == MAX:
        return np.maximum(a, b)
    if op == SIGN:
        return np.sign(a)
    if op == STEP:
        return 1.0 if a >= 0 else 0.0 if a < 0 else a
    if op == ASIN:
        return np.arcsin(a)
    if op == ACOS:
        return np.arccos(a)
    if op == SECH:
        return 1 / np.cosh(a)
    if op == ERF:
        return math.erf(a)
    if op == GAMMA:
        return math.gamma(a)
    if op == POLYGAMMA:
        return polygamma(a, b)
    return besselj(a, b)


@compiled(allocates=False)
def execute(code: NDArray[np.int32], registers: Floats) -> None:
    """Run `code` in place on registers[register, point], for every point."""
    width = registers.shape[1]
    for line in range(code.shape[0]):
        # Unsigned rows spare numba its test for negative indices, which would keep the loops from vectorising.
        op, to, a, b = code[line, 0], np.uint32(code[line, 1]), np.uint32(code[line, 2]), np.uint32(code[line, 3])
        if op == MUL:
            for i in range(width):
                registers[to, i] = registers[a, i] * registers[b, i]
        elif op == ADD:
            for i in range(width):
                registers[to, i] = registers[a, i] + registers[b, i]
        elif op == SUB:
            for i in range(width):
                registers[to, i] = registers[a, i] - registers[b, i]
        elif op == DIV:
            for i in range(width):
                registers[to, i] = registers[a, i] / registers[b, i]
        elif op == NEG:
            for i in range(width):
                registers[to, i] = -registers[a, i]
        else:
            for i in range(width):
                registers[to, i] = _function(op, registers[a, i], registers[b, i])


@compiled(allocates=False)
def execute_point(code: NDArray[np.int32], registers: Floats) -> None:
    """Run `code` in place on the registers of one point."""
    for line in range(code.shape[0]):
        op, a, b = code[line, 0], registers[np.uint32(code[line, 2])], registers[np.uint32(code[line, 3])]
        if op == MUL:
            value = a * b
        elif op == ADD:
            value = a + b
        elif op == SUB:
            value = a - b
        elif op == DIV:
            value = a / b
        elif op == NEG:
            value = -a
        else:
            value = _function(op, a, b)
        registers[np.uint32(code[line, 1])] = value


@compiled(allocates=False)
def _sweep(code: NDArray[np.int32], registers: Floats, outputs: NDArray[np.int32], points: Floats, out: Floats) -> None:
    """Evaluate at points[variable, point] block by block, so that the registers stay in the cache."""
    width = registers.shape[1]
    for start in range(0, points.shape[1], width):
        count = min(width, points.shape[1] - start)
        for row in range(points.shape[0]):
            for i in range(count):
                registers[row, i] = points[row, start + i]
        execute(code, registers)
        for row in range(outputs.shape[0]):
            for i in range(count):
                out[row, start + i] = registers[outputs[row], i]


@dataclass(frozen=True, eq=False)
class Tape:
    code: NDArray[np.int32]
    setup: NDArray[np.int32]
    outputs: NDArray[np.int32]
    constants: Floats
    """One value per register: the constants in their places, 0 elsewhere."""
    varying: int

    def point_registers(self, fixed: ArrayLike = ()) -> Floats:
        """Registers for `execute_point`, with the fixed variables and all that follows from them filled in."""
        registers = self.constants.copy()
        values = np.asarray(fixed, dtype=np.float64)
        registers[self.varying : self.varying + len(values)] = values
        execute_point(self.setup, registers)
        return registers

    def registers(self, fixed: ArrayLike, width: int) -> Floats:
        """The same for `execute` on `width` points."""
        return self.point_registers(fixed)[:, None].repeat(width, axis=1)

    def __call__(self, varying: ArrayLike, fixed: ArrayLike = ()) -> Floats:
        """outputs[output, ...] at varying[variable, ...]."""
        points = np.asarray(varying, dtype=np.float64)
        size = math.prod(points.shape[1:])
        out = np.empty((len(self.outputs), size))
        flat = points.reshape(self.varying, size)
        flat = flat if flat.flags.carray else flat.copy()
        _sweep(self.code, self.registers(fixed, max(1, min(size, _BLOCK))), self.outputs, flat, out)
        return out.reshape(len(self.outputs), *points.shape[1:])


def _small_power(base: Expr, exponent: int) -> Expr:
    if exponent < 0:
        return 1 / _small_power(base, -exponent)
    if exponent == 1:
        return base
    half = _small_power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def _with_products_for_powers(roots: Sequence[Expr]) -> list[Expr]:
    new: dict[Expr, Expr] = {}
    for node in ordered(roots):
        args = [new[a] for a in node.args]
        if node.op == "pow" and args[1].op == "constant" and args[1].value in range(-16, 17):
            new[node] = _small_power(args[0], int(args[1].value))
        else:
            new[node] = apply(node.op, *args) if args else node
    return [new[root] for root in roots]


def compile_tape(outputs: Sequence[Expr], varying: Sequence[Any], fixed: Sequence[Any] = ()) -> Tape:
    """The tape of `outputs` as a function of the variables with the keys `varying` and `fixed`."""
    roots = _with_products_for_powers(outputs)
    nodes = ordered(roots)
    slot = {(type(key), key): i for i, key in enumerate([*varying, *fixed])}
    last_use = {a: i for i, node in enumerate(nodes) for a in node.args} | dict.fromkeys(roots, len(nodes))
    constants = [0.0] * (len(varying) + len(fixed))
    row: dict[Expr, int] = {}
    changing: set[Expr] = set()
    free: list[int] = []
    code: list[tuple[int, int, int, int]] = []
    setup: list[tuple[int, int, int, int]] = []
    for i, node in enumerate(nodes):
        if node.op == "variable":
            row[node] = slot[type(node.value), node.value]
            if row[node] < len(varying):
                changing.add(node)
            continue
        if any(a in changing for a in node.args):
            changing.add(node)
        if node in changing and free:
            row[node] = free.pop()
        else:
            row[node] = len(constants)
            constants.append(node.value if node.op == "constant" else 0.0)
        if node.args:
            line = (_CODES[node.op], row[node], row[node.args[0]], row[node.args[-1]])
            (code if node in changing else setup).append(line)
        # Freed only now: a target that is also an operand would keep the loop over points from vectorising.
        free.extend(row[a] for a in dict.fromkeys(node.args) if a.args and a in changing and last_use[a] == i)
    return Tape(
        np.array(code, dtype=np.int32).reshape(-1, 4),
        np.array(setup, dtype=np.int32).reshape(-1, 4),
        np.array([row[root] for root in roots], dtype=np.int32),
        np.array(constants),
        len(varying),
    )
