import numpy as np
import pytest

from tests.figures.samples import array, figure, legend, remarks, solved, traces

pytestmark = pytest.mark.xdist_group("figures")


def test_the_heatmap_has_every_species_with_time_across():
    result = solved("run")[2]
    fields = traces(figure("run", window="all"), "field")
    assert [field["meta"]["species"] for field in fields] == ["u", "v"]
    for field in fields:
        np.testing.assert_allclose(array(field["z"]), result.values[field["meta"]["species"]].T, rtol=1e-6)


@pytest.mark.parametrize("frames", [1, 2, 100])
def test_a_run_in_progress_fills_in_a_fixed_time_axis(frames):
    views, _, result = solved("run")
    changes = {
        "t": result.t[:frames],
        "values": {name: values[:frames] for name, values in result.values.items()},
        "amplitudes": {name: values[:frames] for name, values in result.amplitudes.items()},
        "detail": None,
    }
    drawn = {name: figure("run", name, changes) for name in views.names(result)}
    assert drawn["heatmap"]["layout"]["xaxis"]["range"] == [0, 20]
    assert array(drawn["heatmap"]["data"][0]["z"]).shape[1] == frames


def test_too_few_frames_give_the_last_periods_or_a_warning():
    period = solved("long run")[2].pattern.period
    chosen = figure("long run")
    assert chosen["layout"]["meta"]["window"] == "end" and "aliased" not in remarks(chosen)
    assert np.diff(array(traces(chosen, "series")[0]["x"])).max() < period / 20
    assert "aliased" in remarks(figure("long run", window="all"))
    assert "aliased" not in remarks(figure("long run", t_from=400 - period, t_to=400))


def test_a_time_series_is_taken_between_grid_points():
    series = traces(figure("heat", "series", x=1.0), "series")[0]
    np.testing.assert_allclose(array(series["y"]), 1 + np.cos(1.0) * np.exp(-array(series["x"])), atol=1e-3)


def test_the_profile_plays_through_the_frames():
    drawn = figure("heat", "profile")
    x = array(traces(drawn, "profile")[0]["x"])
    assert [step["args"][0] for step in drawn["layout"]["sliders"][0]["steps"]] == [
        [f["name"]] for f in drawn["frames"]
    ]
    np.testing.assert_allclose(array(drawn["frames"][5]["data"][0]["y"]), 1 + np.exp(-0.5) * np.cos(x), atol=1e-3)


def test_the_critical_eigenfunction_lies_on_a_small_disturbance_of_its_mode():
    drawn = figure("run", "profile", window="all", species="u")
    profile, eigenfunction = (array(trace["y"]) for trace in drawn["frames"][0]["data"])
    np.testing.assert_allclose(eigenfunction, profile, atol=1e-5)
    assert "critical eigenfunction, mode 2" in legend(drawn)


def test_one_species_is_drawn_against_its_own_past():
    drawn = figure("long run", "phase")
    orbit = traces(drawn, "orbit")[0]
    now, before, t = array(orbit["x"]), array(orbit["y"]), array(orbit["customdata"])[:, 0]
    rate = np.gradient(np.log(now), t)
    np.testing.assert_allclose(rate[1:-1], 1 - before[1:-1], atol=0.05)
    assert "− 2" in drawn["layout"]["yaxis"]["title"]["text"]


def test_a_run_that_stopped_says_so():
    assert "blow-up" in remarks(figure("blow-up"))


def test_an_atlas_marks_each_outcome_and_frames_coexistence():
    result, drawn = solved("atlas")[2], figure("atlas")
    marked = {(trace["legendgroup"], i, j) for trace in traces(drawn, "outcome") for _, i, j in trace["customdata"]}
    assert {("constant", 0, 0), ("homogeneous oscillation", 2, 1)} <= marked
    assert "supercritical" in legend(drawn) or "stability boundary" in legend(drawn)
    assert "attractors coexist" not in legend(drawn)
    assert "attractors coexist" in legend(figure("atlas", changes={"coexisting": np.ones_like(result.coexisting)}))
