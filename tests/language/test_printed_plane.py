"""Printed mathematics in two dimensions: partial derivatives, integrals, whole systems, and the table [domain]."""

import pytest

import hopfscope
from hopfscope.core.errors import Refusal
from hopfscope.expressions.expression import variables
from hopfscope.expressions.keys import Y
from hopfscope.language.plain import plain_text
from hopfscope.models.describe import CheckRequest, check
from hopfscope.models.file import ModelFile, read_model
from hopfscope.models.initial import InitialValues
from hopfscope.models.parsed import parse_model
from hopfscope.models.request import ModelRequest
from tests.language.test_vectors import assert_same, built, file_of

SPELLINGS = {
    "u_xx + 2*u_yy": r"""
        ∂²u/∂x² + 2∂²u/∂y²
        \frac{\partial^2 u}{\partial x^2} + 2\frac{\partial^{2} u(x,y,t)}{\partial y^{2}}
        \frac{{{\partial ^2}u}}{{\partial {x^2}}} + 2\frac{{{\partial ^2}u}}{{\partial {y^2}}}
        \partial_{xx} u + 2\partial_{yy} u
        \partial_x^2 u + 2\partial^2_{yy} u
        \partial_x\partial_x u + 2\partial_y(\partial_y u)
        ∂/∂x(∂u/∂x) + 2∂/∂y(∂u/∂y)
        \frac{\partial^2}{\partial x^2} u + 2\frac{\partial}{\partial y}\left(u_y\right)
        (u_x)_x + 2(u)_{yy}
        uxx + 2uyy
        (ux)x + 2(uy)y
        ∂2u ∂x2 + 2∂2u ∂y2
        ∂xxu + 2∂yyu
        Δ_x u + 2Δ_y u
        Δ_x u + 0*u + (Δ_y u)*2
        u_{xx}(x, y, t) + 2u_{yy}(x, y)
    """,
    "u_x*v_x + u_y*v_y": r"""
        ∇u·∇v
        \nabla u \cdot \nabla v
        \nabla_x u \cdot \nabla_x v
        ∂_x u ∂_x v + ∂_y u ∂_y v
        ∂xu∂xv + ∂yu∂yv
        (∂u/∂x)(∂v/∂x) + \frac{\partial u}{\partial y}\frac{\partial v}{\partial y}
    """,
    "u_x^2 + u_y^2": "|∇u|² \n \\left|\\nabla u\\right|^2 \n (∂u/∂x)² + (∂u/∂y)²",
    "u_xy^2": r"""
        (∂²u/∂x∂y)^2
        (∂²u/(∂y∂x))^2
        \left(\frac{\partial^2 u}{\partial x\,\partial y}\right)^2
        (\partial_{xy} u)(\partial_x\partial_y u)
        (u_x)_y*u_{xy}
    """,
    "div(u*grad(v))": r"""
        ∇·u∇v, (x, y) ∈ Ω, t > 0
        ∂/∂x(u ∂v/∂x) + ∂/∂y(u ∂v/∂y)
        (uv_x)_x + (uv_y)_y
        \partial_x(u\partial_x v) + \partial_y(u\partial_y v), \quad 0 < x < 5, 0 < y < 4
    """,
    "v(t - a)": "v(x, y, t − a) \n v(t - a, x, y) \n v(x, t - a) \n u_t(x, y, t) = v(x, y, t - a)",
    "20*mean(u*v)": r"""
        \int_\Omega u v \, dx
        \int_\Omega u(y, t) v(y, t) \, dy
        \iint_\Omega u(x, y, t) v(x, y, t) \, dx \, dy
        \int\int_\Omega u v \, dA
        ∬_Ω u(ξ, η, t) v(ξ, η, t) dξdη
        \int_0^5\int_0^4 u v \, dy \, dx
        \int_0^4 \int_0^5 u(x, y, t) v(x, y, t) dxdy
        20\frac{1}{|\Omega|^2}\int_\Omega u v \, dx*20
    """,
}


@pytest.mark.parametrize("meant", SPELLINGS)
def test_each_printed_form_has_its_meaning_in_the_plane_and_keeps_it_as_plain_text(meant):
    for printed in map(str.strip, SPELLINGS[meant].strip().splitlines()):
        parsed = parse_model(ModelFile(**file_of(printed)))
        for model in (built(printed), built(plain_text(parsed.equations["u"], parsed.scope))):
            assert_same(model.rates[0], built(meant).rates[0])
            assert (model.averages, model.delays, model.warnings) == (built(meant).averages, built(meant).delays, ())


def test_an_integral_over_a_disk_is_its_area_times_the_mean():
    assert_same(built("∫_Ω u dx", {"radius": "a"}).rates[0], built("pi*a^2*mean(u)", {"radius": "a"}).rates[0])


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        (r"\int_0^5 u dx", "over both sides"),
        (r"\int u dy", "over both sides"),
        (r"\int_0^4\int_0^5 u dy dx", "from 0 to `5"),
        ("u(y, x, t)", "its own position"),
        ("u_z", "coordinates x and y"),
        ("lap(u) + ∂u/∂y", "advection"),
    ],
)
def test_what_has_no_reading_in_the_plane_is_refused(term, cause):
    with pytest.raises(Refusal, match=cause):
        built(term)


@pytest.mark.parametrize(
    ("term", "guess"),
    [("u_xx", "along x alone"), ("lap(u) + ∂²v/∂x²", "along x alone"), ("div(∇u·∇v ∇u)", "three vectors")],
)
def test_a_likely_slip_gets_a_warning_in_the_plane_and_none_on_a_line(term, guess):
    (warning,) = built(term).warnings
    assert guess in warning
    assert not built(term, {"length": 5}).warnings


def test_names_of_the_model_stay_its_own():
    equations = {"r": "∂r/∂t = ∂²r/∂x² + ∂²r/∂y² + dot*ryy", "y": "∂y/∂t = ∂²y/∂x² + y_yy - y"}
    plain = {"r": "lap(r) + dot*r*y^2", "y": "lap(y) - y"}
    first, second = (
        ModelRequest(model={"equations": texts, "parameters": {"dot": 2}, "domain": {"radius": 1}}).problem().model
        for texts in (equations, plain)
    )
    for rates in zip(first.rates, second.rates, strict=True):
        assert_same(*rates)
    assert variables(InitialValues(first, {"r": "y"}).expressions.values()) == [Y]
    shadowed = built("lap(u) - y*u", parameters={"y": 1})
    assert "the model's own" in InitialValues(shadowed, {"u": "cos(y)"}).warnings[0]
    assert variables(InitialValues(shadowed, {"u": r"cos(\y)"}).expressions.values()) == [Y]


BOX = {"length": "3", "width": "2"}


@pytest.mark.parametrize(
    ("text", "domain"),
    [
        ("u_t = Δu - u, Ω = (0, 3) × (0, 2)", BOX),
        ("u_t = Δu - u, (x, y) ∈ (0, 3) × (-1, 1), t > 0", BOX | {"width": "1 - (-1)"}),
        (r"u_t = \Delta u - u, \quad x \in \Omega = [0, L]^2 \\ L = 3", {"length": "L", "width": "L"}),
        ("u_t = u_{xx} + u_{yy} - u, 0 < x < 3, 0 < y < 2", BOX),
        ("ut = uxx + uyy − u, x ∈ (0, 3), y ∈ (0, 2)", BOX),
        ("u_t = Δu - u, 0 < x, y < 3", BOX | {"width": "3"}),
        ("u_t = Δu - u\nu_x = 0 at x = 0, 3\nu_y = 0 at y = 0, 2", BOX),
        ("∂u/∂t = ∂²u/∂x² + ∂²u/∂y² − u\nu_x(0,y,t) = u_x(3,y,t) = 0\n∂u/∂y(x,0,t) = ∂u/∂y(x,2,t) = 0", BOX),
        ("∂u(x,y,t)/∂t = Δu(x,y,t) − u(x,y,t), (x,y) ∈ Ω\n∂u/∂ν = 0, (x,y) ∈ ∂Ω\nΩ = (0,3)×(0,2)", BOX),
        ("u_t = Δu - u, Ω = (0, 3) × (0, 2)\nperiodic boundary conditions", BOX | {"periodic": True}),
        (r"u_t = \Delta u - u \\ \Omega = \{(x, y) : x^2 + y^2 < R^2\}, R = 2", {"radius": "R"}),
        ("u_t = Δu - u, x² + y² < 4", {"radius": "sqrt(4)"}),
        ("u_t = Δu - u, x ∈ Ω = B(0, 1.5)", {"radius": "1.5"}),
        ("u_t = Δu - u, x ∈ (0, 3)", {"length": "3"}),
        ("u_t = Δu - u, x ∈ (0, 3) × (0, 5)", {"length": "3"}),
        ("u_t = Δu - u, (x, t) ∈ (0, 3) × (0, T)", {"length": "3"}),
    ],
)
def test_a_pasted_system_gets_the_domain_that_it_names(text, domain):
    file = read_model(text)
    assert (dict(file.domain), file.warnings) == (domain, [])
    meant = {"equations": {"u": "lap(u) - u"}, "domain": domain, "parameters": file.parameters}
    assert_same(*(ModelRequest(model=one).problem().model.rates[0] for one in (file, meant)))


@pytest.mark.parametrize(
    ("text", "domain", "guess"),
    [
        ("u_t = u_xx + u_yy", {"length": "pi", "width": "pi"}, "its length is not given"),
        ("u_t = Δu, x ∈ Ω ⊂ R^2", {"length": "pi", "width": "pi"}, "its length is not given"),
        ("u_t = Δu\nThe habitat is a disk of radius 2.5.", {"radius": "2.5"}, "prose is not read"),
        ("u_t = Δu, 0 < x < 2\nThis is a line across the disc.", {"length": "2"}, "prose is not read"),
        ("u_t = u_xx + yu, 0 < y < 1, 0 < x < 3", {"length": "3"}, "no value for `y`"),
        ("u_t = Δu + uy\ny_t = d_y Δy - y\n0 < y < 1, d_y = 2", {"length": "pi"}, "names no interval"),
    ],
)
def test_a_domain_that_is_a_guess_says_so(text, domain, guess):
    file = read_model(text)
    assert dict(file.domain) == domain
    assert any(guess in warning for warning in file.warnings)


@pytest.mark.parametrize(
    ("domain", "cause"),
    [
        ({"from": 1, "periodic": True}, "no domain has just `from` and `periodic`. Give `length` .interval.; or"),
        ({"width": 1}, "no domain has just `width`.*`radius` .disk."),
        ({"radius": 1, "periodic": True}, "no domain has just `radius` and `periodic`"),
        ({}, "has no size"),
        ({"length": 1, "height": 2}, "`height` is not supported.*`length` and `width` .rectangle."),
        ({"length": 1, "width": True}, "`width` must be a number"),
        ({"length": 1, "width": 1, "periodic": "yes"}, "true or false"),
        ({"radius": "-a"}, "radius is -2"),
    ],
)
def test_a_fault_in_the_domain_names_its_cause(domain, cause):
    with pytest.raises(Refusal, match=cause):
        hopfscope.stability(file_of("lap(u) - u", domain))


@pytest.mark.parametrize(
    ("domain", "shown"),
    [
        ({"length": "2*a", "width": 1.5}, r"0 < y < 1.5}, \quad \allowbreak \text{no flux"),
        ({"length": 1, "width": "a", "periodic": True}, r"0 < y < a}, \quad \allowbreak \text{periodic}"),
        ({"radius": "a/2", "periodic": False}, r"\sqrt{x^2 + y^2} < \frac{a}{2}"),
    ],
)
def test_a_domain_is_typeset_and_survives_saving(domain, shown):
    description = check(CheckRequest(model=file_of("∂²u/∂x² + ∂²u/∂y² - u", domain))).description
    assert shown in description.latex[-1]
    assert r"\partial_{xx} u + \partial_{yy} u" in description.latex[0]
    assert dict(read_model(description.toml).domain) == domain
    assert dict(ModelFile.model_validate_json(description.file.model_dump_json()).domain) == domain
