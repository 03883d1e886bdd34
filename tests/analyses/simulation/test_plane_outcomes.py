"""How runs in two dimensions end."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hopfscope
from hopfscope.runs.request import AtlasRequest
from tests.analyses.simulation.support import simulate

SCHNAKENBERG = {"u": "lap(u) + 0.1 - u + u^2*v", "v": "D*lap(v) + 0.9 - u^2*v"}


def oscillators(shear, domain):
    """z = u + iv obeys z′ = ∇²z + z − (1 − i·shear)·|z|²·z."""
    equations = {"u": "lap(u) + u - (u^2 + v^2)*(u + b*v)", "v": "lap(v) + v - (u^2 + v^2)*(v - b*u)"}
    return {"equations": equations, "parameters": {"b": shear}, "domain": domain}


def test_a_plane_wave_on_a_torus_travels_at_its_exact_velocity():
    """z = r·exp(i(k·x + ωt)) has r² = 1 − k² and ω = b·r², so it moves with −ω·k/k²."""
    k, phase = 2 * np.pi * np.array([1 / 30, -1 / 20]), "2*pi*(x/30 - y/20)"
    model = oscillators(0.5, {"length": 30, "width": 20, "periodic": True})
    result = simulate(model, initial={"u": f"cos({phase})", "v": f"sin({phase})"}, t_end=80)
    pattern, omega = result.pattern, 0.5 * (1 - k @ k)
    assert (pattern.type, pattern.shape, pattern.mode) == ("travelling-wave", "stripes", (1, 1))
    assert_allclose([*pattern.velocity, pattern.speed], [*(-omega * k / (k @ k)), omega / np.hypot(*k)], rtol=1e-4)
    assert pattern.period == pytest.approx(2 * np.pi / omega, rel=1e-4)
    assert f"speed {pattern.speed:.5g}" in pattern.description


def test_a_wave_that_grows_slowly_has_not_settled_even_in_a_short_run():
    equations = {"u": "lap(u) + 1.002*u - v", "v": "lap(v) + 1.002*v + u"}
    model = {"equations": equations, "domain": {"length": "2*pi", "width": 1, "periodic": True}}
    assert simulate(model, initial={"u": "cos(x)", "v": "sin(x)"}, t_end=2).pattern.type == "unsettled"


@pytest.mark.parametrize("arms", [1, -2])
def test_a_wave_on_a_disk_turns_at_the_rate_of_its_phase(arms):
    """With the same shear in diffusion, z = f(r)·exp(i(nθ + bt)), which turns at −b/n."""
    equations = {
        "u": "lap(u) + b*lap(v) + u - (u^2 + v^2)*(u + b*v)",
        "v": "lap(v) - b*lap(u) + v - (u^2 + v^2)*(v - b*u)",
    }
    model = {"equations": equations, "parameters": {"b": 0.5}, "domain": {"radius": 5}}
    start = {"u": "x/5", "v": "y/5"} if arms == 1 else {"u": "(x^2 - y^2)/25", "v": "-2*x*y/25"}
    pattern = simulate(model, initial=start, t_end=50).pattern
    assert (pattern.type, pattern.shape, pattern.mode) == ("rotating-wave", "spiral", (abs(arms), 0))
    assert_allclose([pattern.speed, pattern.period], [-0.5 / arms, 4 * np.pi], rtol=1e-3)
    assert ("anticlockwise" in pattern.description) == (arms < 0)


def test_a_standing_wave_on_a_disk_is_staggered_though_its_amplitude_is_a_modulus():
    model = {"equations": {"u": "0.1*lap(u) + 4*u*(1 - 0.5*u(t - 1) - 0.5*mean(u))"}, "domain": {"radius": 1}}
    result = simulate(model, initial={"u": "1 + 0.3*x"}, t_end=100)
    assert (result.pattern.type, result.pattern.mode, result.pattern.speed) == ("staggered-oscillation", (1, 0), None)
    assert result.prediction.agrees
    assert any("unchanged by a reflection" in note for note in result.notes)
    # Noise leads to such a wave too, along some line, which is then slowly on its way to a rotating one.
    atlas = hopfscope.atlas(model, starts=[{"u": "1 + 0.01*noise()"}], t_end=150, tolerance=0.01)
    assert atlas.outcomes[0][0][0].type == "unsettled"


def test_a_pacemaker_sends_out_a_target():
    model = oscillators(1, {"length": 40, "width": 40})
    model["equations"] = {"u": model["equations"]["u"] + " - w*v", "v": model["equations"]["v"] + " + w*u", "w": "0"}
    start = {"u": "1", "v": "0", "w": "-0.3*exp(-((x - 15)^2 + (y - 22)^2)/9)"}
    assert simulate(model, initial=start, t_end=100, cells=40, tolerance=0.03).pattern.shape == "target"


def test_spirals_break_up_under_strong_shear():
    model = oscillators(2.5, {"length": 30, "width": 30, "periodic": True})
    pattern = simulate(model, initial={"u": "noise()", "v": "noise()"}, t_end=120, cells=48, tolerance=0.03).pattern
    assert (pattern.shape, pattern.type in ("irregular", "unsettled")) == ("irregular", True)


def test_an_excitable_medium_carries_a_spiral():
    equations = {"u": "lap(u) + 20*u*(1 - u)*(u - (v + 0.02)/0.75)", "v": "0.1*lap(v) + u - v"}
    start = {"u": "0.5 + 0.5*tanh(y - 10)", "v": "0.2 - 0.2*tanh(x - 10)"}
    model = {"equations": equations, "domain": {"length": 20, "width": 20}}
    assert simulate(model, initial=start, t_end=30, cells=48, tolerance=0.03).pattern.shape == "spiral"


def test_one_low_mode_on_a_small_rectangle_is_the_pattern_of_the_interval():
    planar, linear = (
        simulate({"equations": SCHNAKENBERG, "parameters": {"D": 12}, "domain": {"length": 5.5} | more})
        for more in ({"width": 2}, {})
    )
    assert (planar.pattern.type, planar.pattern.shape, planar.pattern.mode) == ("pattern", "stripes", (1, 0))
    assert planar.pattern.max == pytest.approx(linear.pattern.max, rel=1e-3)
    assert (planar.prediction.mode, planar.prediction.agrees) == ((1, 0), True)
    assert "mode (1, 0) grows fastest" in planar.prediction.description
    shape = planar.prediction.eigenfunction["u"]
    assert_allclose(shape, shape[0, 0] * np.cos(np.pi * planar.x / 5.5) + 0 * planar.y[:, None], atol=1e-12)


def test_an_atlas_finds_where_stripes_begin():
    model = {"equations": SCHNAKENBERG, "parameters": {"D": 12}, "domain": {"length": 5.5, "width": 2}}
    atlas = hopfscope.atlas(model, x=("D", 6, 12, 2))
    found = [[(own.type, own.shape, own.mode, own.starts) for own in cell] for cell in atlas.outcomes[0]]
    assert found == [[("constant", None, (0, 0), [0, 1])], [("pattern", "stripes", (1, 0), [0, 1])]]
    assert atlas.table()["shape"].tolist() == ["", "stripes"]
    assert "stripes" in [trace.name for trace in atlas.figure().data]


def test_an_atlas_in_two_dimensions_has_fewer_points_by_default_and_a_lower_limit():
    axes = {"x": ("d", 0.1, 0.2), "y": ("tau", 0.5, 1, 12)}
    request = AtlasRequest.model_validate_json(AtlasRequest(model="hutchinson-disk", **axes).model_dump_json())
    assert (request.x.points, request.y.points) == (5, 12)
    with pytest.raises(hopfscope.Refusal, match="HOPFSCOPE_MAX_PLANAR_ATLAS_RUNS"):
        hopfscope.atlas("hutchinson-disk", **axes | {"x": ("d", 0.1, 0.2, 200)})
