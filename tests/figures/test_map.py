import numpy as np
import pytest

from tests.figures.samples import array, figure, legend, solved, traces

pytestmark = pytest.mark.xdist_group("figures")


def topmost(drawn, result):
    """The hover text of the last layer that covers each cell."""
    texts = np.full(result.verdict.shape, "", dtype=object)
    for layer in traces(drawn, "cells"):
        box = np.ix_(np.isin(result.y, array(layer["y"])), np.isin(result.x, array(layer["x"])))
        texts[box] = np.where(np.isnan(array(layer["z"])), texts[box], layer["hovertemplate"].split("</b>")[0][3:])
    return texts


@pytest.mark.parametrize("cells", ["verdict", "count", "mode"])
def test_each_cell_shows_its_verdict(cells):
    result = solved("extinction map")[2]
    words = np.array([word.replace("absent", "no steady state") for word in result.verdicts])[result.verdict]
    assert {"stable", "unstable", "no steady state"} <= set(words.ravel())
    np.testing.assert_array_equal(topmost(figure("extinction map", cells=cells), result), words)


def test_a_preview_leaves_its_pending_cells_blank():
    result = solved("map")[2]
    verdicts = [*(word for word in result.verdicts if word != "pending"), "pending"]
    verdict = result.verdict.copy()
    verdict[20:] = len(verdicts) - 1
    changes = {"verdicts": verdicts, "verdict": verdict, "curves": [], "points": [], "criticality_changes": []}
    texts = topmost(figure("map", changes=changes), result)
    assert set(texts[20:].ravel()) == {"not yet computed"} and "not yet computed" not in texts[:20]


def test_every_segment_of_every_curve_is_drawn_once_and_the_boundary_stands_out():
    result, drawn = solved("map")[2], figure("map")
    segments = []
    for line in traces(drawn, "curve"):
        curve, details = result.curves[line["meta"]["index"]], array(line["customdata"])
        vertices = np.unique(details[:, 0]).astype(int)
        np.testing.assert_array_equal(details[:, 2], curve.y[details[:, 0].astype(int)])
        assert np.abs(array(line["y"])[:, None] - curve.y[vertices]).min(axis=0).max() < 1e-12
        assert np.hypot(np.diff(array(line["x"])) / 3, np.diff(array(line["y"])) / 1.2).max() <= 0.01 + 1e-12
        assert (line["line"]["width"] > 2) == all(curve.on_boundary[vertex] for vertex in vertices)
        segments += [(line["meta"]["index"], vertex) for vertex in vertices[:-1]]
    assert sorted(segments) == [
        (i, vertex) for i, curve in enumerate(result.curves) for vertex in range(len(curve.x) - 1)
    ]
    labels = next(trace["text"] for trace in drawn["data"] if trace.get("mode") == "text")
    assert {f"<b>H<sub>{mode}</sub></b>" for mode in range(4)} <= set(labels)


def test_the_boundary_is_solid_where_supercritical_and_dashed_where_subcritical():
    bold = list(traces(figure("map", curves="boundary"), "curve"))

    def dash_at(alpha):
        (line,) = [line for line in bold if array(line["x"]).min() < alpha < array(line["x"]).max()]
        return line["line"]["dash"]

    assert dash_at(0.3) == "solid" != dash_at(1.2)
    assert {"supercritical", "subcritical"} <= set(legend(figure("map")))


def test_without_normal_forms_a_solid_boundary_claims_nothing():
    curves = [curve.model_copy(update={"criticality": None}) for curve in solved("map")[2].curves]
    names = legend(figure("map", changes={"curves": curves}))
    assert "stability boundary" in names and "supercritical" not in names


def test_meeting_points_carry_their_index():
    points = solved("map")[2].points
    marks = [
        (x, index)
        for trace in traces(figure("map"), "point")
        for x, (index,) in zip(trace["x"], trace["customdata"], strict=True)
    ]
    assert sorted(marks) == sorted((point.x, index) for index, point in enumerate(points))


def test_an_unfolding_has_a_ray_along_the_start_of_each_sector():
    point = solved("map")[2].points[0]
    drawn = figure("map", "unfolding")
    assert len(traces(drawn, "sector")) == len(point.normal_form.sectors) >= 6
    for ray, sector in zip(traces(drawn, "ray"), point.normal_form.sectors, strict=True):
        direction = np.array([array(ray["x"])[-1] - point.x, array(ray["y"])[-1] - point.y])
        start = np.array(sector.start)
        np.testing.assert_allclose(direction / np.linalg.norm(direction), start / np.linalg.norm(start), atol=1e-9)
    assert sum(ray["line"]["dash"] == "solid" for ray in traces(drawn, "ray")) == 4


def test_axes_are_typeset_and_may_be_logarithmic():
    layout = figure("log map")["layout"]
    assert (layout["xaxis"]["type"], layout["xaxis"]["range"]) == ("log", [-1, 1])
    assert layout["yaxis"]["title"]["text"] == "feedback delay, <i>τ</i>"
