"""Points on the curves that leave no trace on the grid, such as a small closed one or a pair whose effects cancel.

Inside such a curve the real part of a root has an extremum, which makes itself felt much further off than the curve
reaches. So each block's distance from being critical is estimated on a coarse lattice, and the Gauss–Newton method is
started wherever that has a local minimum. It ends on a curve if there is one, however small.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.map.geometry import border_distances
from hopfscope.analyses.map.plane import MapPlane
from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Complexes, Floats
from hopfscope.critical.constraints import ConstraintKind, CriticalConstraint, UnknownRole, critical_root
from hopfscope.critical.defining_system import DefiningSystem, fill_linearisation
from hopfscope.critical.determinant import Reduction, highest_frequency, reduced, reduction_for
from hopfscope.delays.delay import Delays
from hopfscope.numerics.elimination import shortest_solution
from hopfscope.numerics.scalars import reciprocal
from hopfscope.numerics.tolerances import COINCIDENT
from hopfscope.roots.instant import eliminated
from hopfscope.spectrum.blocks import UNIFORM, Block
from hopfscope.spectrum.high_modes import Regime

_SIDE, _GLANCE = 10, 3
"""The lattice has this many nodes along each axis. A glance at every third decides whether a mode is searched."""
_MODE_RATIO = 1.25
"""Roots move smoothly with the wave number, so only modes in this ratio are glanced at."""
_SAFETY = 6.0
"""Between three nodes the distance may dip this much deeper than the parabola through them."""
_OFF_THE_BORDER = 0.01
"""The lattice keeps this far from the border, on which equations are often singular."""
_MOST_MODES, _LARGEST_BLOCK = 32, 64
"""These bound the cost, which grows with the number of modes and with the cube of a block's unknowns."""
_LOWEST, _GROWTH, _MOST_FREQUENCIES = 0.03, 0.45, 200
"""The frequencies start at this fraction of the rate, and grow by this fraction of themselves, this often at most."""
_PHASE, _CALM = 0.9, 0.3
"""A delayed term turns by at most this angle in a step, unless it is so weak that g changes by under this fraction."""
_FARTHEST, _SECANT_STEPS = 1.5, 3
"""A root within this many steps of the axis is improved by that many steps of the secant method."""
_ITERATIONS = 50
"""Toward a very small curve the Gauss–Newton method only halves the distance in each iteration."""
_LONGEST_MOVE, _LONGEST_CHANGE = 1 / _SIDE, 0.3
"""One iteration changes a parameter by at most the first, and a species or ω by the second fraction of its size."""
_STRAYED = 2.5 / _SIDE
"""A search that has gone this far is in the territory of other nodes, and is given up."""
_CHEAP = 100.0
"""The state and the frequency count this much less than the parameters in the length of a step."""
_FADED = 1e-4
"""A density that has fallen by this much is on its way to an extinction, at which J is singular too."""


@compiled(allocates=False)
def _analytic(matrices: Floats, delays: Delays, root: complex, reduction: Reduction) -> complex:
    """The reduced determinant g itself, without the division of its imaginary part by ω."""
    value = reduced(matrices, delays, root, reduction)
    return complex(value.real, value.imag * root.imag)


@compiled(allocates=False)
def _nearest_pairs(
    matrices: Floats, delays: Delays, reduction: Reduction, rate: float, top: float
) -> tuple[float, complex, complex]:
    """|g(0)|, and the stable and the unstable root nearest to the axis that a chord of g(iω) points to, up to `top`."""
    at_zero, lowest, longest = reduced(matrices, delays, reduction.near_zero, reduction).real, _LOWEST * rate, 0.0
    for length in delays.lengths:
        longest = max(longest, length)
    stable, unstable = complex(-math.inf, 0), complex(math.inf, 0)
    omega, before, stride = 0.0, complex(at_zero, 0), 1.0
    for _ in range(_MOST_FREQUENCIES):
        if not omega < top:
            break
        step = min(max(_GROWTH * omega, lowest), stride * _PHASE / longest)
        value = _analytic(matrices, delays, complex(0, omega + step), reduction)
        zero = before * reciprocal(before - value)
        if -0.25 < zero.real < 1.25 and abs(zero.imag) < _FARTHEST:
            last, last_value, root = complex(0, omega + step), value, 1j * (omega + step * zero)
            for _ in range(_SECANT_STEPS):
                there = _analytic(matrices, delays, root, reduction) if root.imag > lowest / 2 else last_value
                if there != last_value:
                    last, last_value, root = root, there, root - there * (root - last) / (there - last_value)
            if root.imag > lowest / 2 and stable.real < root.real < unstable.real:
                stable, unstable = (root, unstable) if root.real < 0 else (stable, root)
        stride = 2 * stride if abs(value - before) < _CALM * abs(value) else 1.0
        omega, before = omega + step, value
    return abs(at_zero), stable, unstable


@compiled
def _nearest_roots(
    matrices: Floats, delays: Delays, rate: float, zero_roots: int, mass: Floats, tops: Floats
) -> Complexes:
    """The results of `_nearest_pairs` as roots[point, :]. The first is no root, but vanishes with a real one."""
    roots = np.empty((len(matrices), 3), np.complex128)
    for p in range(len(matrices)):
        own, reduction = Delays(delays.kinds, delays.lengths[p]), reduction_for(matrices[p], rate, zero_roots, mass)
        roots[p, 0], roots[p, 1], roots[p, 2] = _nearest_pairs(matrices[p], own, reduction, rate, tops[p])
    return roots


@compiled
def _gauss_newton(system: DefiningSystem, z: Floats) -> bool:
    """Move z onto a curve of solutions by the steps that are shortest in the plane, and say whether it got there."""
    size, x, y = z.size, z[0], z[1]
    table, step, scales = np.empty((size - 1, size + 1)), np.empty(size), np.empty(size)
    for _ in range(_ITERATIONS):
        fill_linearisation(system, z, table)
        for j in range(size):
            own = abs(z[j]) + (0.0 if system.roles[j] == UnknownRole.POSITIVE else system.scales[j])
            scales[j] = 1.0 if j < system.free else _CHEAP * own
            for i in range(size - 1):
                table[i, j] *= scales[j]
        shortest_solution(table, step)
        square = 0.0
        for j in range(size):
            square += (step[j] * (1 / _LONGEST_MOVE if j < system.free else _CHEAP / _LONGEST_CHANGE)) ** 2
        length = math.sqrt(square)
        for j in range(size):
            z[j] = 0.0 if system.roles[j] == UnknownRole.ABSENT else z[j] + step[j] * scales[j] / max(length, 1.0)
        z[0], z[1] = min(max(z[0], 0.0), 1.0), min(max(z[1], 0.0), 1.0)
        if length * _LONGEST_MOVE < COINCIDENT:
            return True
        if not (length < math.inf and abs(z[0] - x) < _STRAYED and abs(z[1] - y) < _STRAYED):
            break
    return False


def _dips(distances: Floats, axes: tuple[int, ...]) -> NDArray[np.bool_]:
    """The local minima along these axes that may reach zero between the nodes, to judge by their second differences."""
    is_lowest, depth = distances < np.inf, np.zeros(distances.shape)
    for axis in axes:
        lines, low, deep = distances.swapaxes(axis, 0), is_lowest.swapaxes(axis, 0), depth.swapaxes(axis, 0)
        if len(lines) > 2:
            low[1:] &= lines[1:] <= lines[:-1]
            low[:-1] &= lines[:-1] <= lines[1:]
            with np.errstate(invalid="ignore"):
                bends, slopes = np.abs(np.diff(lines, 2, axis=0)), np.abs(np.diff(lines, axis=0))
            # Where a neighbour has no root near the axis, the slope toward the other stands in for the bend.
            bends = np.where(np.isfinite(bends), bends, 2 * np.nan_to_num(np.fmin(slopes[1:], slopes[:-1]), posinf=0))
            deep += np.concatenate([bends[:1], bends, bends[-1:]])
    return np.asarray(is_lowest & (distances < _SAFETY * depth / 8))


class _Lattice:
    """A square lattice on the map. Its arrays are indexed [j, i]."""

    def __init__(self, plane: MapPlane) -> None:
        self._plane, family = plane, plane.family
        fractions = np.linspace(_OFF_THE_BORDER, 1 - _OFF_THE_BORDER, _SIDE)
        places = np.stack(np.meshgrid(fractions, fractions), axis=-1).reshape(-1, 2)
        self.points = plane.points(places).reshape(_SIDE, _SIDE, -1)
        self._outputs, self._rate = family.outputs(self.points), 1.0
        self._modes = np.zeros((_SIDE, _SIDE), dtype=np.int64)
        """How many modes may be critical near each node. There are none where there is no finite count."""
        if (exists := np.isfinite(self._outputs).all(axis=2) & plane.has_state(self.points)).any():
            regimes, cutoffs = family.high_modes(self.points[exists])
            # Between the nodes the cut-off may be a little higher than at any of them.
            self._modes[exists] = np.where(regimes == Regime.FINITE, cutoffs + 3, 0)
            self._rate = family.rate(self._outputs[exists][exists.sum() // 2])

    def nearest_roots(self, block: Block, stride: int = 1) -> Complexes:
        """roots[j, i, :] at every `stride`-th node, which are infinite where the block cannot be critical."""
        self._plane.work.check()
        family, nodes = self._plane.family, np.s_[::stride, ::stride]
        # Among few nodes, leaving out those past their cut-off would leave too little to judge a dip by.
        chosen = self._modes[nodes] > (block[0] if stride == 1 else 0)
        roots = np.full((*chosen.shape, 3), np.inf, dtype=np.complex128)
        if chosen.any():
            matrices, delays = family.matrices(self._outputs[nodes][chosen], block)
            mass = family.problem.model.mass
            tops = np.nan_to_num(highest_frequency(eliminated(matrices, delays, mass)[0]))
            roots[chosen] = _nearest_roots(matrices, delays, self._rate, family.zero_roots(block), mass, tops)
        return roots

    def blocks(self, shown: Sequence[Block], left_out: Sequence[Block]) -> list[Block]:
        """The blocks that are worth a search: the first that the grid shows, and the modes that come near the axis."""
        family, top = self._plane.family, max(int(self._modes.max()) - 1, 0)
        if not family.has_modes:
            return [family.first_block]
        if family.linearisation.couples_modes:
            return [b for b in dict.fromkeys([UNIFORM, *shown]) if len(b) * family.species <= _LARGEST_BLOCK]
        powers = _MODE_RATIO ** np.arange(np.log(max(top, 1)) / np.log(_MODE_RATIO))
        sampled = sorted({0, top, *powers.astype(int).tolist()})
        distances = np.abs([self.nearest_roots((mode,), _GLANCE).real for mode in sampled])
        comes_near = (_dips(distances, (1, 2)) | _dips(distances, (0, 1, 2))).any(axis=(1, 2, 3))
        bounds, known = [-1, *sampled, top + 1], sorted(block[0] for block in shown)
        near = (mode for i in np.flatnonzero(comes_near) for mode in range(bounds[i] + 1, bounds[i + 2]))
        if family.problem.model.domain.dimension < 2:
            return [(mode,) for mode in [*known[:_MOST_MODES], *sorted({0, *near} - set(known))[:_MOST_MODES]]]
        # In the plane the lowest modes cover only a short stretch of wave numbers, so the choice is spread over all.
        listed = takewhile(lambda mode: mode <= family.problem.model.domain.last_mode, near)
        groups = [mode for mode in known if (mode,) not in left_out], sorted({0, *listed} - set(known))
        spread = (group[i * len(group) // _MOST_MODES] for group in groups if group for i in range(_MOST_MODES))
        blocks = dict.fromkeys(family.first_coincident((mode,)) for mode in spread)
        return [block for block in blocks if block not in left_out]


def points_on_curves(
    plane: MapPlane, shown: Sequence[Block], left_out: Sequence[Block]
) -> Iterator[tuple[CriticalConstraint, Floats, Floats]]:
    """Constraints, with points on their curves and with points close to an extinction. Most are known already.

    `shown` are the blocks whose counts change on the grid, and those `left_out` are not searched.
    """
    lattice = _Lattice(plane)
    for block in lattice.blocks(shown, left_out):
        roots = lattice.nearest_roots(block)
        dips = _dips(np.abs(roots.real), (0, 1))
        for oscillates in (False, True):
            j, i, which = np.nonzero(dips & ((roots.imag > 0) == oscillates))
            if not len(which):
                continue
            starts = np.column_stack([lattice.points[j, i], roots[j, i, which].imag])
            constraint, ends = critical_root(block, oscillates), starts.copy()
            system = plane.family.defining_system([constraint], starts[0], plane.sizes(starts[0]))
            arrived = np.array([_gauss_newton(system, point) for point in ends])
            has_faded = (ends < _FADED * starts)[:, system.positive].any(axis=1)
            is_inside, is_fading = border_distances(ends) > 0, has_faded & (constraint.kind == ConstraintKind.SINGULAR)
            yield constraint, ends[is_inside & arrived], ends[is_inside & is_fading & ~arrived]
