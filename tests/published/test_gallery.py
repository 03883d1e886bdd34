import json

import numpy as np
import pytest

from hopfscope.figures import FigureOptions
from hopfscope.models.catalogue import builtin_file, builtin_ids
from hopfscope.models.request import ModelRequest
from hopfscope.registry import ANALYSES

pytestmark = pytest.mark.xdist_group("published")

EXAMPLES = {
    f"{model}: {e.title}": (model, e) for model in builtin_ids(2, habitats=True) for e in builtin_file(model).examples
}


@pytest.mark.parametrize("model", builtin_ids(2, habitats=True))
def test_a_model_has_sliders_and_opens_on_a_view_that_suits_it(model):
    file = builtin_file(model)
    for spec in file.specs().values():
        assert spec.label and spec.min <= spec.value <= spec.max
    quick = ("stability", "scan") if ModelRequest(model=model).problem().model.has_profiles else ("map",)
    only_runs = file.dimension == 2 or ModelRequest(model=model).problem().model.is_forced
    assert file.examples[0].analysis in (("simulation",) if only_runs else quick)
    assert len({example.title for example in file.examples}) == len(file.examples)
    assert all(example.caption for example in file.examples)


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs_to_its_end_and_can_be_drawn(name, answers):
    model, example = EXAMPLES[name]
    analysis, body = ANALYSES[example.analysis], {"model": model, **example.request}
    request, result = analysis.request.model_validate(body), answers(example.analysis, body)
    assert getattr(result, "stopped", None) is None
    for view in analysis.views.names(result):
        json.dumps(analysis.views.figure(view, request, result, FigureOptions()), allow_nan=False)
    for pin in example.pins:
        ModelRequest(model=model, parameters=request.parameters | pin.parameters).problem().checked()
    if example.run:
        assert answers("simulation", {"model": model, "parameters": request.parameters, **example.run}).stopped is None


@pytest.fixture
def shown(answers):
    def answer(model, index=0):
        example = builtin_file(model).examples[index]
        return answers(example.analysis, {"model": model, **example.request})

    return answer


@pytest.mark.parametrize(
    ("model", "shape"),
    [
        ("schnakenberg-square", "spots"),
        ("brusselator-square", "holes"),
        ("fitzhugh-nagumo-square", "stripes"),
        ("lambda-omega-square", "spiral"),
        ("predator-taxis-square", "spots"),
    ],
)
def test_a_run_on_a_square_has_the_shape_of_its_caption_in_a_small_answer(model, shape, shown):
    result = shown(model)
    assert (result.pattern.shape, result.unresolved) == (shape, [])
    assert len(result.model_dump_json()) < 1.6e6


def test_the_spots_are_still_shifting(shown):
    assert shown("schnakenberg-square").pattern.type == "unsettled"


def test_the_labyrinth_has_no_one_direction(shown):
    along_y, along_x = np.gradient(shown("fitzhugh-nagumo-square").values["u"][-1])
    slopes = along_x + 1j * along_y
    assert abs((slopes**2).sum()) < 0.5 * (np.abs(slopes) ** 2).sum()


def test_the_spiral_turns_more_slowly_than_the_uniform_oscillation(shown):
    assert shown("lambda-omega-square").pattern.cycle > 1.03 * 2 * np.pi


def test_the_prey_bursts_and_all_but_vanishes(shown):
    result = shown("predator-taxis-square")
    steady = result.prediction.state["u"]
    assert result.pattern.min["u"] < 0.01 * steady < 5 * steady < result.pattern.max["u"]


def test_the_first_mode_of_the_disk_circles_it(shown):
    run, plane = shown("hutchinson-disk"), shown("hutchinson-disk", 1)
    assert (run.pattern.type, run.pattern.mode, run.prediction.agrees) == ("rotating-wave", (1, 0), True)
    assert run.prediction.unstable_modes == [(1, 0)]
    # λ = −dμ − 2·exp(−λτ) crosses at ω² = 4 − (dμ)², where cos ωτ = −dμ/2.
    damping = plane.x * 1.8411837813**2
    first = np.arccos(-damping / 2) / np.sqrt(4 - damping**2)
    assert np.array_equal(plane.unstable_roots == 0, plane.y[:, None] < first)


def titled(model, title):
    return [example.title for example in builtin_file(model).examples].index(title)


def test_the_route_to_chaos_doubles_its_period_and_ends_in_a_cycle(shown):
    result = shown("mackey-glass", titled("mackey-glass", "The route to chaos"))
    n, periods = result.value, np.array([pattern.period or np.nan for pattern in result.pattern])
    assert result.pattern[0].type == "constant"
    assert set(np.rint(periods[(n > 5.5) & (n < 8.75)] / periods[n > 6][0])) >= {1, 2, 4}
    is_chaotic = result.lyapunov > 2 * result.lyapunov_error
    assert is_chaotic[(n >= 9) & (n <= 11)].mean() > 0.7
    assert not is_chaotic[(n < 8.75) | (n > 11.5)].any() and periods[-1] > 0


def test_a_saddle_parts_the_cycle_from_extinction(shown):
    result = shown("hunting-cooperation", titled("hunting-cooperation", "A saddle between a cycle and extinction"))
    inside, too_few, too_many = result.trajectories
    assert inside.fate == "cycle" and [cycle.stability for cycle in result.cycles] == ["stable"]
    for trajectory in (too_few, too_many):
        assert result.states[trajectory.target].state == pytest.approx({"u": 1, "v": 0})
    inner = [one for one in result.manifolds if result.states[one.saddle].state["v"] > 0]
    assert {one.fate for one in inner if one.type == "unstable"} == {"cycle", "state"}
