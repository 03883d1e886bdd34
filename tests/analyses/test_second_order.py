"""Second derivatives in time, against closed forms."""

import numpy as np
import pytest

from hopfscope.models.describe import CheckRequest, check
from tests.analyses.test_instant_species import along, ask
from tests.support.typed import typed


@pytest.mark.parametrize(
    "text",
    [
        "2*q'' + 2*q' + 5*q = 0",
        "q_tt = -q_t - 2.5*q",
        r"2\ddot q + 2\dot q = -5q",
        r"\frac{d^2q}{dt^2} + \frac{dq}{dt} + 2.5 q = 0",
        r"\partial_t^2 q + \partial_t q = -2.5q",
        "diff(q, t, 2) = -diff(q, t) - 2.5*q",
    ],
)
def test_every_spelling_gives_the_same_oscillator_in_a_file_and_pasted(text):
    for model in (typed({"q": text}), check(CheckRequest(text=f"{text}\nq(0) = 1, q'(0) = 0")).description.file):
        result = ask("stability", model)
        assert (list(result.state), complex(result.leading.root)) == (["q", "q_t"], pytest.approx(-0.5 + 1.5j))


def test_a_velocity_that_is_left_out_is_that_of_the_history():
    run = ask("simulation", typed({"q": "q'' = -q'(t - pi/2)"}), initial={"q": "1e3*sin(t)"}, t_end=2, frames=5)
    assert run.values["q_t"][:, 0] == pytest.approx(1e3 * np.cos(run.t), abs=0.1)


@pytest.mark.parametrize(("condition", "shape"), [("neumann", np.cos), ("dirichlet", np.sin)])
def test_a_damped_string_swings_as_its_closed_form(condition, shape):
    model = typed({"u": "u_tt + u_t = 2.5*u_xx"}, "pi") | {"boundary": {"u": condition}}
    run = ask("simulation", model, initial={"u": f"{shape.__name__}(x)"}, t_end=3, frames=4)
    swing = np.exp(-run.t / 2) * (np.cos(1.5 * run.t) + np.sin(1.5 * run.t) / 3)
    assert run.values["u"] == pytest.approx(np.outer(swing, shape(run.x)), abs=1e-3)


def test_the_patterns_of_a_damped_wave_equation_are_those_of_diffusion():
    wave, heat = (
        ask(
            "diagram",
            typed({"u": f"{left} = lap(u) + r*u - u^3"}, "pi", r=1),
            vary=along("r", 0.5, 2),
            equilibrium={"u": 0},
        )
        for left in ("u_tt + u_t", "u_t")
    )
    ends = [result.branches[1].points[-1] for result in (wave, heat)]
    assert (ends[0].max["u"], ends[0].unstable) == (pytest.approx(ends[1].max["u"]), ends[1].unstable)


def test_a_condition_may_not_hold_a_velocity():
    model = typed({"u": "u_tt = u_xx"}, 1) | {"boundary": {"u": "u_t + dn(u) = 0"}}
    assert "no velocity" in check(CheckRequest(model=model)).errors[0].detail
