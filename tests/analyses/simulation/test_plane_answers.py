"""What a run in two dimensions answers, against solutions in closed form."""

import io
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import jnp_zeros, jv

import hopfscope
from hopfscope.core.errors import Refusal
from hopfscope.core.work import Work
from hopfscope.runs.records import SimulationResult
from tests.analyses.simulation.support import simulate

ZERO = jnp_zeros(1, 1)[0]
BOX, TORUS, DISK = {"length": 3, "width": 2}, {"length": 3, "width": 2, "periodic": True}, {"radius": 2}
# A start, and the label, the eigenvalue and the values of the one mode in it.
MODES = {
    "rectangle": (BOX, "cos(2*pi*x/3)*cos(pi*y/2)", (2, 1), np.pi**2 * (4 / 9 + 1 / 4)),
    "torus": (TORUS, "sin(2*pi*x/3 + 1)*cos(pi*y)", (1, 1), np.pi**2 * (4 / 9 + 1)),
    "disk": (DISK, f"besselj(1, {ZERO / 2}*sqrt(x^2 + y^2))*y/sqrt(x^2 + y^2 + 1e-30)", (1, 0), ZERO**2 / 4),
}
SHAPES = {
    "rectangle": lambda x, y: np.cos(2 * np.pi * x / 3) * np.cos(np.pi * y / 2),
    "torus": lambda x, y: np.sin(2 * np.pi * x / 3 + 1) * np.cos(np.pi * y),
    "disk": lambda x, y: np.where(
        np.hypot(x, y) < 2 + 1e-9, jv(1, ZERO / 2 * np.hypot(x, y)) * np.sin(np.arctan2(y, x)), np.nan
    ),
}
PROBES = np.array([[0, 0], [1.234, 0.77], [0, 2]])
UNIT, SLOW = 1e5, 1e-3


def heat(kind):
    """A mode that decays, in units that the engine must change."""
    domain, shape, *_ = MODES[kind]
    model = {"equations": {"u": f"{SLOW}*(0.1*lap(u) + {UNIT} - u)"}, "domain": domain}
    return model, {"initial": {"u": f"{UNIT}*(1 + 0.5*{shape})"}, "t_end": 1 / SLOW}


def exact(kind, t, x, y):
    decay = np.exp(-SLOW * (1 + 0.1 * MODES[kind][3]) * t)
    return UNIT * (1 + 0.5 * np.multiply.outer(decay, SHAPES[kind](x, y)))


class Watching(Work):
    def __init__(self):
        self.previews = []

    def preview(self, build):
        self.previews.append(build())


@pytest.mark.parametrize("kind", MODES)
def test_frames_probes_film_and_previews_hold_the_solution(kind):
    (model, fields), work, label = heat(kind), Watching(), MODES[kind][2]
    result = simulate(model, work, probes=PROBES, film=7, window=(100, 300), **fields)
    assert (len(result.t), result.unresolved) == (5, [])
    for frames in (result, result.detail):
        assert_allclose(frames.values["u"], exact(kind, frames.t, result.x, result.y[:, None]), atol=1e-3 * UNIT)
        assert_allclose(frames.probes["u"], exact(kind, frames.t, *PROBES.T), atol=1e-3 * UNIT)
        peak = jv(1, ZERO) if kind == "disk" else 1
        amplitude = 0.5 * peak * UNIT * np.exp(-SLOW * (1 + 0.1 * MODES[kind][3]) * frames.t)
        assert_allclose(frames.amplitudes["u"][:, result.modes.index(label)], amplitude, rtol=2e-3)
    assert (result.pattern.mode, result.modes[0]) == (label, (0, 0))

    assert_allclose(result.film.t, np.linspace(0, 1000, 7))
    assert len(work.previews[-1].film.t) == 1
    for film in (result.film, work.previews[-1].film):
        for index, wanted in enumerate(exact(kind, film.t, film.x, film.y[:, None])):
            span = np.nanmax(wanted) - np.nanmin(wanted)
            assert_allclose(film.frame("u", index), wanted, atol=(1 / 508 + 1e-3) * span)
    assert len(result.film.frames["u"][0]) < len(result.film.x) * len(result.film.y)

    text = result.model_dump_json()
    assert SimulationResult.model_validate_json(text) == result
    assert (json.loads(text)["values"]["u"][0][0][0] is None) == (kind == "disk")


@pytest.mark.parametrize("kind", MODES)
def test_a_run_goes_on_from_its_end_or_from_a_leg(kind):
    model, fields = heat(kind)
    model["equations"]["u"] += f" + {SLOW}*(u - u(t - 200))"
    whole = simulate(model, probes=PROBES, **fields)
    end = simulate(model, keep_end=True, **fields | {"t_end": 500}).end
    assert len(end.model_dump_json()) < 2e6
    resumed = simulate(model, probes=PROBES, history=end.model_dump(), t_end=500)
    later = simulate(model, probes=PROBES, before=[{"t_end": 500}], **fields | {"t_end": 500})
    for result in (resumed, later):
        assert_allclose(result.probes["u"][-1], whole.probes["u"][-1], atol=1e-3 * UNIT)


def test_a_run_that_waits_until_it_has_settled_spreads_its_probes_and_its_film():
    model, fields = heat("rectangle")
    result = simulate(model, until_settled=True, probes=PROBES, film=6, cells=16, points=7, initial=fields["initial"])
    assert (result.pattern.type, result.pattern.shape, result.prediction.agrees) == ("constant", None, True)
    assert (result.values["u"].shape, result.resolution.cells) == ((5, 7, 7), 256)
    assert_allclose(result.film.t, np.linspace(0, result.t_end, 6))
    assert_allclose(result.probes["u"], exact("rectangle", result.t, *PROBES.T), atol=1e-3 * UNIT)
    assert_allclose(result.values["u"], exact("rectangle", result.t, result.x, result.y[:, None]), atol=1e-3 * UNIT)


def test_probes_and_points_serve_an_interval_too():
    model = {"equations": {"u": "lap(u)"}, "domain": {"length": "pi"}}
    result = hopfscope.simulation(model, initial={"u": "cos(4*x)"}, t_end=0.1, probes=[0, 1.1, np.pi], points=3)
    decay = np.exp(-16 * result.t)[:, None]
    assert (len(result.t), result.y, result.film) == (401, None, None)
    assert_allclose(result.probes["u"], decay * np.cos([0, 4.4, 0]), atol=1e-3)
    assert_allclose(result.values["u"], decay * np.ones(3), atol=1e-3)
    assert_allclose(result.amplitudes["u"][:, [result.modes.index(4)]], decay, atol=1e-3)


@pytest.mark.parametrize(
    ("domain", "fields", "words"),
    [
        (BOX, {"probes": [[1, 1], [1, 2.5]]}, r"`probes\[1\]` = \[1, 2.5\] lies outside.*0 ≤ y ≤ 2"),
        (DISK, {"probes": [[1.5, 1.5]]}, "lies outside.*radius 2"),
        ({"length": 1}, {"probes": [[-0.1]]}, "lies outside"),
        (BOX, {"probes": [[1]]}, r"must be \[x, y\]"),
        ({"length": 1}, {"probes": [[1, 1]]}, r"must be \[x\]"),
        (None, {"probes": [[0]]}, "no domain"),
        (BOX, {"frames": 20_001}, "HOPFSCOPE_MAX_FRAME_VALUES"),
        (BOX, {"points": 5_000}, "HOPFSCOPE_MAX_FRAME_VALUES"),
        (BOX, {"film": 20_000}, "HOPFSCOPE_MAX_FILM_VALUES"),
        (BOX, {"history": {"t": [0], "values": {"u": [[1, 2, 3]]}}}, "history"),
        ({"length": 1}, {"history": {"t": [0], "values": {"u": [[[1, 2], [3, 4]]]}}}, "history"),
        (BOX, {"history": {"t": [0], "values": {"u": [[[1, 2], [3]]]}}}, "same length"),
    ],
)
def test_what_cannot_be_answered_is_refused_by_name(domain, fields, words):
    with pytest.raises(Refusal, match=words):
        hopfscope.simulation({"equations": {"u": "lap(u) + 1 - u" if domain else "1 - u"}, "domain": domain}, **fields)


def test_tables_and_files_have_a_row_for_each_point(tmp_path):
    model, fields = heat("disk")
    result = hopfscope.simulation(model, probes=PROBES, points=9, frames=3, **fields)
    for name in ("values", "probes"):
        table = result.table(name)
        wanted = [exact("disk", *row) for row in zip(table["t"], table["x"], table["y"], strict=True)]
        assert_allclose(table["u"], wanted, atol=1e-3 * UNIT)
    assert "(1, 0)" in result.table("amplitudes")["mode"]
    rows = [line for line in result.save(tmp_path / "run.csv").read_text().splitlines() if line[0] != "#"]
    assert (rows[0], rows[1].endswith(","), len(rows)) == ("t,x,y,u", True, 1 + 3 * 81)
    arrays = np.load(io.BytesIO(result.save(tmp_path / "run.npz").read_bytes()))
    assert (arrays["values_u"].shape, arrays["values_y"].tolist()) == ((3, 9, 9), result.y.tolist())
    assert "shape" in str(result)


def test_a_symmetric_start_is_noted_and_an_anisotropic_model_has_no_prediction():
    model = {"equations": {"u": "u_xx + 2*u_yy"}, "domain": BOX}
    result = simulate(model, initial={"u": "cos(2*pi*x/3)"}, t_end=0.1)
    assert result.prediction is None
    assert any("no linear prediction" in note for note in result.notes)
    assert any("m is a multiple of 2 and n is 0" in note for note in result.notes)


def test_points_that_all_miss_a_disk_are_refused():
    model, fields = heat("disk")
    with pytest.raises(Refusal, match="all lie outside the disk"):
        hopfscope.simulation(model, **fields, points=2)
