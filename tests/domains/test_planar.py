"""The linear analyses on a rectangle and a torus."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hopfscope
from hopfscope.core.errors import Refusal
from hopfscope.domains.rectangle import Rectangle
from tests.support.typed import typed

M, N = np.indices((60, 60)).reshape(2, -1)[:, 1:]


def brusselator(length, width, w=2.0, **flags):
    equations = {"p": "lap(p)/8 + 2 - (b + 1)*p + p^2*q", "q": "e*lap(q) + b*p - p^2*q"}
    return typed(equations, b=3.4, e=1, w=w) | {"domain": {"length": length, "width": width, **flags}}


def eigenvalues(length, width):
    return (np.pi * M / length) ** 2 + (np.pi * N / width) ** 2


def thresholds(length, width, e=1.0):
    """The value of b at which each of the modes (M, N) has a zero root."""
    return (1 + eigenvalues(length, width) / 8) * (1 + 4 / (e * eigenvalues(length, width)))


def pairs(chosen):
    return list(zip(M[chosen].tolist(), N[chosen].tolist(), strict=True))


def presented(result):
    """All its figures and tables as one text, once it has been through JSON unchanged."""
    text = result.model_dump_json()
    assert type(result).model_validate_json(text).model_dump_json() == text
    figures = [result.figure(name, cells="mode").to_dict() for name in result.figure_names()]
    return json.dumps([figures, [result.table(name) for name in result.table_names()], str(result)], default=str)


@pytest.mark.parametrize("ratio", [1, 1 / 3, 7.3, 1e-4])
def test_modes_are_in_order_with_ties_by_label_and_a_cut_off_holds_at_any_sizes(ratio):
    box, modes = Rectangle(2.0, 2 * ratio, proportions=(ratio,)), np.arange(Rectangle.last_mode + 50)
    rises = np.diff(box.eigenvalue(modes)) / box.eigenvalue(modes[1:])
    assert rises.min() > -1e-14
    assert all(box.label(k) < box.label(k + 1) for k in np.flatnonzero(rises < 1e-14)[:300])
    assert [box.index(box.label(k)) for k in (0, 1, 77, Rectangle.last_mode)] == [0, 1, 77, Rectangle.last_mode]
    for other in (box, box.with_sizes([5.0, ratio]), box.with_sizes([0.3, 4 * ratio])):
        for level in other.eigenvalue(np.array([3, 500, 8000])) * 1.001:
            assert other.eigenvalue(int(other.mode_at(level)) + 1 + modes).min() > level


@pytest.mark.parametrize(("length", "width"), [(3, 2), (2, 2), (0.4, 9)])
def test_stability_lists_the_unstable_pairs(length, width):
    result = hopfscope.stability(brusselator(length, width))
    expected = pairs(thresholds(length, width) < 3.4)
    assert sorted(entry.mode for entry in result.modes if entry.unstable_roots) == expected
    assert (result.unstable_roots, result.unresolved) == (len(expected), [])
    assert str(result.leading.mode) in presented(result)


def test_a_flag_chooses_another_domain_whose_modes_are_multiple():
    result = hopfscope.stability(brusselator(6, 4, periodic=True))
    assert result.unstable_roots == ((1 + (M > 0)) * (1 + (N > 0))) @ (thresholds(3, 2) < 3.4)


def test_a_far_cut_off_needs_no_list_of_the_modes_below_it():
    equations = {"p": "lap(p) + 2*q - 3*p - p^3", "q": "1e-6*lap(q) + q - 2*p"}
    model = typed(equations) | {"domain": {"length": 60, "width": 60}}
    with pytest.raises(Refusal, match="band of unstable modes"):
        hopfscope.stability(model)
    model["equations"] = {"p": "1e-6*lap(p) + 2*q - p - p^3", "q": "1e-6*lap(q) - q - 2*p"}
    result = hopfscope.stability(model)
    assert (result.verdict, result.unresolved) == ("stable", [])
    assert max(result.cutoff) == pytest.approx(1000 * 60 / np.pi, rel=1e-3)


def test_the_other_analyses_of_one_point_name_pairs():
    model = typed({"p": "0.3*lap(p) + p*(1 - p(t - lag))"}, lag=1) | {"domain": {"length": 5, "width": 3}}
    crossings = hopfscope.crossings(model, delays=["lag"])
    crossing = sorted(entry.mode for entry in crossings.modes if entry.frequencies)
    assert crossing == [(0, 0), *pairs(0.3 * eigenvalues(5, 3) < 1)]
    dispersion = hopfscope.dispersion(model, up_to=3)
    assert sorted(entry.mode for entry in dispersion.modes) == [(0, 0), *pairs(eigenvalues(5, 3) < 9)]
    characteristic = hopfscope.characteristic(model)
    assert [entry.mode for entry in characteristic.modes] == [(0, 0), (1, 0), (0, 1), (1, 1)]
    assert all("(1, 1)" in presented(result) for result in (crossings, dispersion, characteristic))


@pytest.mark.parametrize(("length", "width"), [(2, 2), (0.9, 2.7)])
def test_modes_with_one_eigenvalue_are_two_bifurcations_at_one_value(length, width):
    result = hopfscope.scan(brusselator(length, width), vary=("b", 2, 3.6))
    values = thresholds(length, width)
    expected = sorted(zip(values[values < 3.6].round(9), pairs(values < 3.6), strict=True))
    assert [point.mode for point in result.bifurcations] == [mode for _, mode in expected]
    assert_allclose([point.value for point in result.bifurcations], [value for value, _ in expected], rtol=1e-8)
    assert [point.on_boundary for point in result.bifurcations] == [value == expected[0][0] for value, _ in expected]
    assert result.branch.unstable_roots == [(values < b + 1e-7).sum() for b in result.branch.value]
    assert not result.unresolved
    for point in result.bifurcations:
        twins = [str(other.mode) for other in result.bifurcations if other is not point and other.value == point.value]
        form = point.normal_form
        assert (form.cubic is None and " and ".join(twins) in form.note) if twins else form.cubic
    assert str(expected[0][1]) in presented(result)


def test_a_scan_along_one_size_follows_each_pair_as_their_order_changes():
    result = hopfscope.scan(brusselator(2.1, "w"), vary=("w", 0.5, 4))
    changes = np.diff([thresholds(2.1, w) < 3.4 for w in np.linspace(0.5, 4, 400)], axis=0)
    assert sorted(point.mode for point in result.bifurcations) == sorted(pairs(np.nonzero(changes)[1]))
    for point in result.bifurcations:
        (at,) = np.flatnonzero((point.mode[0] == M) & (point.mode[1] == N))
        assert thresholds(2.1, point.value)[at] == pytest.approx(3.4, rel=1e-8)
    assert not result.unresolved
    first = result.bifurcations[0]
    near = [hopfscope.stability(brusselator(2.1, first.value + step), modes=20) for step in (-1e-5, 1e-5)]
    low, high = (next(entry.roots[0].re for entry in one.modes if entry.mode == first.mode) for one in near)
    assert first.normal_form.linear.re == pytest.approx((high - low) / 2e-5, rel=1e-5)


def test_a_map_along_one_size_counts_every_cell_and_names_the_leading_pair():
    result = hopfscope.map(brusselator(1.3, "w"), x=("b", 2, 3.3, 14), y=("w", 0.4, 2.5, 12), normal_forms=False)
    assert result.unstable_roots.tolist() == [[(thresholds(1.3, w) < b).sum() for b in result.x] for w in result.y]
    assert not result.unresolved
    for j, i in np.argwhere(result.unstable_roots > 0):
        mu, b = eigenvalues(1.3, result.y[j]), result.x[i]
        trace, determinant = b - 5 - 9 * mu / 8, mu * (thresholds(1.3, result.y[j]) - b)
        leader = np.argmax(trace + np.emath.sqrt(trace**2 - 4 * determinant).real)
        assert result.mode_labels[result.leading_mode[j, i]] == (M[leader], N[leader])
    for curve in result.curves:
        (at,) = np.flatnonzero((curve.mode[0] == M) & (curve.mode[1] == N))
        assert_allclose([thresholds(1.3, w)[at] for w in curve.y], curve.x, rtol=1e-7)
    assert str(result.points[0].modes[0]) in presented(result)


def test_coincident_curves_do_not_meet_each_other_but_each_meets_a_third():
    result = hopfscope.map(brusselator(1.5, 1.5), x=("b", 2, 4.2, 13), y=("e", 0.5, 2, 11), normal_forms=False)
    assert not result.unresolved
    assert all(sorted(point.modes[0]) != sorted(point.modes[1]) for point in result.points)
    corners = {point.modes for point in result.points if point.on_boundary}
    assert corners == {((0, 1), (1, 1)), ((1, 0), (1, 1))}
    for curve in (curve for curve in result.curves if curve.type == "turing"):
        is_first = [b < thresholds(1.5, 1.5, e).min() + 1e-7 for b, e in zip(curve.x, curve.y, strict=True)]
        assert curve.on_boundary == is_first


def test_locate_takes_pairs_and_a_coincident_mode_on_the_axis_is_not_unstable():
    result = hopfscope.locate(brusselator(2, 2), conditions=[{"type": "turing", "mode": [2, 1]}], free=["b"])
    values = thresholds(2, 2)
    (value,) = values[(M == 2) & (N == 1)]
    assert (result.parameters["b"], result.roots[0].mode) == (pytest.approx(value), (2, 1))
    assert result.unstable_roots == (values < value - 1e-9).sum()


@pytest.mark.parametrize(
    ("model", "mode", "cause"),
    [
        (brusselator(2, 2), 3, "is a pair such as"),
        (brusselator(2, 2), [900, 900], "past the limit"),
        (brusselator(2, 2) | {"domain": {"length": 2}}, [1, 1], "one whole number"),
        (brusselator(2, -1), [1, 1], "width is -1"),
        (brusselator(2, "p"), [1, 1], "the width may depend on parameters"),
        (brusselator(2, 2) | {"domain": {"length": 2, "periodic": True}}, [1, 1], "one whole number"),
    ],
)
def test_a_bad_label_or_size_is_refused_by_name(model, mode, cause):
    with pytest.raises(Refusal, match=cause):
        hopfscope.locate(model, conditions=[{"type": "turing", "mode": mode}], free=["b"])


def test_a_figure_draws_coincident_curves_once():
    result = hopfscope.map(brusselator(1.5, 1.5), x=("b", 2, 4.2, 5), y=("e", 0.5, 2, 5), normal_forms=False)
    traces = result.figure().to_dict()["data"]
    drawn = {result.curves[trace["meta"]["index"]].mode for trace in traces if trace["meta"]["kind"] == "curve"}
    assert drawn == {tuple(sorted(curve.mode)) for curve in result.curves} != {curve.mode for curve in result.curves}


def test_locate_says_that_conditions_on_coincident_modes_are_one():
    conditions = [{"type": "turing", "mode": mode} for mode in ([1, 2], [2, 1])]
    with pytest.raises(Refusal, match="one and the same"):
        hopfscope.locate(brusselator(2, 2), conditions=conditions, free=["b", "e"])
