"""An approximate solve of z − γ·div(d·grad(z/b)) = r for one species, by alternating directions.

The iteration of Peaceman and Rachford solves along the lines of one axis and then of the other, once for each of a few
shifts. Each shift removes the error in one band of wave numbers, so their number grows only with the logarithm of the
stiffness. Unlike a transform, a line solve spreads nothing further than diffusion itself does, not even its rounding
errors. So an empty region stays empty, and the coefficients may vary as they like.

Everything is written for the masses Z of the cells. The unknowns of a line are the fluxes f through its faces, with
α·f[k − 1] + (1 − 2α)·f[k] + α·f[k + 1] = high[k]·Z[k + 1] − low[k]·Z[k]. Whatever they are, mass is conserved,
but for what leaks through a wall, which is a multiple of the mass in the cell beside it.
"""

import math
from typing import NamedTuple

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.discretisation.finite_volumes.plane.axes import Ends
from hopfscope.discretisation.finite_volumes.plane.grid import PlaneGrid
from hopfscope.discretisation.finite_volumes.plane.sweeps import Whole, copy_values

_ALPHA = 0.099
"""With this α the three-point formula follows the eight-point stencils within 2 % at every wave number."""
STIFFEST_MODE = 4 / (1 - 4 * _ALPHA)
"""The largest eigenvalue along a line, if `low` and `high` are 1."""
_RATIO_FOR_BOTH, _REACH_FOR_BOTH, _RATIO_FOR_ONE, _REACH_FOR_ONE = 8.0, 1.45, 3.5, 1.07
"""Shifts in this ratio, up to the largest eigenvalue over the reach, leave 3.5 % of any error.

The first pair holds if they cover the eigenvalues along both axes, and the second if they cover those along one.
"""
_MOST_SHIFTS = 20
"""This many cover every stiffness at which a solve still has a correct digit."""
_TILE = 8
"""A transposition reads this many rows together, which fill a line of the cache."""


class LineSolver(NamedTuple):
    rows: int
    columns: int
    joined: tuple[bool, bool]
    """Whether the ends of each axis are joined."""
    transposed: Floats
    iterates: Floats
    """The right side with its columns one after another, and the iterate both as it is and in that order."""
    sweeps: Floats
    """Scratch space for the elimination along all the lines of an axis."""


def line_solver(grid: PlaneGrid) -> LineSolver:
    (rows, columns), (down, across) = grid.shape, (axis.ends == Ends.JOINED for axis in grid.axes)
    sweeps = np.zeros((3, grid.size + max(grid.shape)))
    return LineSolver(rows, columns, (down, across), np.zeros(grid.size), np.zeros((2, grid.size)), sweeps)


@compiled(allocates=False)
def transpose_values(values: Floats, rows: int, columns: int, out: Floats) -> None:
    whole = rows - rows % _TILE
    for tile in range(0, whole, _TILE):
        for i in range(columns):
            for j in range(_TILE):
                out[np.uint64(i * rows + tile + j)] = values[np.uint64((tile + j) * columns + i)]
    for j in range(whole, rows):
        for i in range(columns):
            out[np.uint64(i * rows + j)] = values[np.uint64(j * columns + i)]


@compiled(allocates=False)
def choose_shifts(of_either: float, of_both: float) -> tuple[int, float]:
    """The number of shifts and their ratio, for the largest eigenvalue that a cell has along either axis or both."""
    both, one = math.log((1 + 2 * of_either) / _REACH_FOR_BOTH), math.log((1 + 2 * of_both) / _REACH_FOR_ONE)
    gaps_both, gaps_one = np.ceil(both / math.log(_RATIO_FOR_BOTH)), np.ceil(one / math.log(_RATIO_FOR_ONE))
    gaps, span = (gaps_both, both) if gaps_both <= gaps_one else (gaps_one, one)
    if not 0 < gaps < np.inf:
        return 1, 1.0
    gaps = min(gaps, _MOST_SHIFTS - 1)
    return int(gaps) + 1, math.exp(span / gaps)


@compiled(allocates=False, inline=True)
def _row(values: Floats, k: int, width: int) -> Floats:
    return values[k * width : (k + 1) * width]


@compiled(allocates=False)
def _solve_fluxes(
    low: Floats, high: Floats, leaks: Floats, t: Floats, s: float, width: int, joined: bool, sweeps: Floats
) -> None:
    """Set row k + 1 of sweeps[0] to f[k], for s·Z = t + f[k] − f[k − 1] on `width` lines side by side.

    The multiples leaks[end, line] leave through the ends, unless those are joined. Then each other flux is first found
    as a multiple of the last, in sweeps[2], plus a remainder.
    """
    last, beside, middle = len(t) // width - 1, s * _ALPHA, s * (1 - 2 * _ALPHA)
    fluxes, uppers, multiples = sweeps[0], sweeps[1], sweeps[2]
    for end in (0, last + 1):
        _row(fluxes, end, width).fill(0.0)
        _row(uppers, end, width).fill(0.0)
        _row(multiples, end, width).fill(1.0)
    for i in range(width):
        uppers[i] = -leaks[0, i] / (s + leaks[0, i])
        fluxes[i] = -uppers[i] * t[i]
    for k in range(last):
        lows, highs, here, ahead = _row(low, k, width), _row(high, k, width), _row(t, k, width), _row(t, k + 1, width)
        f, f_before = _row(fluxes, k + 1, width), _row(fluxes, k, width)
        upper, upper_before = _row(uppers, k + 1, width), _row(uppers, k, width)
        multiple, multiple_before = _row(multiples, k + 1, width), _row(multiples, k, width)
        for i in range(width):
            lower = beside - lows[i]
            over_pivot = 1 / (middle + lows[i] + highs[i] - lower * upper_before[i])
            f[i] = (highs[i] * ahead[i] - lows[i] * here[i] - lower * f_before[i]) * over_pivot
            upper[i] = (beside - highs[i]) * over_pivot
            if joined:
                multiple[i] = -lower * multiple_before[i] * over_pivot
    for i in range(width):
        end = last * width + i
        fluxes[end + width] = leaks[1, i] * (fluxes[end] - t[end]) / (s + leaks[1, i] * (1 + uppers[end]))
    for k in range(last, -1, -1):
        upper = _row(uppers, k, width)
        for kind in range(0, 1 + 2 * joined, 2):
            own, after = _row(sweeps[kind], k, width), _row(sweeps[kind], k + 1, width)
            for i in range(width):
                own[i] -= upper[i] * after[i]
    if not joined:
        return
    seam = _row(fluxes, 0, width)
    for i in range(width):
        end, second = last * width + i, width + i
        lower, upper_end = beside - low[end], beside - high[end]
        right = high[end] * t[i] - low[end] * t[end] - lower * fluxes[end] - upper_end * fluxes[second]
        seam[i] = right / (middle + low[end] + high[end] + lower * multiples[end] + upper_end * multiples[second])
    for k in range(1, last + 2):
        f, multiple = _row(fluxes, k, width), _row(multiples, k, width)
        for i in range(width):
            f[i] += seam[i] * multiple[i]


@compiled(allocates=False)
def alternate_directions(
    solver: LineSolver, couplings: Floats, leaks: Floats, shifts: Whole, ratio: float, masses: Floats
) -> None:
    """Overwrite the right side `masses` with Z. couplings[axis] are `low` and `high`, those of axis 1 transposed.

    With X and Y for the operators along the axes, half a step solves (s + X)·Z = t, and the next one has the right
    side r + (s′ − 1 − X)·Z = r − t + (s + s′ − 1)·Z. The shifts fall to s = 1, which makes the total mass exact.
    """
    rows, columns, iterates = solver.rows, solver.columns, solver.iterates
    copy_values(masses, iterates[0])
    transpose_values(masses, rows, columns, solver.transposed)
    for half in range(2 * shifts):
        axis, is_last = half % 2, half == 2 * shifts - 1
        s = 0.5 + 0.5 * ratio ** (shifts - 1 - half // 2)
        following = 0.5 + 0.5 * ratio ** (shifts - 1 - (half + 1) // 2)
        length, width = (columns, rows) if axis else (rows, columns)
        t, right = iterates[axis], solver.transposed if axis else masses
        before, after = solver.sweeps[0], solver.sweeps[0, width:]
        joined = solver.joined[axis] and length > 1
        _solve_fluxes(couplings[axis, 0], couplings[axis, 1], leaks[axis], t, s, width, joined, solver.sweeps)
        kept, gain = (0.0, 1.0) if is_last else (1.0, (s + following - 1) / s)
        for i in range(len(t)):
            t[i] = kept * (right[i] - t[i]) + gain * (t[i] + (after[i] - before[i]))
        transpose_values(t, length, width, masses if is_last else iterates[1 - axis])
