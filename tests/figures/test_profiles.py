"""The figures and tables about a profile."""

import numpy as np
import pytest

import hopfscope
from tests.support.profiles import habitat

MODEL = habitat({"u": "lap(u) + 3*u*(1 - v(t - tau))", "v": "lap(v) + 9*(u - v)"}, {"u": "u = 0"}, "pi", tau=0.3)


@pytest.fixture(scope="module")
def results():
    return [hopfscope.equilibria(MODEL), hopfscope.stability(MODEL), hopfscope.scan(MODEL, vary=("tau", 0, 1.5))]


def traces(figure, kind):
    return [trace for trace in figure.data if trace.meta["kind"] == kind]


def test_every_figure_and_table_is_made(results):
    for result in results:
        assert "profiles" in result.figure_names()
        assert all(result.figure(name).data for name in result.figure_names())
        assert all(result.table(name) for name in result.table_names())


def test_each_profile_is_drawn_and_tabulated(results):
    trivial, positive = results[0].equilibria
    assert len(traces(results[0].figure(), "profile")) == 4
    table = results[0].table("profiles")
    assert np.array_equal(table["v_star"], np.append(trivial.profile.values["v"], positive.profile.values["v"]))


def test_the_critical_eigenfunction_has_the_largest_length_one(results):
    assert len(traces(results[2].figure("eigenfunction", species="u"), "eigenfunction")) == 3
    table = results[2].table("eigenfunction")
    lengths = np.linalg.norm([table[f"{name}_{part}"] for name in "uv" for part in ("re", "im")], axis=0)
    assert lengths.max() == pytest.approx(1, abs=1e-3)
