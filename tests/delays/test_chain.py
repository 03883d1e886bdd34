"""A gamma kernel against its chain of equations, written by hand, in every analysis."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hopfscope.core.work import Work
from hopfscope.registry import ANALYSES

STRONG = "integral(4*s/T^2*exp(-2*s/T)*({}), s, 0, inf)"
LINE = {"length": 1.2}


def both(equations, integrand, parameters, **rest):
    """The model with the kernel in place of M, and the one with the chain. The integrand has @ for its time."""
    kernel = {
        name: text.replace("M", STRONG.format(integrand.replace("@", "(t - s)"))) for name, text in equations.items()
    }
    chain = equations | {"H": f"2*({integrand.replace('@', '')} - H)/T", "M": "2*(H - M)/T"}
    return [{"equations": own, "parameters": parameters, **rest} for own in (kernel, chain)]


def answers(name, models, **request):
    analysis, found = ANALYSES[name], []
    for model in models:
        own = dict(request)
        if "initial" in own and "H" in model["equations"]:
            own["initial"] = own["initial"] | dict.fromkeys("HM", own["initial"]["u"])
        found.append(analysis.function(analysis.request.model_validate({"model": model, **own}), Work()))
    assert found[0].unresolved == []
    return found


def span(name, start, end, **rest):
    return {"name": name, "from": start, "to": end, **rest}


def brusselator(integrand="u@", loss="u", **rest):
    moves = ("0.05*lap(u)", "lap(v)") if rest else ("0", "0")
    equations = {"u": f"{moves[0]} + 1.5 - b*u - {loss} + u^2*v", "v": f"{moves[1]} + b*M - u^2*v"}
    return both(equations, integrand, {"b": 1.6, "T": 0.3, "tau": 0.1}, **rest)


def logistic(integrand="u@", movement="", **rest):
    return both({"u": f"{movement} + u*(1 - M)"}, integrand, {"T": 4.6}, **rest)


def bifurcations(result):
    """A normal form depends on the length of the eigenvector, to which the chain adds. Its direction does not."""
    turns = [np.angle(complex(point.normal_form.cubic)) if point.normal_form else 0 for point in result.bifurcations]
    pairs = zip(result.bifurcations, turns, strict=True)
    return [(point.value, point.omega, np.sum(point.mode), point.change, np.exp(1j * turn)) for point, turn in pairs]


def last_points(result):
    ends = [branch.points[-1] for branch in result.branches if branch.type != "constant"]
    return [(end.value, end.period or 0, end.min["u"], end.max["u"], end.unstable) for end in ends]


def roots(result):
    return [complex(root) for mode in result.modes for root in mode.roots]


def expanded(result, root=0.3 + 0.7j):
    """det Δ of mode 1, which for the kernel lacks the factor (λ + 2/T)² of the chain."""
    pairs = zip(result.terms, result.modes[1].coefficients, strict=True)
    value = sum(c * root**term.power * (1 + 0.15 * root) ** (-2 * sum(term.kernels)) for term, c in pairs)
    return [value * (root + 2 / 0.3) ** (2 * len(result.kernels))]


LINEAR, RUN = 1e-7, 2e-3
START = {"u": "1.5 + 0.3*cos(pi*x/1.2)", "v": "1.2"}
CASES = {
    "equilibria": (brusselator("u@^2/1.5"), {}, lambda r: [e.state["v"] for e in r.equilibria], LINEAR),
    "stability": (brusselator(domain=LINE), {}, roots, LINEAR),
    "dispersion": (brusselator(domain=LINE), {}, lambda r: [m.growth for m in r.modes[:3]] + [r.fastest], 1e-4),
    "characteristic": (brusselator(domain=LINE), {}, expanded, LINEAR),
    "crossings": (
        brusselator(loss="u(t - tau)"),
        {"delays": ["tau"]},
        lambda r: [(d.omega, d.first, d.change) for m in r.modes for d in m.critical_delays],
        LINEAR,
    ),
    "scan": (brusselator("u@*(1 + 0.1*u@)", domain=LINE), {"vary": span("b", 1, 6)}, bifurcations, LINEAR),
    "locate": (
        logistic(),
        {"conditions": [{"type": "hopf", "mode": 0}], "free": ["T"]},
        lambda r: [r.parameters["T"], r.roots[0].omega],
        LINEAR,
    ),
    "map": (
        brusselator(domain=LINE),
        {"x": span("b", 1, 6, points=16), "y": span("T", 0.1, 3, points=16)},
        lambda r: [*r.unstable_roots.ravel(), len(r.curves), *sorted(p.x for p in r.points)],
        LINEAR,
    ),
    # `cross` depends on how the amplitude is defined, at the order of `quadratic`.
    "planforms": (
        brusselator(domain=LINE),
        {"vary": span("b", 1, 6)},
        lambda r: [(o.value, o.wavenumber, o.square / o.cubic, o.quadratic**2 / o.cubic) for o in r.onsets],
        1e-6,
    ),
    "simulation": (
        brusselator(domain=LINE),
        {"parameters": {"b": 2.4}, "initial": START, "t_end": 4, "frames": 5, "probes": [[0.2]]},
        lambda r: r.probes["u"],
        RUN,
    ),
    "atlas": (logistic(), {}, lambda r: [(o.period, o.max["u"]) for o in r.outcomes[0][0][:1]], RUN),
    "diagram": (logistic(), {"vary": span("T", 3.5, 5)}, last_points, 1e-4),
    "sweep": (logistic(), {"vary": span("T", 5, 5.5, points=2)}, lambda r: r.maxima["u"], RUN),
}


@pytest.mark.parametrize("name", CASES)
def test_the_strong_kernel_is_its_chain(name):
    models, request, numbers, tolerance = CASES[name]
    kernel, chain = answers(name, models, **request)
    assert np.size(numbers(chain))
    assert_allclose(numbers(kernel), numbers(chain), rtol=tolerance, atol=tolerance)


def test_every_analysis_is_compared():
    """A phase plane has two species and leaves out the delays, so it is compared with the kinetics."""
    assert {*CASES, "phase_plane"} == set(ANALYSES)
    kernel = brusselator()[0]
    kinetics = kernel | {"equations": kernel["equations"] | {"v": "b*u - u^2*v", "u": "1.5 - b*u - u + u^2*v"}}
    first, second = answers("phase_plane", [kernel, kinetics])
    assert_allclose(*([complex(value) for value in own.states[0].eigenvalues] for own in (first, second)))


HELD = {"domain": {"length": 3}, "boundary": {"u": "u = 0"}, "species": {"u": {"sign": "positive"}}}
RING = {"domain": {"length": 6, "periodic": True}}
SQUARE = {"domain": {"length": 3, "width": 2}}
AVERAGED = "average(exp(-(x - y)^2), u@)"
ELSEWHERE = {
    "memory under a gradient": (logistic(movement="lap(u) + 2*div(u*grad(M))", domain={"length": 4}), "scan", 3, 9),
    "a nonlinear memory under a gradient": (
        logistic("u@^2", "0.2*lap(u) + 0.3*div(u*grad(M))", domain={"length": 4}),
        "scan",
        1,
        5,
    ),
    "a spatio-temporal kernel": (logistic(AVERAGED, "0.1*lap(u)", domain={"length": 5}), "scan", 3, 6),
    "a nonlinear memory on a ring": (logistic("u@^2", "0.1*lap(u) - 0.05*u_x", **RING), "scan", 1, 3),
    "a nonlinear memory on a rectangle": (logistic("u@^2", "0.1*lap(u)", **SQUARE), "scan", 1, 3),
    "an instant signal": (
        both(
            {"u": "0.1*lap(u) - 0.1*div(u*grad(v)) + u*(1 - M)", "v": "0 = lap(v) - v + u"},
            "u@",
            {"T": 4},
            domain={"length": 5},
        ),
        "scan",
        3,
        6,
    ),
    "a profile": (logistic(movement="0.1*lap(u)", **HELD), "scan", 3, 7),
    "a profile with a nonlinear memory": (logistic("u@^2", "0.1*lap(u)", **HELD), "scan", 1, 3),
    "cycles of a nonlinear memory": (logistic("u@^2"), "diagram", 1.8, 2.2),
    "waves round a ring": (logistic(movement="0.05*lap(u) - 0.02*u_x", **RING), "diagram", 4.5, 5.3),
    "cycles about a profile": (logistic(movement="0.1*lap(u)", **HELD), "diagram", 4.6, 5.6),
}


@pytest.mark.parametrize("case", ELSEWHERE)
def test_other_models_are_their_chains(case):
    models, name, start, end = ELSEWHERE[case]
    numbers = bifurcations if name == "scan" else last_points
    kernel, chain = map(numbers, answers(name, models, vary=span("T", start, end)))
    assert chain
    assert_allclose(kernel, chain, rtol=1e-6 if name == "scan" else 1e-3, atol=1e-6)


@pytest.mark.parametrize("where", [HELD, RING, SQUARE], ids=["held", "ring", "rectangle"])
def test_runs_are_those_of_the_chain_on_other_domains(where):
    start = {"u": "0.8*sin(pi*x/3)^2" if where is HELD else "1 + 0.4*cos(pi*x/3)"}
    probe = [1.0] * (1 + (where is SQUARE))
    request = {"initial": start, "t_end": 8, "frames": 5, "probes": [probe]}
    kernel, chain = answers("simulation", logistic(movement="0.2*lap(u)", **where), **request)
    assert list(kernel.values) == ["u"]
    assert_allclose(kernel.probes["u"], chain.probes["u"], atol=RUN)


def test_a_forced_run_is_that_of_the_chain():
    request = {"initial": {"u": "0.7"}, "t_end": 20, "frames": 5}
    kernel, chain = answers("simulation", logistic(movement="0.3*sin(t)*u"), **request)
    assert_allclose(kernel.values["u"], chain.values["u"], atol=RUN)
