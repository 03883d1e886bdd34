"""The ring on the modal path, against closed forms and against every mode's complex matrix."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.special import lambertw

import hopfscope

pytestmark = pytest.mark.filterwarnings("ignore::hopfscope.HopfscopeWarning")


def ring(length, parameters=None, **equations):
    return {"equations": equations, "parameters": parameters or {}, "domain": {"length": length, "periodic": True}}


def linear_ring(length, reactions, drift, diffusion):
    """The linear system with these matrices about the state 0."""
    names = "abc"[: len(reactions)]
    equations = {
        name: " + ".join(
            f"({value:.17g})*{other}{suffix}"
            for matrix, suffix in ((reactions, ""), (drift, "_x"), (diffusion, "_xx"))
            for value, other in zip(matrix[row], names, strict=True)
            if value
        )
        for row, name in enumerate(names)
    }
    return ring(length, **equations) | {"species": {name: {"sign": "any"} for name in names}}


def klausmeier(spread=0.5, length=60):
    water = "a - w - w*n^2 + nu*w_x" + f" + {spread}*lap(w)" * bool(spread)
    return ring(length, {"a": 1.2, "nu": 30}, w=water, n="w*n^2 - 0.45*n + lap(n)")


def klausmeier_roots(a, nu, q, spread=0.5):
    n = (a + np.sqrt(a * a - 4 * 0.45**2)) / 0.9
    rows = [[-1 - n * n + 1j * nu * q - spread * q * q, -0.9 + 0 * q], [n * n + 0 * q, 0.45 - q * q]]
    return np.linalg.eigvals(np.moveaxis(np.array(rows), (0, 1), (-2, -1)))


@pytest.mark.parametrize("seed", range(24))
def test_the_count_is_that_of_every_wave(seed):
    """Some species only drift, some stand still, and some are carried by the slopes of others."""
    random, size, length = np.random.default_rng(seed), 2 + seed % 2, 12.0
    reactions = 1.5 * random.normal(size=(size, size)) - np.eye(size)
    spreads = random.uniform(0.02, 1, size) * (random.random(size) < 0.65)
    drift = np.diag(3 * random.normal(size=size) * [1, *(random.random(size - 1) < 0.6)])
    drift += (seed % 3 == 0) * random.normal(size=(size, size)) * np.outer(spreads > 0, np.ones(size))
    q = 2 * np.pi / length * np.arange(20_000)[:, None, None]
    growth = np.linalg.eigvals(reactions + 1j * q * drift - q * q * np.diag(spreads)).real
    result = hopfscope.stability(linear_ring(length, reactions, drift, np.diag(spreads)))
    assert not result.unresolved
    if growth[-1].max() > 0:
        assert (result.verdict, result.unstable_roots) == ("unstable", None)
    else:
        assert result.unstable_roots == 2 * (growth > 0).sum() - (growth[0] > 0).sum()
        assert growth[result.cutoff + 1 :].max() < 0
        assert result.leading is None or result.leading.root.re == pytest.approx(growth.max(), abs=1e-7)


def test_waves_that_carry_each_other_are_well_posed_only_if_their_speeds_are_real():
    damping, still = -np.eye(2), np.zeros((2, 2))
    assert hopfscope.stability(linear_ring(5, damping, [[0, 1], [2, 0]], still)).verdict == "stable"
    assert hopfscope.stability(linear_ring(5, damping, [[0, 1], [-2, 0]], still)).verdict == "ill-posed"


def test_a_drift_with_a_delay_has_the_roots_of_lamberts_function():
    model = ring("2*pi", {"tau": 1.4}, u="0.05*u_xx - 0.3*u_x + u*(1 - u(t - tau))")
    result = hopfscope.stability(model, modes=4)
    for entry in result.modes:
        shift = -0.05 * entry.mode**2 - 0.3j * entry.mode
        roots = shift + lambertw(-1.4 * np.exp(-1.4 * shift), np.arange(-3, 4)) / 1.4
        root = roots[roots.real.argmax()]
        assert complex(entry.roots[0]) == pytest.approx(complex(root.real, abs(root.imag)), abs=1e-10)
        assert entry.unstable_roots == (roots.real > 0).sum() * (2 if entry.mode else 1)
        assert entry.speed == (pytest.approx(-root.imag / entry.mode) if entry.mode else None)
    scan = hopfscope.scan(model, vary=("tau", 0.5, 2.5))
    series = hopfscope.crossings(model, delays=["tau"])
    firsts = [(delays.first, own.mode, delays.change) for own in series.modes for delays in own.critical_delays]
    expected = sorted(entry for entry in firsts if 0.5 < entry[0] < 2.5)
    assert len(expected) > 3
    assert not scan.unresolved
    assert not series.unresolved
    assert_allclose([(point.value, point.mode, point.change) for point in scan.bifurcations], expected, atol=1e-8)


@pytest.mark.parametrize("spread", [0.5, 0])
def test_bands_climb_the_slope_at_the_speed_of_their_root(spread):
    result = hopfscope.scan(klausmeier(spread), vary=("a", 1.05, 2))
    grid, q = np.linspace(1.05, 2, 40), 2 * np.pi / 60 * np.arange(1, 30)
    is_unstable = np.array([klausmeier_roots(a, 30, q, spread).real.max(axis=1) > 0 for a in grid])
    assert len(result.bifurcations) == np.diff(is_unstable, axis=0).sum() > 4
    assert not result.unresolved
    for point in result.bifurcations:
        roots = klausmeier_roots(point.value, 30, q[point.mode - 1], spread)
        root = roots[roots.real.argmax()]
        assert (point.type, point.change, root.real) == ("hopf", -2, pytest.approx(0, abs=1e-9))
        assert point.speed == pytest.approx(-root.imag / q[point.mode - 1])
        assert point.speed > 0


def test_a_map_a_dispersion_curve_and_a_located_point_agree_with_the_matrices():
    q = 2 * np.pi / 60 * np.arange(40)
    result = hopfscope.map(klausmeier(), x=("a", 1.0, 2, 14), y=("nu", 0, 40, 12))
    growth = np.array([[klausmeier_roots(a, nu, q).real for a in result.x] for nu in result.y])
    assert_allclose(result.unstable_roots, (growth > 0).sum(axis=3) @ (1 + (q > 0)))
    assert not result.unresolved
    assert len(result.curves) > 4
    for curve in result.curves:
        own = [klausmeier_roots(a, nu, q[curve.mode]).real.max() for a, nu in zip(curve.x, curve.y, strict=True)]
        assert_allclose(own, 0, atol=1e-7)
    curve = hopfscope.dispersion(klausmeier())
    assert_allclose(curve.growth, klausmeier_roots(1.2, 30, curve.wavenumber).real.max(axis=1), atol=1e-9)
    both = [{"type": "hopf", "mode": 3}, {"type": "hopf", "mode": 4}]
    point = hopfscope.locate(klausmeier(), conditions=both, free=["a", "nu"])
    assert_allclose(klausmeier_roots(*point.parameters.values(), q[3:5]).real.max(axis=1), 0, atol=1e-9)
    with pytest.raises(hopfscope.Refusal, match="every crossing"):
        hopfscope.locate(klausmeier(), conditions=[{"type": "turing", "mode": 3}], free=["a"])


def test_the_characteristic_equation_of_a_drifting_wave_is_complex():
    result = hopfscope.characteristic(klausmeier())
    equation, powers = result.modes[2], np.array([term.power for term in result.terms])
    coefficients = np.array(equation.coefficients) + 1j * np.array(equation.imaginary)
    for root in klausmeier_roots(1.2, 30, 4 * np.pi / 60):
        assert coefficients @ root**powers == pytest.approx(0, abs=1e-10)
    assert r"\mathrm{i}" in equation.latex


def test_a_drift_of_speed_zero_leaves_the_modes_double():
    def onsets(drift):
        model = ring(30, {"D": 12, "c": 0}, u=f"lap(u) + 0.1 - u + u^2*v{drift}", v="D*lap(v) + 0.9 - u^2*v")
        return hopfscope.scan(model, vary=("D", 6, 14)).bifurcations

    for plain, drifting in zip(onsets(""), onsets(" - c*u_x"), strict=True):
        assert (drifting.type, drifting.change, drifting.value) == ("turing", 2, pytest.approx(plain.value))
        assert drifting.normal_form.cubic.re == pytest.approx(plain.normal_form.cubic.re)


def test_a_species_that_feels_no_drift_invades_through_a_real_root():
    model = ring("2*pi", {"r": 1}, w="1 - w + 2*w_x - w*n", n="lap(n) + n*(r*w - 1)")
    result = hopfscope.scan(model, vary=("r", 1.5, 3), equilibrium={"w": 1, "n": 0})
    assert [(p.mode, p.value, p.change, p.omega) for p in result.bifurcations] == [(1, pytest.approx(2), 2, 0)]
    assert not result.unresolved


def top_hat(q, radius, shift):
    return np.sinc(q * radius / np.pi) * np.exp(-1j * q * shift)


@pytest.mark.parametrize("shift", [0, 0.3])
def test_a_kernel_wraps_round_and_acts_through_its_transform(shift):
    """For u′ = d·u″ + u(1 − k∗u) the root is −dq² − κ(q), and the cubic coefficient has a closed form too."""
    model = ring(10, {"d": 0.01, "R": 1, "s": shift}, u="d*lap(u) + u*(1 - average(step(R - abs(x - y - s)), u))")
    q = 2 * np.pi / 10 * np.arange(60)
    result = hopfscope.stability(model, parameters={"d": 0.002}, modes=8)
    roots = -0.002 * q**2 - top_hat(q, 1, shift)
    assert result.unstable_roots == 2 * (roots.real > 0).sum() > 0
    assert_allclose([entry.roots[0].re for entry in result.modes[:9]], roots.real[:9], atol=1e-12)

    def root(radius, wavenumber):
        return -0.01 * wavenumber**2 - top_hat(wavenumber, radius, shift)

    scan = hopfscope.scan(model, vary=("R", 0.5, 1.5))
    is_unstable = root(np.linspace(0.5, 1.5, 400)[:, None], q).real > 0
    assert len(scan.bifurcations) == np.diff(is_unstable, axis=0).sum() > 0
    assert not scan.unresolved
    for point in scan.bifurcations:
        k = q[point.mode] * (-np.sign(point.speed) if shift else 1)
        radius = brentq(lambda radius, k=k: root(radius, k).real, point.value - 1e-3, point.value + 1e-3)
        assert (point.type, abs(point.change)) == ("hopf" if shift else "turing", 2)
        assert (point.value, point.omega) == pytest.approx((radius, root(radius, k).imag), abs=1e-8)
        first, second = top_hat(k, radius, shift), top_hat(2 * k, radius, shift)
        harmonic = -first / (2j * point.omega - root(radius, 2 * k))
        cubic = 2 * first.real * (1 + first) - harmonic * (first.conjugate() + second)
        assert complex(point.normal_form.cubic) == pytest.approx(cubic, rel=1e-6)
        slope = (root(radius + 1e-6, k) - root(radius - 1e-6, k)) / 2e-6
        assert complex(point.normal_form.linear) == pytest.approx(slope, rel=1e-6)


def test_aggregation_through_a_kernel_has_a_cutoff_and_keeps_its_mass():
    model = ring(8, u="0.2*lap(u) - div(u*grad(average(exp(-(x - y)^2/0.02), u)))")
    result = hopfscope.stability(model, equilibrium={"u": 1})
    q = 2 * np.pi / 8 * np.arange(1, 200)
    assert result.unstable_roots == 2 * (np.exp(-0.005 * q**2) > 0.2).sum()
    assert len(result.conserved) == 1


def test_a_kernel_that_is_no_function_of_the_distance_is_refused():
    with pytest.raises(hopfscope.Refusal, match="x - y"):
        hopfscope.stability(ring(8, u="lap(u) + u*(1 - average(exp(-abs(x - 2*y)), u))"))


def test_the_waves_of_the_ginzburg_landau_equation():
    """With A = a + ib and A′ = (p + 2i)A + A″ − c·A′ − (1 + 3i)|A|²A, the wave e^(iqx) has |A|² = 2|z|²."""

    def onsets(drift):
        a, b = "p*a - 2*b + lap(a) - (a^2 + b^2)*(a - 3*b)", "p*b + 2*a + lap(b) - (a^2 + b^2)*(b + 3*a)"
        model = ring("2*pi", {"p": 0}, a=f"{a} - {drift}*a_x", b=f"{b} - {drift}*b_x")
        return hopfscope.scan(model, vary=("p", 0.5, 1.5), equilibrium={"a": 0, "b": 0}).bifurcations

    (point,) = onsets(0)
    form = point.normal_form
    assert (point.change, form.stable_wave) == (4, "travelling")
    assert (complex(form.cubic), complex(form.cross)) == pytest.approx((-2 - 6j, -4 - 12j))
    points = sorted(onsets(0.5), key=lambda point: point.speed)
    assert_allclose([(p.value, p.change, p.omega, p.speed) for p in points], [(1, 2, 1.5, -1.5), (1, 2, 2.5, 2.5)])
    assert [complex(p.normal_form.cubic) for p in points] == pytest.approx([-2 - 6j] * 2)


def test_nonlinear_terms_that_favour_one_direction_void_the_form_of_a_double_mode():
    model = ring(30, {"D": 12}, u="lap(u) + 0.1 - u + u^2*v + u_x^3", v="D*lap(v) + 0.9 - u^2*v")
    point = hopfscope.scan(model, vary=("D", 6, 10)).bifurcations[0]
    assert (point.type, point.normal_form.cubic) == ("turing", None)
    assert "two directions" in point.normal_form.note


def test_a_map_has_the_curves_of_a_species_that_feels_no_drift():
    """The invader's mode k has the root r − 1 − dk², however the water drifts."""
    model = ring("2*pi", {"r": 1, "d": 1}, w="1 - w + 2*w_x - w*n", n="d*lap(n) + n*(r*w - 1)")
    result = hopfscope.map(model, x=("r", 1.6, 5, 20), y=("d", 0.5, 2, 20), equilibrium={"w": 1, "n": 0})
    assert [(curve.type, curve.mode, curve.change) for curve in result.curves] == [("turing", 1, 2), ("turing", 2, 2)]
    for curve in result.curves:
        assert curve.x == pytest.approx(1 + curve.y * curve.mode**2) and curve.speed is None
        assert curve.y[0] > curve.y[-1]
    assert not result.unresolved


def test_the_curves_of_a_map_have_the_speed_of_the_drift():
    model = ring("L", {"c": 1, "L": 5}, u="lap(u) - c*u_x + u - u^3")
    result = hopfscope.map(model, x=("L", 5, 14, 20), y=("c", 100, 300, 20), equilibrium={"u": 0})
    assert [(curve.type, curve.mode) for curve in result.curves] == [("hopf", 1), ("hopf", 2)]
    for curve in result.curves:
        assert curve.speed == pytest.approx(curve.y)


def turing_ring(mode):
    """Moving with the drift, det Δ(0) is 6(q² − 1)² − r(4 + 6q²), so that only the mode with q = 1 grows."""
    return ring(f"2*pi*{mode}", {"r": 1e-7}, u="(8/3 + r)*u - 25/6*v + lap(u) + u_x", v="4*u - 4*v + 6*lap(v) + v_x")


def test_a_lone_unstable_mode_is_found_however_high_it_is():
    result = hopfscope.stability(turing_ring(1003))
    assert (result.unstable_roots, result.leading.mode, result.warnings) == (2, 1003, [])


def test_there_is_a_warning_where_the_modes_are_only_sampled():
    with pytest.warns(hopfscope.HopfscopeWarning, match="Only a sample of the finest modes"):
        hopfscope.stability(turing_ring(6003))


def test_a_real_root_is_located_among_species_that_feel_no_drift():
    model = ring(
        10,
        {"A": 2, "B": 3},
        u="lap(u) + A - (B + 1)*u + u^2*v",
        v="8*lap(v) + B*u - u^2*v",
        w="lap(w) - w_x + u - w",
    )
    point = hopfscope.locate(model, conditions=[{"type": "turing", "mode": 1}], free=["B"])
    square = (2 * np.pi / 10) ** 2
    assert point.parameters["B"] == pytest.approx((1 + square) * (1 + 4 / (8 * square)), rel=1e-9)


def test_a_habitat_on_a_ring_is_sent_to_the_analyses_that_serve_it():
    with pytest.raises(hopfscope.Refusal, match=r"independent modes.*`stability`"):
        hopfscope.dispersion(ring("2*pi", u="lap(u) + u*(1 + cos(x) - u)"))
