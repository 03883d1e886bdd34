"""Unstable roots counted for many points and modes at once.

One certified count serves a whole box: a run of neighbouring points times a range of modes. Where it fails, because a
root comes near the axis somewhere in the box, the box is halved. The work therefore grows with the length of the
bifurcation curves rather than with the area of a map, and with the logarithm of the number of modes.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.compiling import compiled
from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.delays.delay import Delays
from hopfscope.roots.assembly import Scratch, Terms, scratch_for
from hopfscope.roots.polish import NONE_YET, Wanted, gather_roots
from hopfscope.roots.polynomial import BOUNDS, count_polynomial
from hopfscope.roots.winding import Uncertainty, count_roots
from hopfscope.spectrum.tables import TermTable

_TRACKING_TOLERANCE, _TRACKING_LEEWAY = 5e-4, 1e-2
"""Tracked roots only rank the modes. After a last step of this length their error is below this fraction of it."""
_MOST_MODES = 2**40
"""More boxes than could ever be counted, and few enough that their number fits an integer."""


class BoxCounts(NamedTuple):
    """What `count_boxes` fills in. It starts with zeros."""

    wavenumbers: Floats
    """The relative wave numbers of the modes that `counts` has room for. Past them, each index spans one more unit."""
    counts: NDArray[np.int32]
    """counts[mode, point] is a `NoCount` where the count could not be certified."""
    beyond: NDArray[np.bool_]
    """The points with an unstable mode that `counts` has no room for."""


class Stretching(NamedTuple):
    """How the squared relative wave number r² of a mode depends on the proportions of a domain with several sizes.

    It is Σ_a factors[point, a]·squares[mode, a]. For a domain with one size both arrays are empty.
    No factor is below 1, so the modes that there is no room for still lie past the last of the `wavenumbers`.
    """

    factors: Floats
    squares: Floats


@compiled(allocates=False)
def _enclose(rows: Floats, slack: Floats, cutoffs: Integers, hull: Floats, highest: Integers) -> None:
    """Fill a binary tree over the points, with node m above 2m and 2m + 1. hull[m] bounds the rows below node m."""
    leaves = len(highest) // 2
    for point in range(leaves):
        source = min(point, len(rows) - 1)
        highest[leaves + point] = cutoffs[point] if point == source else -1
        for q in range(rows.shape[1]):
            hull[leaves + point, 0, q] = hull[leaves + point, 1, q] = rows[source, q]
        for q in range(slack.shape[1]):
            hull[leaves + point, 0, q] -= slack[source, q]
            hull[leaves + point, 1, q] += slack[source, q]
    for node in range(leaves - 1, 0, -1):
        highest[node] = max(highest[2 * node], highest[2 * node + 1])
        for q in range(rows.shape[1]):
            hull[node, 0, q] = min(hull[2 * node, 0, q], hull[2 * node + 1, 0, q])
            hull[node, 1, q] = max(hull[2 * node, 1, q], hull[2 * node + 1, 1, q])


@compiled(allocates=False)
def _squared_span(wavenumbers: Floats, first: int, last: int) -> tuple[float, float]:
    """The least and the greatest square of a relative wave number in a range of modes."""
    room = len(wavenumbers)
    low = wavenumbers[first] if first < room else wavenumbers[room - 1] + (first - room)
    high = wavenumbers[last] if last < room else wavenumbers[room - 1] + (last - room + 1)
    return low * low, high * high


@compiled(allocates=False)
def _stretched_span(
    wavenumbers: Floats, squares: Floats, factors: Floats, first: int, last: int
) -> tuple[float, float]:
    """The same over points whose least and greatest factors of `Stretching` are factors[0] and factors[1]."""
    low, high = _squared_span(wavenumbers, first, last) if last >= len(squares) else (math.inf, 0.0)
    for mode in range(first, min(last + 1, len(squares))):
        least, greatest = 0.0, 0.0
        for a in range(squares.shape[1]):
            least += factors[0, a] * squares[mode, a]
            greatest += factors[1, a] * squares[mode, a]
        low, high = min(low, least), max(high, greatest)
    return low, high


@compiled(allocates=False)
def _enclose_box(table: TermTable, hull: Floats, span: tuple[float, float], terms: Floats, lengths: Floats) -> None:
    """Write the centre (index 0) and the radius (index 1) of the terms and of the delays over a box.

    A determinant may be divided by any power of r². The power that weighs most in its constant coefficients is taken
    out, so that a wide range of fine modes is still a narrow family.
    """
    size, count, (small, large) = terms.shape[1], lengths.shape[1], span
    runs = (hull.shape[1] - count) // size
    at_first, at_last, heaviest = 1.0, 1.0, 0.0
    for b in range(runs if table.is_expanded and small < large else 0):
        weight = 0.0
        for q in range(b * size, (b + 1) * size, table.shape[2]):
            weight += abs(hull[0, q]) + abs(hull[1, q])
        if weight * small**b > heaviest:
            at_first, at_last, heaviest = 1 / small**b, 1 / large**b, weight * small**b
    for q in range(size):
        terms[0, q], terms[1, q] = 0.0, 0.0
    for b in range(runs):
        for q in range(size):
            low, high = hull[0, np.uint32(b * size + q)], hull[1, np.uint32(b * size + q)]
            low, high = min(low * at_first, low * at_last), max(high * at_first, high * at_last)
            terms[0, q] += (low + high) / 2
            terms[1, q] += (high - low) / 2
        at_first, at_last = at_first * small, at_last * large
    for t in range(count):
        low, high = hull[0, runs * size + t], hull[1, runs * size + t]
        lengths[0, t], lengths[1, t] = (low + high) / 2, (high - low) / 2


@compiled(allocates=False)
def _count_box(table: TermTable, terms: Floats, lengths: Floats, steps: int, bounds: Floats, scratch: Scratch) -> int:
    """The count that holds in the whole of an enclosed box, or a `NoCount`."""
    delays = Delays(table.kinds, lengths[0])
    if table.is_expanded:
        return count_polynomial(terms[0], delays, terms[1], lengths[1], steps, bounds)
    for t in range(1, terms.shape[1]):
        for i in range(terms.shape[2]):
            for k in range(terms.shape[3]):
                terms[1, 0, i, k] += terms[1, t, i, k]
    return count_roots(terms[0], delays, Uncertainty(terms[1, 0], lengths[1]), 0.0, steps, scratch)


@compiled(allocates=False)
def _record(out: BoxCounts, count: int, start: int, stop: int, first: int, last: int) -> None:
    for point in range(start, stop):
        out.beyond[point] |= last >= len(out.counts)
    for mode in range(first, min(last + 1, len(out.counts))):
        for point in range(start, stop):
            out.counts[mode, point] = count


@compiled
def count_boxes(
    table: TermTable,
    first_mode: int,
    cutoffs: Integers,
    stretching: Stretching,
    steps: int,
    scratch: Scratch,
    out: BoxCounts,
) -> int:
    """Count the modes from `first_mode` to cutoffs[point], and return one more than the highest that was recorded."""
    points, leaves = len(table.rows), 1
    for _ in range(32):
        leaves *= 2 if leaves < points else 1
    hull, highest = np.empty((2 * leaves, 2, table.rows.shape[1])), np.empty(2 * leaves, np.int64)
    _enclose(table.rows, table.slack, cutoffs, hull, highest)
    squares, factors = stretching.squares, np.empty((2 * leaves, 2, stretching.factors.shape[1]))
    if len(squares):
        _enclose(stretching.factors, np.empty((points, 0)), cutoffs, factors, highest)
    terms, lengths = np.empty((2, table.shape[0], table.shape[1], table.shape[2])), np.empty((2, table.shape[0]))
    flat, bounds = terms.reshape(2, terms.size // 2), np.empty((table.shape[2], BOUNDS))
    # Each box that waits is a node of the tree, the number of points below it, and a first and a last mode.
    stack, depth, top = np.empty((256, 4), np.int64), 1, 0
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3] = 1, leaves, first_mode, highest[1]
    # The boxes form a binary tree, whose leaves each hold at least one point and one mode.
    for _ in range(2 * leaves * (min(max(highest[1], 0), _MOST_MODES) + 1)):
        if not depth:
            break
        depth -= 1
        node, width, first = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        last, start = min(stack[depth, 3], highest[node]), node * width - leaves
        if first > last or (width == 1 and out.beyond[start]):
            continue
        by_mode = last > (1.25 if first < 16 else 2.0) * first
        if not by_mode:
            span = _stretched_span(out.wavenumbers, squares, factors[node], first, last)
            _enclose_box(table, hull[node], span, flat, lengths)
            count = _count_box(table, terms, lengths, steps, bounds, scratch)
            if count == 0:
                continue
            if count > 0 or (width == 1 and first == last):
                _record(out, count, start, min(start + width, points), first, last)
                top = max(top, min(last + 1, len(out.counts))) if first < len(out.counts) else top
                continue
            by_mode = width == 1
            if first < last and width > 1:
                # If one mode alone can be certified over these points, it is the range of modes that is too wide.
                span = _stretched_span(out.wavenumbers, squares, factors[node], last, last)
                _enclose_box(table, hull[node], span, flat, lengths)
                by_mode = _count_box(table, terms, lengths, steps, bounds, scratch) >= 0
        middle = min(int(math.sqrt(float(first) * last)), last - 1)
        for half in range(2):
            if by_mode:
                stack[depth, 0], stack[depth, 1] = node, width
                stack[depth, 2], stack[depth, 3] = (middle + 1, last) if half else (first, middle)
            else:
                stack[depth, 0], stack[depth, 1] = 2 * node + half, width // 2
                stack[depth, 2], stack[depth, 3] = first, last
            depth += 1
    return top


class TrackingSpace(NamedTuple):
    """The work space of `track_rightmost`."""

    terms: Terms
    flat: Floats
    """The coefficients of those terms, seen as one row."""
    roots: Complexes
    scratch: Scratch

    @staticmethod
    def of(table: TermTable, size: int, most_roots: int) -> "TrackingSpace":
        terms = Terms(np.empty(table.shape), Delays(table.kinds, np.empty(table.shape[0])), table.is_expanded)
        # The few entries to spare keep roots that have just become stable, and may come back.
        roots = np.empty(most_roots + 4, dtype=np.complex128)
        return TrackingSpace(terms, terms.coefficients.reshape(-1), roots, scratch_for(size))


@compiled(allocates=False)
def track_rightmost(
    table: TermTable, squares: Floats, counts: NDArray[np.int32], space: TrackingSpace, out: Complexes
) -> None:
    """Set out[point] to the rightmost root of one mode wherever counts[point] > 0, or to NaN if it is not certain.

    The unstable roots are carried from point to point by Newton's method. There are as many as were counted, so the
    rightmost of them is the rightmost of all. squares[point] is r² for the mode.
    """
    terms, flat, roots, scratch = space
    lengths = terms.delays.lengths
    size, seeds = len(flat), NONE_YET
    runs = (table.rows.shape[1] - len(lengths)) // size
    for point in range(len(table.rows)):
        if counts[point] <= 0:
            continue
        for q in range(size):
            value = 0.0
            for b in range(runs - 1, -1, -1):
                value = value * squares[point] + table.rows[point, np.uint32(b * size + q)]
            flat[q] = value
        for t in range(len(lengths)):
            lengths[t] = table.rows[point, runs * size + t]
        wanted = Wanted(NONE_YET + counts[point], 0.0, _TRACKING_TOLERANCE, _TRACKING_LEEWAY)
        found, seeds, is_complete = gather_roots(terms, wanted, roots, seeds, scratch)
        best = roots[0]
        for root in roots[:found]:
            best = root if root.real > best.real else best
        out[point] = best if is_complete else np.nan
