"""A pasted system keeps its boundary conditions."""

import pytest

from hopfscope.models.build import build_model
from hopfscope.models.file import read_model

LOGISTIC = "u_t = dΔu + u(1 - u)\n"
RIVER = "u_t = d u_xx - q u_x + u(1 - u), 0 < x < L\n"
TAXIS = "u_t = Δu - χ∇·(u∇v)\nv_t = Δv - v + u\n"
PLANE = "u_t = Δu, Ω = (0, 3) × (0, 2)\n"


def ends(left, right):
    return {"u": {"left": left, "right": right}}


@pytest.mark.parametrize(
    ("text", "boundary"),
    [
        (LOGISTIC + r"u = 0, \quad x \in \partial\Omega", {"u": "u = 0"}),
        (LOGISTIC + "with u = 0 on the boundary", {"u": "u = 0"}),
        (LOGISTIC + "u(0, t) = u(L, t) = 0", {"u": "u = 0"}),
        (LOGISTIC + "u(0) = u(L) = 0", {"u": "u = 0"}),
        (LOGISTIC + "u(±3, t) = 0", {"u": "u = 0"}),
        (LOGISTIC + r"\frac{\partial u}{\partial n} + bu = 0, x \in \partial\Omega", {"u": "dn(u) + b*u = 0"}),
        (LOGISTIC + "u(x, t) = 0, x = 0, L", {"u": "u = 0"}),
        (LOGISTIC + r"u|_{\partial\Omega} = 0", {"u": "u = 0"}),
        (LOGISTIC + "Dirichlet boundary conditions: u = 2", {"u": "u = 2"}),
        (LOGISTIC + "with homogeneous Dirichlet conditions", {"u": "dirichlet"}),
        (LOGISTIC + "u(t, 0) = 1, u_x(t, 2) = 0", ends("u = 1", "u_x = 0")),
        (LOGISTIC + "u = 0 at x = 0, u_x = 0 at x = 1", ends("u = 0", "u_x = 0")),
        (
            LOGISTIC + r"\left.\frac{\partial u}{\partial x}\right|_{x=0} = u, u|_{x=1} = 0",
            ends("grad(u) = u", "u = 0"),
        ),
        (
            LOGISTIC + r"-d\frac{\partial u(0,t)}{\partial x} = u(0,t-\tau), u(1,t)=0",
            ends("-d*grad(u) = u(t - tau)", "u = 0"),
        ),
        (LOGISTIC + r"\frac{\partial u}{\partial n} + bu = 0", {"u": "dn(u) + b*u = 0"}),
        (LOGISTIC + r"\partial_\nu u = b - u(x,t-\tau), x \in \partial\Omega", {"u": "dn(u) = b - u(t - tau)"}),
        (LOGISTIC + "∇u·n = -ku on ∂Ω", {"u": "dn(u) = -k*u"}),
        (RIVER + "d u_x(0,t) - q u(0,t) = 0, u_x(L,t) = 0", ends("d*u_x - q*u = 0", "u_x = 0")),
        (RIVER + "u_x(0,t) = u_x(L,t) = 0", {"u": "u_x = 0"}),
        (RIVER + "with no-flux boundary conditions", {"u": "no-flux"}),
        (TAXIS + "u = 0, v = 1, x ∈ ∂Ω", {"u": "u = 0", "v": "v = 1"}),
        (TAXIS + "(χu∇v - ∇u)·ν = 0, v = 0, x ∈ ∂Ω", {"u": "chi*u*dn(v) - dn(u) = 0", "v": "v = 0"}),
        (TAXIS + "∂u/∂n = ∂v/∂n = 0, x ∈ ∂Ω", {}),
        (PLANE + "u = 0, (x, y) ∈ ∂Ω", {"u": "u = 0"}),
        (
            PLANE + "u(0, y, t) = u(3, y, t) = 0\nu_y = 0 at y = 0, 2",
            {"u": {"left": "u = 0", "right": "u = 0", "bottom": "u_y = 0", "top": "u_y = 0"}},
        ),
    ],
)
def test_the_conditions_become_the_table(text, boundary):
    file = read_model(text)
    assert file.boundary == boundary
    assert build_model(file).is_reflecting == (not boundary)


@pytest.mark.parametrize(
    ("text", "domain"),
    [
        (LOGISTIC + "u(x + L, t) = u(x, t)", {"length": "L", "periodic": True}),
        (LOGISTIC + "u(0,t) = u(2π,t), u_x(0,t) = u_x(2π,t)", {"length": "2*pi", "periodic": True}),
        (LOGISTIC + "periodic boundary conditions, 0 < x < 5", {"length": "5", "periodic": True}),
        (r"v_t = \Delta v, x \in \mathbb{T}", {"length": "2*pi", "periodic": True}),
        ("u_t = Δu + u(m - u), -1 < x < 1\nm(x) = 1 - x^2", {"from": "-1", "to": "1"}),
        ("u_t = Δu + u(1 - u), -1 < x < 1", {"length": "1 - (-1)"}),
    ],
)
def test_the_domain_is_a_ring_or_keeps_its_origin(text, domain):
    assert dict(read_model(text).domain) == domain
