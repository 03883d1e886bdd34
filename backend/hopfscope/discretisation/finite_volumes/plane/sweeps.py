"""The stencils of order 8 along either axis of a flat array of rows and columns."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Floats
from hopfscope.discretisation.finite_volumes.plane.axes import GridAxis
from hopfscope.discretisation.finite_volumes.stencils import (
    FACE_SLOPE_WEIGHTS,
    FACE_VALUE_WEIGHTS,
    GHOSTS,
    SLOPE_WEIGHTS,
    Stencil,
)

Whole: TypeAlias = int | np.int64
"""A constant is passed as `np.int64`, since numba would compile the callee once more for each literal."""


class Lattice(NamedTuple):
    """The shape of a grid, and what lies beyond its ends."""

    rows: int
    columns: int
    ghosts: NDArray[Any]
    """ghosts[axis, of_flux, place] are the tables of `GridAxis.ghosts`."""
    padded: Floats
    """Scratch space for one field with its ghosts along one axis."""


def lattice_of(axes: tuple[GridAxis, GridAxis]) -> Lattice:
    rows, columns = (axis.size for axis in axes)
    longest = max(rows, columns) + 2 * GHOSTS
    ghosts = np.array([[np.resize(axis.ghosts(of_flux), longest) for of_flux in (False, True)] for axis in axes])
    return Lattice(rows, columns, ghosts, np.empty(rows * columns + 2 * GHOSTS * longest))


@compiled(allocates=False)
def copy_values(values: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = values[i]


@compiled(allocates=False)
def _pad(lattice: Lattice, values: Floats, axis: int, of_flux: Whole) -> None:
    """Copy the values to `lattice.padded`, with ghosts along one axis."""
    rows, columns, padded, ghosts = lattice.rows, lattice.columns, lattice.padded, lattice.ghosts[axis, of_flux]
    if axis == 0:
        for j in range(rows + 2 * GHOSTS):
            ghost, out = ghosts[j], padded[j * columns : (j + 1) * columns]
            row, turn = values[ghost.source * columns : (ghost.source + 1) * columns], ghost.turned * (columns // 2)
            copy_values(row[turn:], out[: columns - turn])
            copy_values(row, out[columns - turn :])
            if ghost.sign != 1:
                for i in range(columns):
                    out[i] = -out[i] if ghost.sign else 0.0
        return
    for j in range(rows):
        row, out = values[j * columns : (j + 1) * columns], padded[j * (columns + 2 * GHOSTS) :]
        copy_values(row, out[GHOSTS : GHOSTS + columns])
        # The last face is among the ghosts, since it may lie on a wall.
        for k in range(2 * GHOSTS + 1):
            place = k if k < GHOSTS else columns + k - 1
            ghost = ghosts[place]
            out[place] = ghost.sign * row[ghost.source] if ghost.sign else 0.0


@compiled(allocates=False, inline=True)
def _line(lattice: Lattice, axis: int, line: int, out: Floats) -> tuple[int, int, int, int]:
    """Where a line starts in the padded array and in `out`, its length, and the distance between neighbours.

    Along the rows, the whole array is one line.
    """
    columns = lattice.columns
    return (line * (columns + 2 * GHOSTS), line * columns, columns, 1) if axis else (0, 0, len(out), columns)


@compiled(allocates=False, inline=True)
def _at(padded: Floats, place: Whole) -> float:
    """An unsigned index spares numba its test for negative ones, which would keep a loop from vectorising."""
    return padded[np.uint64(place)]


@compiled(allocates=False)
def _differences(
    lattice: Lattice, axis: int, stencil: Whole, shift: Whole, scale: float, adds: bool, out: Floats
) -> None:
    """Set `out` to a slope of the padded values, or add it. A `shift` of 1 leads to the faces, and 0 back from them."""
    u, centred = lattice.padded, stencil == Stencil.SLOPE
    a, b, c, d = SLOPE_WEIGHTS if centred else FACE_SLOPE_WEIGHTS
    for line in range(lattice.rows if axis else 1):
        start, first, length, step = _line(lattice, axis, line, out)
        left, own = start + (GHOSTS - 1 + shift) * step, out[first : first + length]
        right = left + (1 + centred) * step
        for i in range(length):
            low, high = left + i, right + i
            inner = a * (_at(u, high) - _at(u, low)) + b * (_at(u, high + step) - _at(u, low - step))
            outer = c * (_at(u, high + 2 * step) - _at(u, low - 2 * step))
            slope = scale * (inner + outer + d * (_at(u, high + 3 * step) - _at(u, low - 3 * step)))
            own[i] = own[i] + slope if adds else slope


@compiled(allocates=False)
def _face_values(lattice: Lattice, axis: int, floor: float, out: Floats) -> None:
    u, (a, b, c, d) = lattice.padded, FACE_VALUE_WEIGHTS
    for line in range(lattice.rows if axis else 1):
        start, first, length, step = _line(lattice, axis, line, out)
        own = out[first : first + length]
        for i in range(length):
            low = start + GHOSTS * step + i
            near = _at(u, low) + _at(u, low + step)
            value = a * near + b * (_at(u, low - step) + _at(u, low + 2 * step))
            value += c * (_at(u, low - 2 * step) + _at(u, low + 3 * step))
            value += d * (_at(u, low - 3 * step) + _at(u, low + 4 * step))
            own[i] = 0.5 * near if value < floor else value


@compiled(allocates=False)
def sweep_stencil(
    lattice: Lattice, values: Floats, axis: int, stencil: int, scale: float, floor: float, out: Floats
) -> None:
    """Set `out`, which may be `values`, to a slope or to the values at the faces. `scale` is 1 over a cell's width.

    Where interpolation to a face would fall below the `floor`, the two nearest cells are averaged.
    """
    _pad(lattice, values, axis, np.int64(0))
    if stencil == Stencil.FACE_VALUE:
        _face_values(lattice, axis, floor, out)
    else:
        _differences(lattice, axis, stencil, np.int64(stencil == Stencil.FACE_SLOPE), scale, bool(0), out)


@compiled(allocates=False)
def sweep_divergence(lattice: Lattice, flux: Floats, axis: int, scale: float, adds: bool, out: Floats) -> None:
    """Set `out`, which may be `flux`, to the derivative at the centres of a flux along one axis, or add it."""
    _pad(lattice, flux, axis, np.int64(1))
    _differences(lattice, axis, np.int64(Stencil.FACE_SLOPE.value), np.int64(0), scale, adds, out)


@compiled(allocates=False)
def sweep_roughness(lattice: Lattice, values: Floats, axis: int, signed: bool, out: Floats) -> None:
    """Set `out`, which may be `values`, to |δ⁸u| along one axis, or to δ⁸u if it is `signed`."""
    _pad(lattice, values, axis, np.int64(0))
    u = lattice.padded
    for line in range(lattice.rows if axis else 1):
        start, first, length, step = _line(lattice, axis, line, out)
        own = out[first : first + length]
        for i in range(length):
            k = start + GHOSTS * step + i
            total = (_at(u, k - 4 * step) + _at(u, k + 4 * step)) - 8 * (_at(u, k - 3 * step) + _at(u, k + 3 * step))
            total += 28 * (_at(u, k - 2 * step) + _at(u, k + 2 * step))
            total = total - 56 * (_at(u, k - step) + _at(u, k + step)) + 70 * _at(u, k)
            own[i] = total if signed else abs(total)


@compiled(allocates=False)
def sweep_maxima(lattice: Lattice, values: Floats, axis: int, out: Floats) -> None:
    """Raise `out` to the largest of the values in each cell and in its two neighbours along one axis."""
    _pad(lattice, values, axis, np.int64(0))
    u = lattice.padded
    for line in range(lattice.rows if axis else 1):
        start, first, length, step = _line(lattice, axis, line, out)
        own = out[first : first + length]
        for i in range(length):
            k = start + GHOSTS * step + i
            own[i] = max(max(own[i], _at(u, k)), max(_at(u, k - step), _at(u, k + step)))
