"""Normal forms on the rectangle, the torus and the disk, against closed forms and plain series."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import jnp_zeros, jv, roots_legendre

import hopfscope
from hopfscope.normal_forms import coefficients
from tests.support.typed import typed

pytestmark = pytest.mark.filterwarnings("ignore:.*taken for (a )?densit")

TAXIS = {
    "u": "div(0.113*grad(u) + 1.2*u*grad(v)) + u*(2.1155 - 0.7*u - 0.1481*mean(u)) - 4.5677*u*v/(1.438*v + u)",
    "v": "0.17*lap(v) - 1.6615*v + 4.17*u(t - tau)*v/(1.438*v(t - tau) + u(t - tau))",
}
NODES, WEIGHTS = (np.array(roots_legendre(160)) + np.array([[1], [0]])) / 2
GRADIENTS = "0.4*u^2 + 0.3*(u_x^2 + u_y^2) + 0.1*(u_xx*u_yy - u_xy^2)"


def scan(equations, domain, vary, is_zero=True, **parameters):
    model = typed(equations, **{vary[0]: vary[1]}, **parameters) | {"domain": domain}
    zero = dict.fromkeys(equations, 0) if is_zero else None
    return hopfscope.scan(model, vary=vary, equilibrium=zero, graphs=False)


def forms(*arguments, **parameters):
    return {point.mode: point.normal_form for point in scan(*arguments, **parameters).bifurcations}


def lambda_omega(a, b, m=0):
    """W′ = ∇²W + (p + 2i)W + (a + ib)|W|²W + m·mean(|W|²)W."""
    common = f"(p + {a}*(u^2 + v^2) + {m}*mean(u^2 + v^2))"
    return {
        "u": f"lap(u) + {common}*u - (2 + {b}*(u^2 + v^2))*v",
        "v": f"lap(v) + {common}*v + (2 + {b}*(u^2 + v^2))*u",
    }


def series_cubic(critical, modes, quadratic, x, y, weights):
    """The cubic coefficient of u′ = ∇²u + ru + quadratic − u³ from modes (eigenvalue, function of x and y)."""

    def jet(f, e=2e-4):
        (sw, s, se), (w, o, east), (nw, n, ne) = ([f(x + i * e, y + j * e) for i in (-1, 0, 1)] for j in (-1, 0, 1))
        differences = [o, (east - w) / 2, (n - s) / 2, east + w - 2 * o, n + s - 2 * o, (ne + sw - nw - se) / 4]
        return np.array(
            [difference / e**order for difference, order in zip(differences, (0, 1, 1, 2, 2, 2), strict=True)]
        )

    def part(values, shape):
        return (weights * values * shape).sum() / (weights * shape**2).sum()

    own = jet(critical[1])
    jets = [(eigenvalue, jet(f)) for eigenvalue, f in modes]
    h = sum(part(quadratic(*own), each[0]) / (eigenvalue - critical[0]) * each for eigenvalue, each in jets)
    return part((quadratic(*(own + h)) - quadratic(*(own - h))) / 2 - own[0] ** 3, own[0])


def gradients(u, ux, uy, uxx, uyy, uxy):
    return 0.4 * u**2 + 0.3 * (ux**2 + uy**2) + 0.1 * (uxx * uyy - uxy**2)


@pytest.mark.parametrize("axis", [0, 1])
def test_a_mode_that_varies_along_one_side_has_the_form_of_the_interval(axis):
    line = forms(TAXIS, {"length": "L"}, ("L", 1.2, 5), False, tau=0.72)
    box = forms(TAXIS, {"length": ["L", 0.3][axis], "width": [0.3, "L"][axis]}, ("L", 1.2, 5), False, tau=0.72)
    assert len(line) == len(box) > 1
    for mode, form in line.items():
        same = box[tuple(np.roll([mode, 0], axis))]
        assert [complex(same.linear), complex(same.cubic)] == pytest.approx([complex(form.linear), complex(form.cubic)])
        assert same.amplitude == pytest.approx(form.amplitude)


def test_terms_that_favour_a_direction_on_a_rectangle():
    def mode(m, n):
        return (m / 1.3) ** 2 + n**2, lambda x, y: np.cos(m * x / 1.3) * np.cos(n * y)

    def quadratic(u, ux, uy, uxx, uyy, uxy):
        return gradients(u, ux, uy, uxx, uyy, uxy) + 0.5 * uy**2 + uxx**2

    equations = {"u": f"lap(u) + r*u - u^3 + {GRADIENTS} + 0.5*u_y^2 + u_xx^2"}
    form = forms(equations, {"length": "1.3*pi", "width": "pi"}, ("r", 3, 3.5))[2, 1]
    places = 1.3 * np.pi * NODES[:, None], np.pi * NODES, np.outer(WEIGHTS, WEIGHTS)
    expected = series_cubic(mode(2, 1), [mode(m, n) for m in (0, 4) for n in (0, 2)], quadratic, *places)
    assert form.cubic.re == pytest.approx(expected, rel=1e-6)


def test_a_turing_point_of_the_disk_against_a_series_of_bessel_functions():
    def mode(n, j):
        return (j / 1.5) ** 2, lambda x, y: jv(n, j * np.hypot(x, y) / 1.5) * np.cos(n * np.arctan2(y, x))

    form = forms({"u": f"lap(u) + r*u - u^3 + {GRADIENTS}"}, {"radius": 1.5}, ("r", 1, 2))[1, 0]
    modes = [mode(0, 0.0), *(mode(n, j) for n in (0, 2) for j in jnp_zeros(n, 24))]
    radii, angles, (j,) = 1.5 * NODES[:, None], np.arange(5) * np.pi / 5, jnp_zeros(1, 1)
    places = radii * np.cos(angles), radii * np.sin(angles), radii * WEIGHTS[:, None]
    # The series has the real amplitude of J₁·cos θ, which is 2z/J₁(j).
    expected = series_cubic(mode(1, j), modes, gradients, *places) * 4 / jv(1, j) ** 2
    assert form.cubic.re == pytest.approx(expected, rel=1e-4)
    assert form.amplitude["u"] == pytest.approx(2 / np.sqrt(abs(expected)), rel=1e-4)
    assert form.cross is None and "phase is free" in form.summary


def test_a_turing_point_without_a_nodal_diameter_is_transcritical_unless_the_equation_is_odd():
    (j,) = jnp_zeros(0, 1)
    moments = [(NODES * WEIGHTS) @ jv(0, j * NODES) ** power for power in (2, 3, 4)]
    result = scan({"u": "lap(u) + r*u + 70*u^2 - u^3"}, {"radius": 1}, ("r", 14, 15))
    form = result.bifurcations[0].normal_form
    assert form.quadratic == pytest.approx(70 * moments[1] / moments[0], rel=1e-9)
    assert form.cubic is None and "transcritical" in form.note
    assert result.table()["criticality"].tolist() == ["transcritical"]
    odd = forms({"u": "lap(u) + r*u - u^3"}, {"radius": 1}, ("r", 14, 15))[0, 1]
    assert (odd.cubic.re, odd.quadratic) == (pytest.approx(-moments[2] / moments[0], rel=1e-9), None)


@pytest.mark.parametrize(("a", "m", "stable"), [(-1, 0, "rotating"), (0.2, -1, "standing"), (1, 0, "neither")])
def test_a_lambda_omega_system_on_the_disk(a, m, stable):
    result = scan(lambda_omega(a, 0.5, m), {"radius": 2}, ("p", 0.1, 7.5))
    assert [point.mode for point in result.bifurcations] == [(1, 0), (2, 0), (0, 1), (3, 0), (4, 0), (1, 1)]
    for point in result.bifurcations:
        (n, _), form = point.mode, point.normal_form
        shape = jv(n, 2 * np.sqrt(point.value) * NODES) / (jv(n, jnp_zeros(n, 1)) if n else 1)
        second, fourth = (2 * (NODES * WEIGHTS) @ shape**power for power in (2, 4))
        local = 2 * complex(a, 0.5) * fourth / second
        assert complex(form.cubic) == pytest.approx(local + 2 * m * second, rel=1e-8)
        assert (form.cross and complex(form.cross)) == (pytest.approx(2 * local + 2 * m * second) if n else None)
    form = result.bifurcations[0].normal_form
    assert form.stable_wave == result.table()["stable_wave"][0] == stable
    assert form.standing.amplitude["u"] == pytest.approx(4 / np.sqrt(2 * abs(form.cubic.re + form.cross.re)))
    assert form.summary[:20] in str(result.figure().to_dict())


@pytest.mark.parametrize(("a", "m", "stable"), [(-1, 0, (True, False)), (0.2, -1, (False, True))])
def test_the_double_modes_of_a_torus_are_travelling_waves(a, m, stable):
    equations = {name: f"{rate} - 9*mean({name})" for name, rate in lambda_omega(a, 0.5, m).items()}
    found = forms(equations, {"length": "2*pi", "width": 5, "periodic": True}, ("p", 0.5, 3))
    form = found[1, 0]
    assert (complex(form.cubic), complex(form.cross)) == pytest.approx((2 * (a + m) + 1j, 2 * (2 * a + m) + 2j))
    assert (form.stable, form.standing.stable) == stable
    assert complex(found[0, 1].cubic) == pytest.approx(complex(form.cubic)) and not found[0, 1].stable
    assert "Mode (1, 1) stands for 4 eigenfunctions" in found[1, 1].note


def test_the_radius_as_the_parameter_and_a_conserved_mass():
    """A term that restores the mean holds the amount fixed too, and needs no limit at a zero root."""
    equations = {"u": "lap(u) - 3*div(u*grad(v))", "v": "lap(v) + u - v"}
    model = typed(equations, R=1) | {"domain": {"radius": "R"}}
    (point,) = hopfscope.scan(model, vary=("R", 1, 1.5), equilibrium={"u": 1, "v": 1}).bifurcations
    held = forms(equations | {"u": equations["u"] + " + 1 - mean(u)"}, {"radius": "R"}, ("R", 1, 1.5), False)[1, 0]
    assert point.normal_form.cubic.re == pytest.approx(held.cubic.re, rel=1e-8)
    assert point.normal_form.linear.re == pytest.approx(0.4 * 2 * 2 / point.value)


def test_what_the_disk_cannot_serve_is_named(monkeypatch):
    form = forms({"u": "lap(u) + r*u - u^3 + u_x^2"}, {"radius": 1}, ("r", 3, 4))[1, 0]
    assert form.cubic is None and "anisotropic" in form.note
    monkeypatch.setattr(coefficients, "_RADIAL", coefficients._RADIAL._replace(most=13))
    layer = {"u": "lap(u) + r*u - u^3 + dot(grad(u), grad(v))", "v": "1e-5*lap(v) - v + u_x^2 + u_y^2 + lap(u)^2"}
    layer["u"] += " + u*lap(v)"
    assert "still changed with 13 radial modes" in forms(layer, {"radius": 1}, ("r", 3, 4))[1, 0].note


def test_an_eigenvalue_that_is_shared_by_accident_is_named():
    found = forms({"u": "lap(u) + r*u - u^3"}, {"length": "sqrt(3)*pi", "width": "pi"}, ("r", 0.9, 1.5))
    assert found[0, 1].cubic.re == pytest.approx(-3 / 4)
    assert found[2, 0].cubic is None and "Mode (2, 0) shares its eigenvalue with (1, 1)" in found[2, 0].note


def test_modes_of_a_rectangle_meet_as_its_width_varies():
    model = typed({"u": "lap(u) + r*u - u^3"}, r=1, w=1) | {"domain": {"length": "pi", "width": "w*pi"}}
    result = hopfscope.map(model, x=("r", 0.5, 4.6, 12), y=("w", 0.52, 1.1, 12), equilibrium={"u": 0})
    found = {frozenset(point.modes): point.normal_form for point in result.points}
    assert_allclose(found[frozenset([(1, 0), (0, 1)])].cubic, [[-3 / 4, -3 / 2], [-3 / 2, -3 / 4]])
    hexagonal = next(point for point in result.points if set(point.modes) == {(2, 0), (1, 1)})
    assert "Turing modes (1, 1) and (2, 0) are in 1:2 resonance" in hexagonal.normal_form.resonance
    names = {each.name for sector in found[frozenset([(1, 0), (0, 1)])].sectors for each in sector.solutions}
    assert "steady pattern, mode (0, 1)" in names


def test_a_map_has_criticality_only_where_the_root_is_simple_or_a_pair_of_waves():
    def boundary(domain):
        model = typed({"u": "lap(u) + r*u - 9*mean(u) + (b - 0.3)*u^3"}, r=1, b=1) | {"domain": domain}
        result = hopfscope.map(model, x=("r", 0.2, 1.2, 6), y=("b", -1, 1, 6), equilibrium={"u": 0})
        return [curve.criticality for curve in result.curves if any(curve.on_boundary)], result.criticality_changes

    for domain in ({"length": "pi", "width": 2}, {"radius": 2}):
        (words,), (change,) = boundary(domain)
        assert {"supercritical", "subcritical"} <= set(words) and change.y == pytest.approx(0.3, abs=1e-3)
    with pytest.warns(UserWarning, match=r"Mode \(0, 1\) shares its eigenvalue with \(1, 0\).*no criticality"):
        words, changes = boundary({"length": "pi", "width": "pi"})
    assert set(words) == {None} and not changes


def test_two_oscillations_meet_on_a_thin_rectangle_as_they_do_on_an_interval():
    def corner(domain):
        model = typed({name: rate.replace("1.2*u", "a*u") for name, rate in TAXIS.items()}, a=1, tau=1)
        result = hopfscope.map(model | {"domain": domain}, x=("a", 0.8, 2.4, 8), y=("tau", 0.5, 0.9, 8))
        return result.points[0]

    line, box = corner({"length": 4}), corner({"length": 0.2, "width": 4})
    assert line.type == "hopf-hopf" and box.modes == tuple((0, mode) for mode in line.modes)
    assert_allclose(box.normal_form.cubic, line.normal_form.cubic, rtol=1e-5)
    assert box.normal_form.unfolding == line.normal_form.unfolding


def test_on_a_disk_simple_modes_meet_with_a_form_and_double_ones_with_a_note():
    equations = lambda_omega(-1, 0)
    equations = {
        "u": equations["u"] + " - q*mean(u) - 0.7*mean(v)",
        "v": equations["v"] + " - q*mean(v) + 0.7*mean(u)",
    }
    model = typed(equations, p=1, q=1) | {"domain": {"radius": 2}}
    result = hopfscope.map(model, x=("p", 0.3, 4, 8), y=("q", 0.1, 4.2, 8), equilibrium={"u": 0, "v": 0})
    found = {point.modes: point.normal_form for point in result.points}
    shape = jv(0, jnp_zeros(0, 1) * NODES)
    second, fourth = (2 * (NODES * WEIGHTS) @ shape**power for power in (2, 4))
    assert_allclose(found[(0, 0), (0, 1)].cubic, [[-2, -4 * second], [-4, -2 * fourth / second]], rtol=1e-8)
    assert found[(0, 0), (1, 0)].cubic is None and "(1, 0) stands for 2 eigenfunctions" in found[(0, 0), (1, 0)].note


def test_a_map_says_why_a_whole_curve_of_the_disk_is_degenerate():
    model = typed({"u": "lap(u) + r*u - 9*mean(u) + b*u_x^2 - u^3"}, r=1, b=1) | {"domain": {"radius": 2}}
    with pytest.warns(UserWarning, match=r"mode \(1, 0\) is `degenerate`. The nonlinear terms are anisotropic"):
        hopfscope.map(model, x=("r", 0.2, 1.2, 6), y=("b", 1, 2, 6), equilibrium={"u": 0})
