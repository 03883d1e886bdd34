"""The check of curves against cells, on a grid of 11 × 11 nodes with two unstable roots left of a vertical line."""

from types import SimpleNamespace

import numpy as np

from hopfscope.analyses.map.count_check import RootCountCheck
from hopfscope.analyses.map.grid import MapGrid
from hopfscope.spectrum.batch import NO_VALUE
from hopfscope.spectrum.blocks import UNIFORM

GRID = MapGrid(11, 11)


def upward(x, top=1.0):
    return np.array([[x, 0.0], [x, top]])


def check_with(last_unstable_column, uncounted=np.s_[:0]):
    totals = np.tile(2 * (np.arange(11) <= last_unstable_column), (11, 1))
    edges = GRID.borders(totals > 0)
    verdicts, totals[uncounted] = (totals > 0).astype(int), NO_VALUE
    plane = SimpleNamespace(grid=GRID, layers=SimpleNamespace(total=totals, verdict=verdicts))
    return RootCountCheck(plane, {UNIFORM: (edges, np.full(len(edges), -2))})


def unexplained(check):
    """The row, the first column and the last column of each span."""
    rows, columns = GRID.node(check.unexplained(UNIFORM))
    return np.column_stack([rows[:, 0], columns]).tolist()


def test_a_curve_explains_the_edges_that_it_crosses():
    check = check_with(4)
    assert unexplained(check) == [[row, 4, 5] for row in range(11)]
    check.add_curve(UNIFORM, upward(0.45, top=0.85), 2)
    assert unexplained(check) == [[9, 4, 5], [10, 4, 5]]


def test_a_curve_in_the_wrong_direction_explains_nothing():
    check = check_with(4)
    check.add_curve(UNIFORM, upward(0.45)[::-1], 2)
    assert len(unexplained(check)) == 11


def test_a_node_next_to_a_curve_may_lie_on_either_side():
    for column in (4, 5):
        check = check_with(column)
        check.add_curve(UNIFORM, upward(0.50001), 2)
        assert unexplained(check) == []


def test_a_span_leads_past_an_ambiguous_node():
    check = check_with(4)
    check.add_curve(UNIFORM, upward(0.50001), 1)
    assert unexplained(check) == [[row, 4, 6] for row in range(11)]


def test_nothing_is_compared_across_a_limit_curve_or_at_a_node_without_a_count():
    check = check_with(4, uncounted=np.s_[10, 5])
    check.add_limit_curve(upward(0.42, top=0.85))
    assert unexplained(check) == [[9, 4, 5]]


def test_nothing_is_compared_at_an_ambiguous_node_on_the_border():
    for x in (0.00001, 0.99999):
        check = check_with(10)
        check.add_curve(UNIFORM, upward(x), 2)
        assert unexplained(check) == []


def test_a_block_with_neither_cells_nor_curves_is_explained():
    assert check_with(4).unexplained((3,)).shape == (0, 2)
