"""What cannot be answered about a profile is named."""

import pytest

from hopfscope.core.errors import Refusal
from hopfscope.discretisation.chebyshev.limits import PROFILE_LIMITS
from tests.support.profiles import HOSTILE, answer, habitat

PATCH = habitat({"u": "lap(u) + r*u*(1 - u(t - 1))"}, HOSTILE, "pi", r=3)


@pytest.mark.parametrize(
    ("equations", "boundary", "verdict"),
    [
        ({"u": "div((1 - 3*u)*grad(u)) + 1 - u"}, {"u": "u = 1 + x/10"}, "ill-posed"),
        ({"u": "lap(u) + 2*lap(u(t - 1)) + 1 - u"}, HOSTILE, "unstable"),
        ({"u": "lap(u) - u - v", "v": "(1 + x)*v + u - 1"}, HOSTILE, "unstable"),
        ({"u": "lap(u) - u"}, {"u": {"left": "u = 1 - 2*u(t - 1)", "right": "u = 0"}}, "unstable"),
        ({"u": "lap(u)"}, {"u": {"left": "u = 2/(1 + u(t - 1)^4)", "right": "neumann"}}, "unstable"),
    ],
)
def test_infinitely_many_unstable_roots(equations, boundary, verdict):
    result = answer("stability", habitat(equations, boundary))
    assert (result.verdict, result.unstable_roots, result.leading) == (verdict, None, None)


def test_a_profile_that_crosses_a_jump_is_doubted(monkeypatch):
    monkeypatch.setattr(PROFILE_LIMITS, "profile_unknowns", 150)
    result = answer("stability", habitat({"u": "0.05*lap(u) + 1 - u + 0.1*step(u - 0.3)"}, HOSTILE))
    assert any("crosses a jump" in doubt.reason for doubt in result.unresolved)


def test_a_singular_profile_is_doubted(monkeypatch):
    monkeypatch.setattr(PROFILE_LIMITS, "profile_unknowns", 100)
    result = answer("stability", habitat({"u": "div(u*grad(u)) + 20*u*(1 - u)"}, HOSTILE))
    assert "HOPFSCOPE_MAX_PROFILE_UNKNOWNS" in result.unresolved[0].reason


def test_a_scan_keeps_what_it_has_at_its_limit(monkeypatch):
    monkeypatch.setattr(PROFILE_LIMITS, "profile_points", 8)
    result = answer("scan", PATCH, vary=("r", 2, 9))
    assert result.branch.ends == ("range", "failed")
    assert any("HOPFSCOPE_MAX_PROFILE_POINTS" in doubt.reason for doubt in result.unresolved)
    assert (result.branch.value[-1], 9) in [doubt.region["r"] for doubt in result.unresolved]


def test_the_derivative_of_a_jump_in_space_is_warned_of():
    def warnings(transport):
        return answer("equilibria", habitat({"u": f"{transport} + 1 - u"})).warnings

    assert "spike" in warnings("lap((1 + step(x - 0.5))*u)")[0]
    assert warnings("div((1 + step(x - 0.5))*grad(u))") == []


def test_below_the_critical_size_the_trivial_profile_is_offered():
    with pytest.raises(Refusal, match="no steady profile was found with all its densities positive") as refusal:
        answer("stability", PATCH, parameters={"r": 0.5})
    assert refusal.value.fields["equilibria"] == [{"u": 0}]


@pytest.mark.parametrize(("text", "cause"), [("sin(t)", "only numbers, parameters and x"), ("log(x - 1)", "finite")])
def test_a_meaningless_equilibrium_is_refused(text, cause):
    with pytest.raises(Refusal, match=cause):
        answer("stability", PATCH, equilibrium={"u": text})


def test_two_dimensions_are_refused():
    with pytest.raises(Refusal, match="two dimensions"):
        answer("stability", PATCH | {"domain": {"radius": 3}, "boundary": {"u": "dn(u) + x^2*u = 0"}})


def test_a_guessed_sign_that_hides_a_profile_is_told():
    model = habitat({"u": "lap(u) + r*u - u^3"}, HOSTILE, "pi", r=2)
    found = answer("equilibria", model)
    (warning,) = found.warnings
    assert f"such as one with the means (u = {found.negative[0].state['u']:.4f}"[:-1] in warning
    assert '`u = { sign = "any" }`' in warning
    assert "at r = " in answer("scan", model, vary=("r", 0.2, 1.5)).warnings[0]
    assert answer("equilibria", model, parameters={"r": 0.5}).warnings == []
    assert answer("stability", model | {"species": {"u": {"sign": "positive"}}}).warnings == []
