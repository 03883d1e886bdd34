"""Every (s, ω) at which a block that is a polynomial in s has a root iω.

The rectangle of s and ω is cut into boxes, and the reduced determinant is sampled on 5 × 5 points of each. A box is
dropped when the samples lie on one side of a line through 0, by more than their second differences let the function
dip between them. That test is of second order, so the cost of parting two zeros grows only with the logarithm of their
distance. A box on which the function is nearly affine holds at most one zero, which the chord method finds. Any other
box is halved.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Complexes, Floats
from hopfscope.core.work import Work
from hopfscope.critical.determinant import Reduction, highest_frequency, reduced, scaled_determinant
from hopfscope.critical.limits import CRITICAL_LIMITS
from hopfscope.critical.polynomial_block import (
    DETERMINANT_NODES,
    PIECE_DEGREE,
    AxisRoot,
    PolynomialBlock,
    interpolate_block,
    reduction_of,
)
from hopfscope.delays.delay import Delays
from hopfscope.delays.transforms import DelayKind, after_shapes, delay_transform, transform_bound
from hopfscope.numerics.chebyshev import interpolation_matrix
from hopfscope.numerics.elimination import invert, loop_gains
from hopfscope.numerics.scalars import square
from hopfscope.numerics.tolerances import COINCIDENT
from hopfscope.roots.assembly import apply_mass, fill, subtract_term
from hopfscope.roots.instant import eliminated, without_instants

_RESOLVED_PHASE = 2.5
"""Five samples resolve a delayed term whose phase ωτ changes by no more than this over the box."""
_STEADY_DETERMINANT = 0.4
"""Values whose difference is below this fraction of their sum are too alike to have a zero between them."""
_NEARLY_AFFINE = 0.3
"""The chord method contracts if the slopes differ from those of the affine map by less than this fraction."""
_ABOVE_ZERO = 1e-4
"""`reduced` divides by ω, so the lowest samples lie this fraction of the box's height above 0."""
_CHORD_STEPS, _CHORD_TOLERANCE = 60, 1e-13
"""The chord method converges only linearly, and goes on until its steps are near rounding."""
_LOW_FREQUENCY = 1e-3
"""Below this fraction of the rate, the least height of a box no longer shrinks with its frequency."""
_FIRST_HEIGHT = 1.37
"""The lowest box ends at this multiple of the rate, which is unlikely to be the frequency of a root."""
_EIGENVALUE_NOISE = 1e3 * np.finfo(float).eps
"""The eigenvalues of a small matrix are trusted to this fraction of the largest."""
_STACK, _ROOTS_PER_CALL, _OPERATIONS_PER_CALL = 400, 256, 4e6
"""The stack holds one box for each halving. A call of compiled code returns after a moment's arithmetic."""
_FEW_BOXES, _MOST_BOXES, _MOST_UNDECIDED = 1_000, 2_000_000, 1024
"""Most searches end within a few boxes. One that passes either limit has met a root that stays on the axis."""


class _Box(NamedTuple):
    start: float
    width: float
    """The box reaches from s = start to start + width."""
    low: float
    height: float
    """The box reaches from ω = low to low + height."""


class _Action(IntEnum):
    """What is to be done with a box."""

    DROP = 0
    HALVE_WIDTH = 1
    HALVE_HEIGHT = 2
    RECORD = 3


class _Slices(NamedTuple):
    """The block at five evenly spaced s across a box, and at a sixth that the chord method moves."""

    matrices: Floats
    delays: Delays
    reduction: Reduction


@compiled(inline=True)
def _delays_on(slices: _Slices, index: int) -> Delays:
    """It is inlined, because a function that keeps no reference counts must not return an array."""
    return Delays(slices.delays.kinds, slices.delays.lengths[index])


@compiled(allocates=False)
def _value(slices: _Slices, index: int, omega: float) -> complex:
    return reduced(slices.matrices[index], _delays_on(slices, index), complex(0, omega), slices.reduction)


@compiled(allocates=False)
def _phase_changes(slices: _Slices, box: _Box, term: int) -> tuple[float, float]:
    """By how much the phase ωτ of one term changes over the box, along s and along ω."""
    kinds, lengths, spread, longest = slices.delays.kinds, slices.delays.lengths, 0.0, 0.0
    # A distributed delay changes with its shape too, and a shape has no term of its own.
    for j in range(term, term if kinds[term] == DelayKind.SHAPE else after_shapes(kinds, term)):
        least, most = math.inf, 0.0
        for a in range(5):
            least, most = min(least, lengths[a, j]), max(most, lengths[a, j])
        spread, longest = max(spread, most - least), max(longest, most)
    return (box.low + box.height) * spread, box.height * longest


@compiled(allocates=False)
def _is_fast(slices: _Slices, box: _Box, term: int) -> bool:
    """Whether a term turns too fast over the box to be sampled."""
    along_s, along_omega = _phase_changes(slices, box, term)
    return along_s + along_omega > _RESOLVED_PHASE


@compiled
def _slow_part(slices: _Slices, box: _Box, index: int, omega: float) -> tuple[complex, float]:
    """For S, which is Δ(iω) without its fast terms, the scaled det S and the largest loop gain of Σ_fast |S⁻¹M_j|."""
    matrices, delays, root = slices.matrices[index], _delays_on(slices, index), complex(0, omega)
    slow, size = slices.reduction.delta, matrices.shape[1]
    fill(matrices[:1], delays, root, slow)
    apply_mass(slow, slices.reduction.mass, root)
    for j in range(1, len(matrices)):
        if not _is_fast(slices, box, j):
            subtract_term(slow, matrices, j, delay_transform(delays.kinds, delays.lengths, j, root)[0])
    value, gains = scaled_determinant(slow.copy(), omega, slices.reduction.rates), np.zeros((size, size))
    invert(slow, np.empty(size, np.int64))
    for j in range(1, len(matrices)):
        # A distributed delay has faded by the lowest frequency of the box.
        fading = transform_bound(delays.kinds, delays.lengths, j, 0.0, box.low)
        for row in range(size if _is_fast(slices, box, j) else 0):
            for column in range(size):
                entry = 0j
                for inner in range(size):
                    entry += slow[row, inner] * matrices[j, inner, column]
                gains[row, column] += fading * math.sqrt(square(entry))
    return value, loop_gains(gains)[0]


@compiled(inline=True)
def _examine_fast(slices: _Slices, box: _Box) -> _Action:
    """Drop a box with fast terms if Δ is regular on it whatever their phases are, and else halve it.

    That holds where S is regular and every loop gain is below 1. It is tested on 3 × 3 points, with a margin of half
    the spread of the gains.
    """
    first, least, most = 0j, math.inf, 0.0
    for sample in range(9):
        value, gain = _slow_part(slices, box, 2 * (sample % 3), box.low + box.height * (sample // 3) / 2)
        first, least, most = value if sample == 0 else first, min(least, gain), max(most, gain)
        if not (abs(value - first) < _STEADY_DETERMINANT * abs(value + first) and most + (most - least) / 2 < 1):
            break
    else:
        return _Action.DROP
    along_s, along_omega = 0.0, 0.0
    for j in range(slices.delays.kinds.size):
        changes = _phase_changes(slices, box, j)
        along_s, along_omega = max(along_s, changes[0]), max(along_omega, changes[1])
    # If the test failed along s, a narrower box may pass it, and spare resolving many turns of the phase.
    is_too_wide = 0 < sample < 3 and box.width * along_omega > 10
    return _Action.HALVE_WIDTH if along_s > along_omega or is_too_wide else _Action.HALVE_HEIGHT


@compiled(allocates=False)
def _cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@compiled(allocates=False)
def _bends(samples: Complexes, direction: complex) -> tuple[float, float]:
    """The largest second differences along s and along ω of the component across `direction`."""
    along_s, along_omega = 0.0, 0.0
    for a in range(5):
        for b in range(1, 4):
            bend = samples[b - 1, a] - samples[b, a] - samples[b, a] + samples[b + 1, a]
            along_s = max(along_s, abs(_cross(direction, bend)))
            bend = samples[a, b - 1] - samples[a, b] - samples[a, b] + samples[a, b + 1]
            along_omega = max(along_omega, abs(_cross(direction, bend)))
    return along_s, along_omega


@compiled(allocates=False)
def _is_one_sided(samples: Complexes, direction: complex) -> bool:
    """Whether the function stays on one side of the line through 0 along `direction`."""
    least, most = math.inf, -math.inf
    for a in range(5):
        for b in range(5):
            side = _cross(direction, samples[a, b])
            least, most = min(least, side), max(most, side)
    if not (least > 0 or most < 0):
        return False
    along_s, along_omega = _bends(samples, direction)
    # A parabola dips by an eighth of its second difference, so this leaves a margin of four.
    return max(least, -most) > (along_s + along_omega) / 2


@compiled(allocates=False)
def _is_nearly_affine(samples: Complexes, by_s: complex, by_omega: complex) -> bool:
    """Whether every difference between neighbours is near that of the affine map, as seen through its inverse."""
    allowed = _NEARLY_AFFINE * abs(_cross(by_s, by_omega))
    for a in range(5):
        for b in range(4):
            for error in (
                4 * (samples[b + 1, a] - samples[b, a]) - by_s,
                4 * (samples[a, b + 1] - samples[a, b]) - by_omega,
            ):
                if not max(abs(_cross(error, by_s)), abs(_cross(error, by_omega))) < allowed:
                    return False
    return True


@compiled(inline=True)
def _chord_method(
    block: PolynomialBlock, slices: _Slices, box: _Box, value: complex, by_s: complex, by_omega: complex
) -> tuple[bool, float, float]:
    """Whether the method converges near the box from its middle, where it has this value, and to what (s, ω)."""
    area, across, up = _cross(by_s, by_omega), 0.5, 0.5
    for _ in range(_CHORD_STEPS):
        leftward, downward = _cross(value, by_omega) / area, _cross(by_s, value) / area
        across, up = across - leftward, up - downward
        s, omega = box.start + box.width * across, box.low + box.height * up
        move = max(abs(leftward) * box.width, abs(downward) * box.height / (box.low + box.height))
        if move < _CHORD_TOLERANCE or not (abs(across - 0.5) < 0.8 and abs(up - 0.5) < 0.8):
            break
        interpolate_block(block, s, slices.matrices[-1], slices.delays.lengths[-1])
        value = _value(slices, len(slices.matrices) - 1, omega)
    return move < COINCIDENT, s, omega


@compiled(inline=True)
def _examine(block: PolynomialBlock, slices: _Slices, box: _Box, samples: Complexes) -> tuple[_Action, AxisRoot]:
    """What is to be done with a box, and the root to record if there is one. `samples` is work space."""
    high, middle = box.low + box.height, AxisRoot(box.start + box.width / 2, box.low + box.height / 2, 0)
    for j in range(slices.delays.kinds.size):
        if _is_fast(slices, box, j):
            return _examine_fast(slices, box), middle

    for a in range(5):
        for b in range(5):
            samples[a, b] = _value(slices, a, max(box.low + box.height * b / 4, _ABOVE_ZERO * box.height))
    by_s, by_omega = samples[4, 2] - samples[0, 2], samples[2, 4] - samples[2, 0]
    for direction in (by_omega, by_s, 1 + 0j, 1j):
        if _is_one_sided(samples, direction):
            return _Action.DROP, middle

    if box.low > 0 and _is_nearly_affine(samples, by_s, by_omega):
        converged, s, omega = _chord_method(block, slices, box, samples[2, 2], by_s, by_omega)
        if converged:
            is_across = abs(s - middle.place) < box.width / 2 + COINCIDENT
            is_inside = is_across and abs(omega - middle.omega) < box.height / 2 + COINCIDENT * high
            root = AxisRoot(s, omega, 2 if _cross(by_s, by_omega) < 0 else -2)
            return _Action.RECORD if is_inside else _Action.DROP, root

    is_narrow, is_flat = box.width < COINCIDENT, box.height < COINCIDENT * max(high, _LOW_FREQUENCY * block.rate)
    if is_narrow and is_flat:
        return _Action.RECORD, middle
    real, imaginary = _bends(samples, 1j), _bends(samples, complex(high, 0))
    bends_along_s = real[0] + imaginary[0] > real[1] + imaginary[1]
    return _Action.HALVE_WIDTH if is_flat or (bends_along_s and not is_narrow) else _Action.HALVE_HEIGHT, middle


@compiled(allocates=False)
def _halve(stack: Floats, top: int, corner: int) -> None:
    """Replace the box stack[top] by its halves. `corner` is the column of its start (0), or of its low end (2)."""
    stack[top, corner + 1] /= 2
    for i in range(4):
        stack[top + 1, i] = stack[top, i]
    stack[top, corner] += stack[top, corner + 1]


@compiled
def _work_off(block: PolynomialBlock, stack: Floats, boxes: int, budget: int, found: Floats) -> tuple[int, int]:
    """Examine the `boxes` on the stack until `budget` are done or `found` is full. Both arrays hold tuples as rows.

    The result is how many boxes are left, and how many roots were found.
    """
    terms, size = block.matrices.shape[1], block.matrices.shape[2]
    delays = Delays(block.delays.kinds, np.zeros((6, terms)))
    slices = _Slices(np.zeros((6, terms, size, size)), delays, reduction_of(block))
    samples, sliced, count = np.empty((5, 5), np.complex128), (math.nan, math.nan), 0
    for _ in range(budget):
        if boxes == 0 or count == len(found):
            break
        top = boxes - 1
        box = _Box(stack[top, 0], stack[top, 1], stack[top, 2], stack[top, 3])
        if sliced != (box.start, box.width):
            sliced = (box.start, box.width)
            for a in range(5):
                interpolate_block(block, box.start + box.width * a / 4, slices.matrices[a], delays.lengths[a])
        action, root = _examine(block, slices, box, samples)
        if action == _Action.DROP:
            boxes -= 1
        # The stack fills up only if the samples are not numbers, and the box is then recorded as undecided.
        elif action == _Action.RECORD or boxes == len(stack):
            found[count, 0], found[count, 1], found[count, 2] = root.place, root.omega, root.change
            boxes, count = boxes - 1, count + 1
        else:
            _halve(stack, top, 0 if action == _Action.HALVE_WIDTH else 2)
            boxes += 1
    return boxes, count


def _first_boxes(block: PolynomialBlock) -> tuple[Floats, int]:
    """A stack of boxes whose heights grow geometrically up to the highest frequency of a root, and their number."""
    envelope = np.abs(eliminated(block.matrices, block.delays, block.mass)[0]).max(axis=0)
    top = highest_frequency(np.array([envelope, envelope.swapaxes(1, 2)])).min()
    stack, boxes, low = np.empty((_STACK, len(_Box._fields))), 0, 0.0
    while low < top and boxes < _STACK // 4:
        high = min(3 * low or _FIRST_HEIGHT * block.rate, top)
        stack[boxes], boxes, low = _Box(0, 1, low, high - low), boxes + 1, high
    return stack, boxes


def _stays_off_the_axis(block: PolynomialBlock) -> bool:
    """Whether the block has no delay, and each pair of its eigenvalues keeps further from the axis than it moves.

    The search is slow to show that for a pair whose damping is many orders of magnitude below its frequency.
    """
    if block.matrices[:, block.delays.lengths.any(axis=0)].any():
        return False
    sampled = np.tensordot(interpolation_matrix(PIECE_DEGREE, DETERMINANT_NODES), block.matrices.sum(axis=1), axes=1)
    roots = np.linalg.eigvals(without_instants(sampled, block.mass))
    roots = np.take_along_axis(roots, np.argsort(roots.imag, axis=1), axis=1)
    growth, noise = roots.real[:, (roots.imag > 0).any(axis=0)], _EIGENVALUE_NOISE * np.abs(roots).max()
    return bool((np.abs(growth).min(axis=0) > 3 * np.abs(np.diff(growth, axis=0)).max(axis=0) + noise).all())


def imaginary_roots(block: PolynomialBlock, work: Work) -> list[AxisRoot] | None:
    """The roots iω with ω > 0 on one piece, or None if the search had to be given up."""
    (stack, boxes), found, overhead = _first_boxes(block), np.empty((_ROOTS_PER_CALL, len(AxisRoot._fields))), 60
    budget = max(8, int(_OPERATIONS_PER_CALL / (block.matrices.shape[-1] ** 3 + overhead)))
    roots: list[AxisRoot] = []
    spent = undecided = 0
    while boxes and spent < _MOST_BOXES and undecided < _MOST_UNDECIDED:
        work.check()
        boxes, count = _work_off(block, stack, boxes, budget if spent else min(budget, _FEW_BOXES), found)
        if boxes and not spent and _stays_off_the_axis(block):
            return []
        roots += [AxisRoot(s, omega, int(change)) for s, omega, change in found[:count].tolist()]
        spent += budget if count < len(found) else count
        undecided = sum(not root.change for root in roots)
        CRITICAL_LIMITS.require("bifurcations", len(roots) - undecided, "The range is too wide: what it holds")
    return None if boxes else roots
