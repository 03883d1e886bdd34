"""The figures and animations of runs in two dimensions, on solutions of the heat equation that are known exactly."""

import base64
import io
import json

import numpy as np
import pytest
from PIL import Image, ImageSequence
from scipy.special import jnp_zeros, jv

import hopfscope
from hopfscope.core.errors import Refusal
from hopfscope.domains.disk import Disk
from hopfscope.domains.rectangle import Rectangle
from hopfscope.domains.torus import Torus
from hopfscope.figures import FigureOptions
from hopfscope.figures.drawing.tiling import fitted_tiling
from hopfscope.figures.modes import mode_picture
from hopfscope.figures.simulation.power_spectrum import mode_power, plane_power
from hopfscope.figures.simulation.projection import in_true_order, projection
from tests.figures.samples import array, figure, legend, remarks, solved, traces

pytestmark = pytest.mark.xdist_group("figures")

DECAY = np.pi**2 * (1 + 1) / 10 + 1
"""Of mode (2, 1) in the sample `rectangle`."""


def exact(x, y, t):
    return 1 + 0.5 * np.exp(-DECAY * t) * np.cos(np.pi * x) * np.cos(np.pi * y)


def pixels(drawn, number=""):
    layout = drawn["layout"]
    return [
        np.ptp(layout[f"{c}axis{number}"]["domain"]) * layout[side] for c, side in (("x", "width"), ("y", "height"))
    ]


def test_each_dimension_has_only_the_figures_that_mean_something_there():
    views, _, result = solved("rectangle")
    assert views.names(result) == ["field", "snapshots", "spectrum", "series", "phase", "modes", "probes"]
    assert views.names(solved("heat")[2]) == ["heatmap", "surface", "profile", "series", "phase", "modes"]


def test_a_field_shows_the_chosen_time_at_its_true_shape():
    drawn = figure("rectangle", "field", t=0.31, width=500)
    (picture,) = traces(drawn, "picture")
    assert drawn["layout"]["meta"]["t"] == pytest.approx(0.3) and "<i>t</i> = 0.3" in remarks(drawn)
    assert array(picture["z"]) == pytest.approx(exact(array(picture["x"]), array(picture["y"])[:, None], 0.3), abs=4e-3)
    wide, high = pixels(drawn)
    assert wide == pytest.approx(2 * high, abs=1) and drawn["layout"]["width"] == 500
    assert (picture["zmin"], picture["zmax"]) == pytest.approx((0.5, 1.5), abs=4e-3)
    (own,) = traces(figure("rectangle", "field", t=0.3, colours="frame"), "picture")
    assert own["zmax"] == pytest.approx(exact(0, 0, 0.3), abs=2e-3)


def test_a_disk_is_round_and_filled_to_its_rim():
    drawn = figure("disk", "field")
    (picture,) = traces(drawn, "picture")
    x, values = array(picture["x"]), array(picture["z"])
    radii = np.hypot(x, x[:, None])
    assert np.isfinite(values[radii < 1 + (x[1] - x[0]) / 2]).all() and np.isnan(values[radii > 1.1]).all()
    assert np.ptp(pixels(drawn)) < 1e-9


def test_snapshots_stand_side_by_side_under_one_colour_bar():
    drawn = figure("rectangle", "snapshots", times="0, 0.5, 1")
    pictures = traces(drawn, "picture")
    assert [picture["showscale"] for picture in pictures] == [True, False, False]
    assert len({(picture["zmin"], picture["zmax"]) for picture in pictures}) == 1
    assert [array(one["z"])[0, 0] for one in pictures] == pytest.approx(exact(0, 0, np.array([0, 0.5, 1])), abs=4e-3)
    assert len({tuple(drawn["layout"][f"yaxis{number}"]["domain"]) for number in ("", 2, 3)}) == 1


@pytest.mark.parametrize("aspect", [1e-4, 0.3, 1, 4, 1e4])
@pytest.mark.parametrize(("groups", "pictures"), [(1, 1), (2, 1), (12, 1), (2, 4), (1, 12), (12, 12)])
def test_pictures_never_overlap_or_leave_the_figure(aspect, groups, pictures):
    tiling = fitted_tiling(aspect, groups, pictures, 672, 560)
    covered = np.zeros(tiling.size, dtype=int)
    for left, top in (tiling.corner(group, picture) for group in range(groups) for picture in range(pictures)):
        covered[left : left + tiling.picture_width, top : top + tiling.picture_height] += 1
    assert covered.max() == 1 and covered.sum() == groups * pictures * tiling.picture_width * tiling.picture_height
    assert tiling.size[0] <= 672


def test_curves_against_time_have_the_frames_of_the_film():
    t = np.linspace(0, 1, 21)
    drawn = figure("rectangle", "series", x=0.25, y=1)
    assert array(traces(drawn, "series")[0]["y"]) == pytest.approx(exact(0.25, 1, t), abs=4e-3)
    assert "(0.25, 1, <i>t</i>)" in drawn["layout"]["yaxis"]["title"]["text"]
    lines = {line["legendgroup"]: array(line["y"]) for line in traces(figure("rectangle", "modes"), "amplitude")}
    assert lines["mode (2, 1)"] == pytest.approx(0.5 * np.exp(-DECAY * t), abs=2e-3)
    assert lines["mode (0, 0)"] == pytest.approx(1, abs=1e-3)
    probes = figure("rectangle", "probes")
    assert legend(probes) == ["at (0, 0)", "at (1, 0)"]
    assert array(traces(probes, "series")[1]["y"]) == pytest.approx(exact(1, 0, t[::5]), abs=2e-3)


def test_the_rounding_in_a_film_is_not_magnified():
    """The mean on the disk is 1 at all times, and so is the value at the middle."""
    spread = np.ptp(solved("disk")[2].film.frame("u", -1)[48])
    for drawn in (figure("disk", "modes"), figure("disk", "series", x=0, y=0)):
        assert np.ptp(drawn["layout"]["yaxis"]["range"]) > 20 * spread / 254


def test_a_long_oscillation_is_shown_in_its_last_cycles_unless_the_whole_is_asked_for():
    period = solved("cycling plane")[2].pattern.period
    last, whole = figure("cycling plane", "field"), figure("cycling plane", "field", window="all")
    assert last["layout"]["meta"]["film_t"] == pytest.approx(np.linspace(120 - 3 * period, 120, 49))
    assert "aliased" in remarks(whole) and "aliased" not in remarks(last)
    assert figure("cycling plane", "field", t=30)["layout"]["meta"]["t"] == 30
    phases = [array(picture["z"])[0, 0] for picture in traces(figure("cycling plane", "snapshots"), "picture")]
    (series,) = traces(figure("cycling plane", "series"), "series")
    assert phases == pytest.approx(array(series["y"])[-13::4], rel=1e-6) and np.ptp(phases) > 1


@pytest.mark.parametrize("sample", ["rectangle", "disk", "torus"])
def test_the_amplitudes_in_a_film_are_those_of_the_answer(sample):
    _, request, result = solved(sample)
    domain, film = in_true_order(request.problem().domain), result.film
    amplitudes = projection(domain, film.x, film.y, np.array([domain.index(mode) for mode in result.modes]))
    assert np.abs(result.amplitudes["u"][0, 1:]).max() > 0.2
    assert amplitudes(film.frame("u", 0)) == pytest.approx(result.amplitudes["u"][0], abs=3e-3)


ZERO = jnp_zeros(2, 2)[1]


@pytest.mark.parametrize(
    ("domain", "field", "wavenumber"),
    [
        (Rectangle(3.0, 1.0), lambda x, y: np.cos(np.pi * x / 3) + 0 * y, np.pi / 3),
        (Torus(2.0, 1.0), lambda x, y: np.sin(3 * np.pi * x - 4 * np.pi * y + 1), 5 * np.pi),
        (Disk(2.0), lambda x, y: jv(2, ZERO * np.hypot(x, y) / 2) * np.sin(2 * np.arctan2(y, x) + 1), ZERO / 2),
    ],
)
def test_all_the_variance_of_one_mode_is_at_its_wave_number(domain, field, wavenumber):
    x, y = (np.linspace(*ends, 97) for ends in domain.bounds)
    picture = np.where(domain.contains(x, y[:, None]), 7 + field(x, y[:, None]), np.nan)
    listed, power = mode_power(in_true_order(domain), x, y, picture, 3 * wavenumber)
    assert power[np.isclose(listed, wavenumber)].sum() == pytest.approx(1, abs=1e-3)


def test_the_spectrum_of_oblique_stripes_has_their_direction():
    x, wavenumbers = np.linspace(0, 60, 121), np.linspace(-2, 2, 41)
    power = plane_power(Rectangle(60.0, 60.0), x, x, np.cos(0.8 * x - 0.5 * x[:, None]), wavenumbers)
    assert wavenumbers[np.argwhere(power > 0.9)] == pytest.approx(np.array([[-0.5, 0.8], [0.5, -0.8]]))


def test_the_spectrum_shades_the_wave_numbers_that_grow():
    (band,) = (shape for shape in figure("torus", "spectrum")["layout"]["shapes"] if shape["type"] == "rect")
    assert (band["x0"], band["x1"]) == pytest.approx((0, np.sqrt(5)), abs=1e-6)


@pytest.mark.parametrize("format", ["gif", "apng"])
def test_an_animation_has_every_frame_in_its_colours_and_its_record(format):
    views, request, result = solved("rectangle")
    export = views.export(format, request, result)
    with Image.open(io.BytesIO(export.content)) as image:
        assert json.loads(image.info.get("comment") or image.info["Comment"])["request"]["film"] == 21
        frames = [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(image)]
    tiling = fitted_tiling(0.5, 1, 1, 672, 400)
    left, top = tiling.corner(0)
    assert len(frames) == 21 and export.filename == f"model-simulation.{format}"
    # The ends of Viridis: the greatest value is at the lower left corner, and the least above it.
    assert frames[0][top + tiling.picture_height - 1, left] == pytest.approx([253, 231, 37], abs=4)
    assert frames[0][top, left] == pytest.approx([68, 1, 84], abs=4)
    assert len({frame[:top].tobytes() for frame in frames}) == 21


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("field", {"t": 2}, "`t` = 2 is outside the run"),
        ("snapshots", {"times": [0.5, -1]}, "`times` = -1"),
        ("series", {"x": 0.9, "y": 0.9}, "outside the domain: disk of radius 1"),
        ("heatmap", {}, "Unknown figure"),
    ],
)
def test_bad_options_are_refused_by_name(name, options, words):
    with pytest.raises(Refusal, match=words):
        figure("disk", name, **options)


@pytest.mark.parametrize("sample", ["heat", "roots"])
def test_only_a_run_in_two_dimensions_is_an_animation(sample):
    views, request, result = solved(sample)
    with pytest.raises(Refusal, match="two dimensions"):
        views.export("gif", request, result)


@pytest.mark.parametrize(("written", "mode"), [("2", 2), (["2,1"], (2, 1)), ("(2, 1)", (2, 1)), ([2, 1], (2, 1))])
def test_a_mode_may_be_written_as_in_a_query(written, mode):
    assert FigureOptions(mode=written).mode == mode


def test_the_picture_of_a_mode_is_opaque_where_it_is_positive():
    def opaque(kind, label):
        content = base64.b64decode(mode_picture(kind, label).picture.partition(",")[2])
        return np.asarray(Image.open(io.BytesIO(content)))[..., 1] > 127

    def changes(line):
        return np.count_nonzero(np.diff(line))

    assert opaque("interval", 0).all() and changes(opaque("interval", 3)[0]) == 3
    rectangle, torus = opaque("rectangle", (2, 1)), opaque("torus", (2, 1))
    assert rectangle[-1, 0] and not rectangle[0, 0]
    assert [changes(line) for line in (rectangle[0], rectangle[:, 0], torus[0], torus[:, 0])] == [2, 1, 4, 2]
    assert changes(opaque("disk", (0, 2))[48, 48:]) == 2
    assert mode_picture("rectangle", (30, 0)).picture is None


def test_the_option_mode_is_read_as_in_a_request():
    result = hopfscope.stability({"equations": {"u": "lap(u) + 1 - u"}, "domain": {"radius": 1}})
    (root,) = (trace for trace in result.figure(mode=0).data if trace.meta["kind"] == "root")
    assert (root.legendgroup, array(root.x)) == ("mode (0, 0)", pytest.approx([-1]))
    with pytest.raises(Refusal, match=r"is a pair such as \[2, 0\]"):
        result.figure(mode=2)
    with pytest.raises(Refusal, match="is one whole number"):
        figure("heat", "modes", mode=(2, 1))
