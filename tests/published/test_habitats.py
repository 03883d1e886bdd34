"""What the captions of the gallery's habitats say."""

import numpy as np
import pytest
from scipy.optimize import brentq

from hopfscope.models.catalogue import builtin_file

pytestmark = pytest.mark.xdist_group("published")


@pytest.fixture
def shown(answers):
    """The answer of an example, which is whole, and its caption."""

    def answer(model, title):
        (example,) = (example for example in builtin_file(model).examples if example.title == title)
        result = answers(example.analysis, {"model": model, **example.request})
        assert (result.unresolved, result.warnings) == ([], [])
        return result, example.caption

    return answer


def hopf_points(result):
    points = [point for point in result.bifurcations if point.type == "hopf"]
    assert {point.normal_form.criticality for point in points} == {"supercritical"}
    return points


def stable_cells(plane):
    """How many there are in each column. They must all lie below the unstable ones."""
    is_stable = plane.unstable_roots == 0
    assert (is_stable[:-1] >= is_stable[1:]).all()
    return is_stable.sum(axis=0)


def test_the_hostile_patch(shown):
    point, _ = shown("hostile-patch", "The hump and the empty patch")
    assert (point.verdict, len(point.equilibria), point.leading.root.im > 0) == ("stable", 2, True)
    sizes, caption = shown("hostile-patch", "The critical patch size")
    assert [point.value for point in sizes.bifurcations] == pytest.approx([np.pi / 2, np.pi])
    assert f"= {sizes.stable_intervals[0][1]:.3f}." in caption
    plane, _ = shown("hostile-patch", "Where a population can invade")
    assert np.array_equal(plane.unstable_roots == 0, plane.y[:, None] < 0.5 * (np.pi / plane.x) ** 2)
    delays, caption = shown("hostile-patch", "The delay makes the hump oscillate")
    assert f"τ = {hopf_points(delays)[0].value:.3f}," in caption
    plane, _ = shown("hostile-patch", "Size against delay")
    cells, has_hump = stable_cells(plane), plane.x > np.pi / 2
    assert np.array_equal(cells > 0, has_hump)
    assert (np.diff(cells[has_hump]) <= 0).all()
    assert cells[-1] < cells.max() / 2
    diagram, _ = shown("hostile-patch", "The cycle of the hump")
    (cycle,) = (branch for branch in diagram.branches if branch.type == "orbit")
    assert all(point.stable for point in cycle.points)
    assert (np.diff([(point.value, point.period) for point in cycle.points], axis=0) > 0).all()


def test_the_river(shown):
    def mismatch(q, d=0.3, r=1.5, length=3):
        """Zero where e^(qx/2d)·cos(kx − φ), with no growth, meets both conditions."""
        k = np.sqrt(4 * d * r - q * q) / (2 * d)
        return k * length - 2 * np.arctan(q / (2 * d * k))

    flows, caption = shown("river", "Washout")
    (washout,) = flows.bifurcations
    assert washout.value == pytest.approx(brentq(mismatch, 0.1, 1.34), rel=1e-6)
    assert f"q = {washout.value:.3f}," in caption
    assert (np.diff(flows.branch.state["u"]) < 0).all()
    point, _ = shown("river", "Crowded toward the mouth")
    profile = point.profile.values["u"]
    assert (point.verdict, (np.diff(profile) > 0).all(), profile[-1] > 3 * profile[0]) == ("stable", True, True)
    delays, caption = shown("river", "Two ways to oscillate")
    assert " and ".join(f"τ = {point.value:.3f}" for point in hopf_points(delays)) + "." in caption
    cells = stable_cells(shown("river", "Flow against delay")[0])
    assert (np.diff(cells) >= 0).all()
    assert cells[-1] > 2 * cells[0]


def test_the_uneven_habitat(shown):
    point, _ = shown("uneven-habitat", "More than the resource would carry")
    assert point.state["u"] > 1.01
    assert point.profile.values["u"][-1] > 2 * 0.2
    delays, caption = shown("uneven-habitat", "The rich end oscillates first")
    (hopf,) = hopf_points(delays)
    assert f"τ = {hopf.value:.3f}," in caption
    shape = hopf.eigenfunction
    assert shape.x[np.hypot(shape.re["u"], shape.im["u"]).argmax()] < 0.1
    plane, _ = shown("uneven-habitat", "Unevenness against delay")
    cells = stable_cells(plane)
    assert cells[0] == (plane.y < np.pi / 2).sum() > 2 * cells[-1]
    assert (np.diff(cells[plane.x > 0.2]) <= 0).all()


def test_the_reactor(shown):
    window, caption = shown("tubular-reactor", "A window of oscillation")
    low, high = (point.value for point in hopf_points(window))
    assert f"Da = {low:.4f} and Da = {high:.4f}." in caption
    assert np.ravel(window.stable_intervals) == pytest.approx([0.14, low, high, 0.2])
    assert [point.type for point in window.bifurcations].count("fold") == 2
    # The rightmost root gains a node near the end, and its curve is not joined to that of another.
    assert max(np.abs(np.diff(curve.rate)).max() for curve in window.growth if curve.mode == 1) < 2
    point, _ = shown("tubular-reactor", "The hot spot")
    concentration, temperature = point.profile.values.values()
    assert (point.verdict, concentration[-1] < 0.1) == ("stable", True)
    assert temperature.max() > temperature[[0, -1]].max() + 0.01
    run, caption = shown("tubular-reactor", "A reactor that pulses")
    assert f"period {run.pattern.period:.2f}." in caption


def test_the_vegetation_bands(shown):
    plane, _ = shown("vegetation-bands", "Rainfall against runoff")
    is_banded = plane.unstable_roots > 0
    assert (is_banded[:-1] >= is_banded[1:]).all()
    assert (is_banded[:, 1:] >= is_banded[:, :-1]).all()
    assert is_banded[:, -1].sum() > is_banded[:, 0].sum()
    run, _ = shown("vegetation-bands", "Bands that climb")
    assert (run.pattern.type, run.pattern.mode, run.pattern.speed > 0) == ("travelling-wave", 4, True)
    rains, _ = shown("vegetation-bands", "The onset of bands")
    assert (rains.bifurcations[-1].mode, rains.bifurcations[-1].on_boundary) == (4, True)
    assert all(point.type == "hopf" and point.speed > 0 for point in rains.bifurcations)
    diagram, _ = shown("vegetation-bands", "The branch of four bands")
    (wave,) = (branch for branch in diagram.branches if branch.type == "orbit")
    assert (wave.mode, wave.wave, all(point.stable for point in wave.points)) == (4, "travelling", True)
    assert (np.diff([(-point.value, point.max["n"]) for point in wave.points], axis=0) > 0).all()
