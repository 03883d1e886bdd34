import numpy as np
import pytest

import hopfscope
from hopfscope.core.errors import Refusal
from hopfscope.models.file import read_model
from hopfscope.models.request import ModelRequest
from tests.support.typed import typed

GAMMA = "integral((p/T)^p*s^(p - 1)*exp(-p*s/T)/gamma(p)*u(t - s), s, 0, inf)"
WINDOW = "integral(u(t - s), s, T*(1 - p/2), T*(1 + p/2))/(p*T)"
BELL = "integral(exp(-(s/T - 1)^2/(2*p^2))/(sqrt(2*pi)*p*T)*u(t - s), s, 0, inf)"


def onset(memory, p, unit=1.0):
    model = typed({"u": f"r*u*(1 - {memory})"}, r=1 / unit, T=unit, p=p)
    first = hopfscope.scan(model, vary=("r", 1 / unit, 5 / unit)).bifurcations[0]
    return first.value * unit


@pytest.mark.parametrize(
    ("memory", "wide", "narrow"),
    [(GAMMA, 100, 400), (WINDOW, 0.2, 0.1), (BELL, 0.1, 0.05)],
    ids=["gamma", "window", "bell"],
)
def test_a_narrowing_kernel_tends_to_the_fixed_delay_as_its_variance(memory, wide, narrow):
    assert (onset(memory, wide) - np.pi / 2) / (onset(memory, narrow) - np.pi / 2) == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize(("memory", "p"), [(GAMMA, 2.5), (WINDOW, 0.7), (BELL, 0.3)], ids=["gamma", "window", "bell"])
def test_the_unit_of_time_does_not_matter(memory, p):
    assert [onset(memory, p, unit) for unit in (1e-7, 3e7)] == pytest.approx([onset(memory, p)] * 2, rel=1e-7)


@pytest.mark.parametrize(
    ("text", "mass", "mean"),
    [
        (r"\int_0^\infty \frac{1}{T} e^{-s/T} u(t-s)\,ds", 1, 2),
        (r"\int_{-\infty}^t e^{-T(t-s)} u(s) ds", 0.5, 0.5),
        (r"\int_{t-T}^{t} u(s) ds", 2, 1),
        (r"\int_{-T}^0 u(t+\theta) d\theta", 2, 1),
        ("integral(3*exp(-s)*u(t - T - s), s, 0, inf)", 3, 3),
        ("integral(u(t - s)/sqrt(s), s, 0, T)", 8**0.5, 2 / 3),
        ("integral(u(t - s)/(1 + s)^4, s, 0, inf)", 1 / 3, 0.5),
    ],
)
def test_integrals_are_read_with_their_masses_and_means(text, mass, mean):
    problem = ModelRequest(model=typed({"u": text}, T=2)).problem()
    assert problem.model.kinetics_at(np.ones(1), problem.values) == pytest.approx([mass])
    assert problem.delays.lengths[1] == pytest.approx(mean)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("integral(u(t - s), s, 0, inf)", "diverges"),
        ("integral(u(t - s)/(1 + s), s, 0, inf)", "diverges"),
        ("integral(exp(T*s)*u(t - s), s, 0, inf)", "diverges"),
        ("integral(s^(-T)*exp(-s)*u(t - s), s, 0, inf)", "diverges at its first age"),
        ("integral(u(t - s), s, T, 1)", "upper limit"),
        ("integral(u(t + s), s, 0, inf)", "future"),
        ("integral(u(t - s), s, 0, t)", "age alone"),
        ("integral(exp(-s*u(t - s)), s, 0, 1)", "sum of products"),
        ("integral(u(t - s)*u(t - 2*s), s, 0, 1)", "same time"),
        ("integral(u(t - s), 0, 1)", "its variable and two limits"),
    ],
)
def test_faulty_integrals_are_refused_by_name(text, cause):
    with pytest.raises(Refusal, match=cause):
        hopfscope.stability(typed({"u": f"1 - {text}"}, T=2))


def test_a_models_own_names_keep_their_meaning():
    model = typed({"u": "integral*(s - u)"}, integral=2, s=3)
    assert hopfscope.stability(model).state == pytest.approx({"u": 3})


def test_no_root_is_listed_at_a_pole_or_behind_a_branch_point():
    twice = {name: f"-{name} - integral(exp(-3*s)*(u(t - s) + v(t - s)), s, 0, inf)" for name in "uv"}
    (mode,) = hopfscope.stability(typed(twice), equilibrium={"u": 0, "v": 0}).modes
    assert list(map(complex, mode.roots)) == pytest.approx([-1, -2 + 1j])
    slow = hopfscope.stability(typed({"u": f"-3*u - 0.1*{GAMMA}"}, p=0.5, T=1), equilibrium={"u": 0})
    assert (slow.verdict, slow.modes[0].roots, slow.unresolved) == ("stable", [], [])


def test_what_is_in_transit_in_a_kernel_is_conserved():
    back = GAMMA.replace("u(", "I(")
    model = typed({"S": f"{back} - 2*S*I", "I": "2*S*I - I"}, p=2.5, T=3)
    result = hopfscope.stability(model, equilibrium={"S": 0.5, "I": 0.5})
    root = complex(result.leading.root)
    assert (result.verdict, len(result.conserved), abs(root) > 0.1) == ("stable", 1, True)
    assert root * (root + 1) + 1 == pytest.approx((1 + 1.2 * root) ** -2.5)


def test_the_characteristic_equation_shows_and_draws_the_kernel():
    result = hopfscope.characteristic(typed({"u": f"u*(1 - {GAMMA})"}, p=4, T=2))
    (kernel,) = result.kernels
    assert result.latex == r"\lambda + \hat{K}_{1}(\lambda) = 0"
    assert (kernel.mean, kernel.deviation, kernel.abscissa) == pytest.approx((2, 1, -2))
    assert kernel.density == pytest.approx(16 / 6 * kernel.age**3 * np.exp(-2 * kernel.age))
    assert any(trace.get("fill") for trace in result.figure("kernels").to_dict()["data"])


def test_a_pasted_system_does_not_take_the_variable_for_a_parameter():
    text = r"u_t = r u (1 - \int_{-\infty}^t a e^{-a(t-s)} u(s) ds)" + "\nr = 1, a = 2"
    file = read_model(text)
    assert set(file.parameters) == {"r", "a"}
    assert ModelRequest(model=file).problem().delays.lengths[1] == pytest.approx(0.5)
