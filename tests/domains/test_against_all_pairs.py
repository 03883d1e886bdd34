"""The linear analyses on the three domains, against the roots of every pair, each found by collocation."""

from functools import cache

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import jnp_zeros

import hopfscope
from hopfscope.critical.limits import CRITICAL_LIMITS
from hopfscope.domains.disk import Disk

HIGHEST = 7.0
"""No wave number above this is unstable in any of these models."""


@cache
def disk_zeros():
    return {(n, m): zero for n in range(64) for m, zero in enumerate([0.0] * (n == 0) + jnp_zeros(n, 21).tolist())}


def modes_of(domain, highest=HIGHEST):
    """Each label with its eigenvalue and its multiplicity."""
    if "radius" in domain:
        found = {label: ((zero / domain["radius"]) ** 2, 1 + (label[0] > 0)) for label, zero in disk_zeros().items()}
    else:
        is_torus = domain.get("periodic", False)
        along, across = (np.pi * (1 + is_torus) / domain[size] for size in ("length", "width"))
        found = {
            (m, n): ((m * along) ** 2 + (n * across) ** 2, 2 ** (is_torus * ((m > 0) + (n > 0))))
            for m, n in np.ndindex(int(highest / along) + 1, int(highest / across) + 1)
        }
    return {label: entry for label, entry in found.items() if entry[0] < highest**2}


def roots_of(present, past, delay, nodes=12):
    if not np.any(past):
        return np.linalg.eigvals(present)
    x, weights = (
        np.cos(np.pi * np.arange(nodes + 1) / nodes),
        np.r_[2, np.ones(nodes - 1), 2] * (-1) ** np.arange(nodes + 1),
    )
    slopes = np.outer(weights, 1 / weights) / (x[:, None] - x + np.eye(nodes + 1))
    generator = np.kron((slopes - np.diag(slopes.sum(axis=1))) * 2 / delay, np.eye(2))
    generator[:2] = np.hstack([present, np.zeros((2, 2 * nodes - 2)), past])
    return np.linalg.eigvals(generator)


# The equations about u = v = 1, and for the eigenvalue μ the matrices of the present and of the past.
KINDS = {
    "delay": (
        ("0.1*lap(u) + p*u*(1 - u(t - 1))", "lap(v) + u - v"),
        lambda mu, p: ([[-0.1 * mu, 0], [1, -1 - mu]], [[-p, 0], [0, 0]]),
    ),
    "taxis": (
        ("lap(u) - 2*p*div(u*grad(v)) + u*(1 - u)", "lap(v) + u - v"),
        lambda mu, p: ([[-1 - mu, 2 * p * mu], [1, -1 - mu]], 0),
    ),
    "cross-diffusion": (
        ("lap(u*(1 + 0.2*v)) + p*(u - 1) - 3*(v - 1)", "lap(v*(9 + u)) + 4*(u - v)"),
        lambda mu, p: ([[p - 1.2 * mu, -3 - 0.2 * mu], [4 - mu, -4 - 10 * mu]], 0),
    ),
    "memory": (
        ("0.3*lap(u) + 0.15*div(u*grad(u(t - 1))) + p*u*(1 - u(t - 1))", "lap(v) + u - v"),
        lambda mu, p: ([[-0.3 * mu, 0], [1, -1 - mu]], [[-p - 0.15 * mu, 0], [0, 0]]),
    ),
    "mean": (
        ("0.5*lap(u) + u*((p - 2)*(u - 1) + 5*(1 - mean(u)))", "lap(v) + u - v"),
        lambda mu, p: ([[p - 2 - 0.5 * mu - 5 * (mu == 0), 0], [1, -1 - mu]], 0),
    ),
    "conservation": (
        ("lap(u) - p*div(u*grad(v))", "lap(v) + u - v"),
        lambda mu, p: ([[-mu - (mu == 0), p * mu], [1, -1 - mu]], 0),
    ),
    "immobile": (
        ("0.4*lap(u) + (p - 0.5)*(u - 1) - 3*(v - 1)", "u - v"),
        lambda mu, p: ([[p - 0.5 - 0.4 * mu, -3], [1, -1]], 0),
    ),
}


def random_domain(random, shape):
    length, width = random.uniform(2.5, 5, 2)
    return {
        "rectangle": {"length": length, "width": width},
        "square": {"length": length, "width": length},
        "strip": {"length": 3 * length, "width": 1e-6 * width},
        "torus": {"length": 2 * length, "width": 2 * length, "periodic": True},
        "disk": {"radius": 0.6 * length},
    }[shape]


def model_of(kind, domain, p=1.0):
    return {"equations": dict(zip("uv", KINDS[kind][0], strict=True)), "parameters": {"p": p, "w": 1}, "domain": domain}


def spectra(kind, domain, p):
    return {label: roots_of(*KINDS[kind][1](mu, p), 1) for label, (mu, _) in modes_of(domain).items()}


def counts(kind, domain, p):
    """The unstable roots of each unstable mode, with its multiplicity."""
    modes = modes_of(domain)
    found = {label: modes[label][1] * int((roots.real > 0).sum()) for label, roots in spectra(kind, domain, p).items()}
    return {label: count for label, count in found.items() if count}


ONE = {"equilibrium": {"u": 1, "v": 1}}


@pytest.mark.parametrize("shape", ["rectangle", "square", "strip", "torus", "disk"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_point_and_a_scan_have_the_roots_of_all_pairs(kind, shape):
    random = np.random.default_rng([len(kind), len(shape)])
    domain, low, high = random_domain(random, shape), random.uniform(0.5, 1), random.uniform(2.9, 3.2)
    point = hopfscope.stability(model_of(kind, domain, high), **ONE)
    before, after = counts(kind, domain, low), counts(kind, domain, high)
    assert after
    assert {entry.mode: entry.unstable_roots for entry in point.modes if entry.unstable_roots} == after
    growth = {label: roots.real.max() for label, roots in spectra(kind, domain, high).items()}
    assert point.leading.mode == min(label for label in growth if growth[label] > max(growth.values()) - 1e-9)
    assert point.leading.root.re == pytest.approx(max(growth.values()), abs=1e-7)

    scan = hopfscope.scan(model_of(kind, domain), vary=("p", low, high), normal_forms=False, graphs=False, **ONE)
    assert not point.unresolved + scan.unresolved
    for found in scan.bifurcations:
        roots = roots_of(*KINDS[kind][1](modes_of(domain)[found.mode][0], found.value), 1)
        assert np.abs(roots - 1j * found.omega).min() < 1e-6
        before[found.mode] = before.get(found.mode, 0) + found.change
    assert {label: count for label, count in before.items() if count} == after
    assert scan.branch.unstable_roots[-1] == sum(after.values())


@pytest.mark.parametrize(
    ("kind", "domain"),
    [
        ("delay", {"length": "w", "width": "w", "periodic": True}),
        ("taxis", {"radius": "w/2"}),
        ("conservation", {"length": 3, "width": "w"}),
        ("immobile", {"length": "w", "width": "8/w"}),
        ("mean", {"length": "w", "width": "w"}),
    ],
)
def test_a_map_along_a_size_counts_all_pairs_and_its_curves_explain_the_counts(kind, domain):
    result = hopfscope.map(
        model_of(kind, domain), x=("p", 0.7, 2.9, 4), y=("w", 1.1, 6.3, 4), normal_forms=False, **ONE
    )
    assert not result.unresolved

    def at(w):
        sizes = {"w": w, "w/2": w / 2, "8/w": 8 / w}
        return {name: sizes.get(size, size) for name, size in domain.items()}

    assert result.unstable_roots.tolist() == [
        [sum(counts(kind, at(w), p).values()) for p in result.x] for w in result.y
    ]
    for curve in result.curves:
        k = len(curve.x) // 2
        mu, times = modes_of(at(curve.y[k]))[curve.mode]
        assert np.abs(roots_of(*KINDS[kind][1](mu, curve.x[k]), 1) - 1j * curve.omega[k]).min() < 1e-6
        assert curve.change == times * (2 if curve.type == "hopf" else 1)
    assert {curve.mode for curve in result.curves} >= counts(kind, at(6.3), 2.9).keys()
    for point in result.points:
        assert tuple(result.curves[index].mode for index in point.curves) == point.modes
        assert all(np.isclose(result.curves[index].x, point.x, rtol=1e-12).any() for index in point.curves)


def test_a_scan_over_decades_of_one_size_finds_each_crossing_below_a_far_cut_off():
    """Two more species hardly move, which puts the cut-off past all the listed modes."""
    model = model_of("taxis", {"length": 2.1, "width": "w"}, 2.2)
    model["equations"] |= {"a": "1e-6*lap(a) + 0.5*a - 2*b", "b": "1e-6*lap(b) + 2*a - b"}
    result = hopfscope.scan(
        model, vary={"name": "w", "from": 0.01, "to": 40, "scale": "log"}, normal_forms=False, graphs=False
    )
    critical = np.roots([1, 2 - 4.4, 1])
    sides = [
        (m, np.sqrt(mu - (np.pi * m / 2.1) ** 2)) for m in range(2) for mu in critical if mu > (np.pi * m / 2.1) ** 2
    ]
    expected = sorted((n * np.pi / k, (m, n)) for m, k in sides for n in range(1, int(40 * k / np.pi) + 1))
    assert [point.mode for point in result.bifurcations] == [mode for _, mode in expected]
    assert_allclose([point.value for point in result.bifurcations], [value for value, _ in expected], rtol=1e-7)
    assert not result.unresolved


@pytest.mark.parametrize("domain", [{"length": 40, "width": 40}, {"radius": 17}])
def test_a_thinned_map_of_a_large_domain_says_so_and_has_its_whole_boundary(domain, monkeypatch):
    monkeypatch.setattr(CRITICAL_LIMITS, "traced_modes", 10)
    monkeypatch.setattr(CRITICAL_LIMITS, "meeting_points", 200)
    equations = {"u": "lap(u) - p*div(u*grad(v)) + r*u*(1 - u)", "v": "lap(v) + u - v"}
    model = {"equations": equations, "parameters": {"p": 1, "r": 1}, "domain": domain}
    result = hopfscope.map(model, x=("p", 2, 8, 90), y=("r", 0.5, 1.5, 60), normal_forms=False)
    assert "TRACED_MODES" in result.unresolved[0].reason
    assert all("past the limit" in doubt.reason or "more points" in doubt.reason for doubt in result.unresolved)
    labels, mu = zip(*((label, mu) for label, (mu, _) in modes_of(domain, 3).items() if mu), strict=True)
    # Mode μ is critical at p = (1 + μ)(1 + r/μ), so the first one changes where r is the product of two eigenvalues.
    levels = np.unique(np.round(mu, 10))
    corners = [r for r in levels[1:] * levels[:-1] if 0.5 < r < 1.5]
    assert_allclose(np.unique([round(point.y, 5) for point in result.points if point.on_boundary]), corners, atol=1e-5)
    stretches = [
        (curve.mode, np.array(curve.y)[curve.on_boundary]) for curve in result.curves if any(curve.on_boundary)
    ]
    for r in np.linspace(0.51, 1.49, 150):
        thresholds = (1 + np.array(mu)) * (1 + r / np.array(mu))
        first = {label for label, p in zip(labels, thresholds, strict=True) if p < thresholds.min() + 1e-12}
        assert {mode for mode, y in stretches if y.min() < r < y.max()} == first


@pytest.mark.parametrize("shape", ["torus", "disk"])
def test_crossings_locate_and_a_wave_number_axis_name_the_pairs(shape):
    domain = random_domain(np.random.default_rng(0), shape)
    model, modes = model_of("delay", domain, 1.0), modes_of(domain)
    model["equations"]["u"] = model["equations"]["u"].replace("t - 1", "t - w")
    crossing = {entry.mode: entry.critical_delays for entry in hopfscope.crossings(model, delays=["w"]).modes}
    assert {mode for mode in crossing if crossing[mode]} == {mode for mode, (mu, _) in modes.items() if 0.1 * mu < 1}
    (mu, times), (series,) = modes[2, 0], crossing[2, 0]
    assert (series.first, series.change) == (pytest.approx(np.arccos(-0.1 * mu) / np.sqrt(1 - 0.01 * mu**2)), 2 * times)
    located = hopfscope.locate(model, conditions=[{"type": "hopf", "mode": (2, 0)}], free=["w"])
    assert located.parameters["w"] == pytest.approx(series.first)
    assert located.unstable_roots == sum(2 * times for other, times in modes.values() if other < mu - 1e-9)
    neutral = hopfscope.map(model, x=("wavenumber", 0, 2.5, 9), y=("w", 1, 3, 9))
    marks = dict(zip(neutral.mode_labels, np.square(neutral.mode_wavenumbers), strict=True))
    assert marks == pytest.approx({mode: mu for mode, (mu, _) in modes.items() if mu < 2.5**2})
    assert set(neutral.unstable_roots.ravel().tolist()) == {0, 2}


def test_the_modes_of_a_disk_are_all_the_zeros_of_the_slopes_of_bessel_functions():
    disk, modes = Disk(1.0), np.arange(Disk.last_mode + 1)
    (orders, ranks), zeros = disk.pairs(modes), disk.wavenumber(modes)
    assert np.diff(disk.wavenumber(np.arange(Disk.last_mode + 99))).min() > 0
    for order in range(1, orders.max() + 2, 10):
        expected = jnp_zeros(order, (orders == order).sum() + 1)
        assert_allclose(zeros[orders == order], expected[:-1], rtol=1e-13)
        assert expected[-1] > zeros[-1]
    for mode in (1, 2, 3, 4, 30, 500):
        exact = mpmath.besseljzero(int(orders[mode]), int(ranks[mode]) + 1, derivative=1)
        assert zeros[mode] == pytest.approx(float(exact), rel=1e-14)
    assert disk.wavenumber(disk.last_mode + 99) == pytest.approx(
        jnp_zeros(disk.label(disk.last_mode + 99)[0], 1)[0], rel=1e-4
    )
