"""Boundary conditions, coordinates and advection: what they mean, what is refused, and what follows from them."""

import numpy as np
import pytest

import hopfscope
from hopfscope.analyses.dimensionless import find_scaling
from hopfscope.core.work import Work
from hopfscope.expressions.expression import evaluate
from hopfscope.expressions.keys import Input, X, Y
from hopfscope.models.boundary import Side
from hopfscope.models.build import build_model
from hopfscope.models.conserved import conserved_totals
from hopfscope.models.describe import CheckRequest, check
from hopfscope.models.file import ModelFile, read_model
from hopfscope.models.laws import linear_laws
from hopfscope.models.request import ModelRequest

RIVER = {"u": "2*u_xx - q*u_x + u*(1 - u)"}
LOGISTIC = {"u": "lap(u) + u*(1 - u)"}
TAXIS = {"u": "div(grad(u) - 3*u*grad(v)) + u*(1 - u)", "v": "lap(v) + u - v"}
DRIFT = {"u": "-q*u_x - u"}
RECTANGLE, DISK = {"length": 3, "width": 2}, {"radius": 2}


def fields(equations, boundary=None, domain=None, **others):
    domain = domain or {"length": 3}
    return {"equations": equations, "boundary": boundary or {}, "parameters": {"q": 5}, "domain": domain} | others


def built(*arguments, **others):
    return build_model(ModelFile.model_validate(fields(*arguments, **others)))


def problem_of(*arguments, **others):
    return ModelRequest(model=fields(*arguments, **others)).problem()


def value_of(expression, x=0.6, y=-0.8):
    """At u = 2, u_x = 7, u_y = 11, u_xx = 13 and a past u of 17."""
    inputs = {Input(0): 2, Input(0, 0, 1): 7, Input(0, 0, 1, 1): 11, Input(0, 0, 2): 13, Input(0, 1): 17}
    return evaluate([expression], {**inputs, "q": 5, X: x, Y: y})[0]


@pytest.mark.parametrize(
    ("equations", "entry", "kind", "left", "right"),
    [
        (RIVER, "no-flux", "no-flux", -4, 4),
        (RIVER, "q*u = 2*u_x", "no-flux", -4, 4),
        (RIVER, "Neumann", "neumann", -7, 7),
        (RIVER, "q*u_x = 0", "neumann", -7, 7),
        (RIVER, "dirichlet", "dirichlet", 2, 2),
        (RIVER, 1.5, "dirichlet", 0.5, 0.5),
        (RIVER, "dn(u) + 3*u = 0", "general", -1, 13),
        (RIVER, "∂u/∂n = u(t - 1)^2", "general", -296, -282),
        ({"u": "div(grad(u) - u*grad(x^2))"}, "no-flux", "no-flux", -4.6, 4.6),
    ],
)
def test_a_condition_becomes_its_residual_at_each_end(equations, entry, kind, left, right):
    model = built(equations, {"u": entry})
    assert [(one.side, one.kind) for one in model.boundary] == [("left", kind), ("right", kind)]
    assert [value_of(residual) for residual in model.residuals] == pytest.approx([left, right])
    assert model.has_profiles


def test_the_normal_points_outward_in_two_dimensions():
    box = built(LOGISTIC, {"u": "dn(u) = 1"}, RECTANGLE)
    assert {one.side: value_of(one.residual) for one in box.boundary} == {
        "left": -8,
        "right": 6,
        "bottom": -12,
        "top": 10,
    }
    (rim,) = built(LOGISTIC, {"u": "dn(u) = 1"}, DISK).residuals
    assert value_of(rim, 1.2, -1.6) == pytest.approx(0.6 * 7 - 0.8 * 11 - 1)


def test_only_a_constant_factor_goes_inside_a_divergence():
    model = built({"u": "div(m(x)*grad(u)) - q*u_x + x*lap(u)"}, {"u": "dirichlet"}, functions={"m": "x^2"})
    assert value_of(model.fluxes[0][0]) == pytest.approx(0.36 * 7 - 10)
    assert value_of(model.sources[0]) == pytest.approx(0.6 * 13)
    assert value_of(model.rates[0]) == pytest.approx(0.36 * 13 + 1.2 * 7 - 35 + 0.6 * 13)
    assert len(built({"u": "lap(u) + mean(x) - u"}).averages) == 1


@pytest.mark.parametrize("domain", [{"length": 9}, {"from": -4, "to": 5}, RECTANGLE, DISK])
@pytest.mark.parametrize(
    "boundary", [{"u": "no-flux"}, {"u": "neumann", "v": "3*dn(v) = 0"}, {"u": "dn(u) = 5*u*dn(v)", "v": "neumann"}]
)
def test_conditions_that_amount_to_no_flux_keep_the_modal_path(boundary, domain):
    plain = {"length": 9} if "to" in domain else domain
    assert built(TAXIS, boundary, domain).is_reflecting
    spelled, usual = (hopfscope.stability(fields(TAXIS, *rest)) for rest in ((boundary, domain), (None, plain)))
    assert spelled.modes == usual.modes


@pytest.mark.parametrize(
    ("equations", "boundary"),
    [
        (LOGISTIC, {"u": "dn(u) + 2*dn(u(t - 1)) = 0"}),
        (RIVER, {"u": "neumann"}),
        ({"u": "lap(u) - div(u*grad(average(exp(-(x - y)^2), u)))"}, {"u": "neumann"}),
        ({"u": "lap(u) + u*(x - u)"}, None),
    ],
)
def test_others_do_not(equations, boundary):
    assert built(equations, boundary).has_profiles


def test_a_species_takes_as_many_conditions_as_its_order():
    equations = {"u": "div(grad(u) - u*grad(v))", "v": "1 - u*v", "w": "-q*w_x + u - w"}
    model = built(equations, {"u": "u = 1", "w": {"left": "w = 0"}})
    assert [(one.species, one.side) for one in model.boundary] == [(0, "left"), (0, "right"), (2, "left")]
    assert check(CheckRequest(model=model.file)).ok


@pytest.mark.parametrize(
    ("equations", "boundary", "words"),
    [
        (RIVER, None, 'boundary.*"no-flux".*"neumann"'),
        (TAXIS, {"v": "v = 0"}, "condition of u must be given"),
        ({"u": "lap(u) - x*u_x"}, None, "must be given"),
        ({"u": "lap(u) - x*u_x"}, {"u": "no-flux"}, "not written as a divergence"),
        (LOGISTIC, {"u": {"left": "u = 0"}}, "right end is missing"),
        (LOGISTIC, {"u": {"top": "u = 0"}}, "`top` is no side"),
        (LOGISTIC, {"zeta": "zeta = 0"}, "species `zeta`"),
        (LOGISTIC, {"u": "robin"}, "or an equation"),
        (LOGISTIC, {"u": "periodic"}, "periodic = true"),
        (LOGISTIC, {"u": "u_xx = 0"}, "no second"),
        (LOGISTIC, {"u": "u(t - 1) = 0"}, "do not determine u"),
        (LOGISTIC, {"u": "(q - 5)*u = 1"}, "do not determine u"),
        (TAXIS, {"u": "v = 0", "v": "v_x = 0"}, "do not determine u"),
        (TAXIS, {"u": "u = v", "v": "2*v = 2*u + 1"}, "do not determine"),
        (LOGISTIC | {"v": "u - v"}, {"v": "v = 0"}, "v does not move"),
        (DRIFT, None, "enters through the left end"),
        (DRIFT, {"u": "u = 1"}, "right end is not upstream"),
        (DRIFT, {"u": {"right": "u = 1"}}, "left end, where its boundary condition is missing"),
        ({"u": "v_x", "v": "u_x"}, None, "carry each other"),
        ({"u": "lap(u) + dn(u)"}, None, "only in a boundary condition"),
    ],
)
def test_a_condition_that_is_missing_surplus_or_ill_posed_is_refused(equations, boundary, words):
    with pytest.raises(hopfscope.Refusal, match=words):
        hopfscope.stability(fields(equations, boundary))


def test_a_ring_takes_no_condition_and_a_range_may_not_reverse_a_drift():
    with pytest.raises(hopfscope.Refusal, match="a ring has no boundary"):
        built(LOGISTIC, {"u": "u = 0"}, {"length": 1, "periodic": True})
    with pytest.raises(hopfscope.Refusal, match="not upstream"):
        hopfscope.scan(fields(DRIFT, {"u": {"left": "u = 1"}}), vary=("q", -0.01, 1))


@pytest.mark.parametrize(
    ("analysis", "others"), [("dispersion", {}), ("characteristic", {}), ("crossings", {"delays": ["q"]})]
)
def test_an_analysis_that_needs_modes_says_what_to_use(analysis, others):
    with pytest.raises(hopfscope.Refusal, match=r"independent modes.*Use `(stability|scan)`"):
        getattr(hopfscope, analysis)(fields(LOGISTIC, {"u": "dirichlet"}), **others)


def test_the_normal_derivative_gives_way_to_a_name_of_the_model():
    model = built(LOGISTIC, {"u": r"\dn(u) = dn*u"}, functions={"dn": "3"})
    assert value_of(model.condition(0, Side.RIGHT).residual) == 1


def test_an_integral_runs_between_the_ends():
    domain = {"from": "-q", "to": "q"}
    for limits in (r"_{-q}^{q}", r"_\Omega"):
        model = built({"u": rf"lap(u) - \int{limits} u dx"}, None, domain)
        assert evaluate(model.sources, {Input(1): 1.0, "q": 5}) == [-10]
    with pytest.raises(hopfscope.Refusal, match="from `-q` to `q`"):
        built({"u": r"lap(u) - \int_0^{2q} u dx"}, None, domain)
    assert problem_of(LOGISTIC, None, domain).domain.bounds == ((-5, 5),)


def test_a_file_is_typeset_saved_and_faulted_with_its_conditions():
    text = (
        '[equations]\nu = "lap(u)"\nv = "lap(v)"\n[domain]\nfrom = -1\nto = 2\n'
        '[boundary]\nu = { left = "dn(u) = 1", right = "no-flux" }\n'
    )
    result = check(CheckRequest(text=text))
    assert result.latex[2:5] == [
        "- 1 < x < 2",
        r"\partial_n u = 1 \quad \text{at } x = - 1",
        r"\text{no flux of } u \quad \text{at } x = 2",
    ]
    assert read_model(result.description.file.to_toml()) == result.description.file
    (fault,) = check(CheckRequest(text=text.replace('"no-flux"', '"u = k"'))).errors
    assert (fault.unknown_name, fault.line, fault.column) == ("k", 8, 40)


@pytest.mark.parametrize(
    ("equation", "entry", "is_density"),
    [
        ("lap(u) - u", "u = 1", True),
        ("lap(u) - u", "u = -1", False),
        ("lap(u) - u", "dn(u) = 1 - u", True),
        ("lap(u) - u", "dn(u) = -1", False),
        ("lap(u) - u", {"left": "u_x = q*(u - 1)", "right": "neumann"}, True),
        ("lap(u) - u", "u = x - 1", False),
        ("lap(u) + sin(x) - u", "neumann", True),
        ("lap(u) + cos(x) - u", "neumann", False),
        ("div(grad(u) - grad(x^2))", "neumann", False),
    ],
)
def test_a_species_that_a_boundary_or_a_place_drains_is_no_density(equation, entry, is_density):
    assert problem_of({"u": equation}, {"u": entry}).densities.tolist() == [is_density]


EXCHANGE = {"u": "lap(u) + x*(v - u)", "v": "2*lap(v) - q*v_x + x*(u - v)"}
RESTING = {"u": "lap(u)", "v": "lap(v)"}


@pytest.mark.parametrize(
    ("equations", "boundary", "totals"),
    [
        (EXCHANGE, {"v": "no-flux"}, ["u + v"]),
        (EXCHANGE, {"v": "neumann"}, []),
        (EXCHANGE, {"u": "dirichlet", "v": "no-flux"}, []),
        (RESTING, {"u": "dn(u) = v - u", "v": "dn(v) = 3*(u - v)"}, ["u + 0.333333*v"]),
        (RESTING, {"u": "u_x = 1", "v": "dn(v) = 1"}, ["u"]),
        ({"u": "lap(u) + x*u - mean(x*u)"}, None, ["u"]),
        ({"u": "lap(u) + (x - 1.5)*u"}, None, []),
    ],
)
def test_a_total_is_conserved_only_if_nothing_leaves(equations, boundary, totals):
    problem = problem_of(equations, boundary)
    assert [total.text for total in conserved_totals(problem)] == totals
    assert linear_laws(problem).count == len(totals)


@pytest.mark.parametrize("size", [1e-9, 1e7])
@pytest.mark.parametrize(
    ("equation", "entry"),
    [("lap(u) - u", "u = {}"), ("lap(u) - u", "dn(u) = {}"), ("lap(u) - u + {}*exp(-9*x^2)", "neumann")],
)
def test_the_units_follow_what_feeds_the_model(equation, entry, size):
    request = ModelRequest(model=fields({"u": equation.format(size)}, {"u": entry.format(size)}))
    scaling = find_scaling(request, Work())
    (unit,), model = scaling.units.species, scaling.request(request).problem().model
    assert abs(np.log(unit / size)) < np.log(16 * 16)
    original = request.problem().model.residuals[0]
    scaled = dict.fromkeys(model.inputs, 0.3)
    wanted = evaluate([original], dict.fromkeys(scaled, 0.3 * unit))[0] / unit
    assert evaluate(model.residuals[:1], scaled)[0] == pytest.approx(wanted)
