"""The linear analyses on a domain that the engine has never seen, which takes one class and one row."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hopfscope
from hopfscope.core.errors import Refusal
from hopfscope.domains.domain import Domain
from hopfscope.domains.kinds import DOMAINS
from tests.support.typed import typed

RADIUS = 3.0
MODES = np.arange(40)
TIMES = 2 * MODES + 1
EIGENVALUES = MODES * (MODES + 1) / RADIUS**2


class Sphere(Domain):
    """The spherical harmonics of degree l are one mode. The `length` is the radius."""

    @property
    def unit_wavenumber(self):
        return 1 / self.extent

    def relative_wavenumber(self, mode):
        return np.sqrt(mode * (mode + 1.0))

    def mode_with(self, relative_wavenumber):
        return np.sqrt(0.25 + 1.0 * relative_wavenumber**2) - 0.5

    def multiplicity(self, mode):
        return 2 * np.asarray(mode) + 1


@pytest.fixture(autouse=True)
def on_a_sphere(monkeypatch):
    """The models below occur in no other test, so none of them is in a cache with an interval."""
    monkeypatch.setitem(DOMAINS, ("length",), Sphere)


BRUSSELATOR = typed({"p": "lap(p)/8 + 2 - (b + 1)*p + p^2*q", "q": "e*lap(q) + b*p - p^2*q"}, RADIUS, b=3.4, e=1)
HUTCHINSON = typed({"p": "0.3*lap(p) + p*(1 - p(t - lag))"}, RADIUS, lag=1)


def turing_thresholds(e=1.0):
    """The value of b at which each mode above 0 has a zero root."""
    return 1 + EIGENVALUES[1:] / 8 + 4 * (1 + EIGENVALUES[1:] / 8) / (e * EIGENVALUES[1:])


def test_stability_finds_the_band_of_unstable_modes():
    result = hopfscope.stability(BRUSSELATOR)
    assert [entry.mode for entry in result.modes if entry.unstable_roots] == list(MODES[1:][turing_thresholds() < 3.4])
    assert result.unstable_roots == TIMES[1:] @ (turing_thresholds() < 3.4)
    assert not result.unresolved
    assert_allclose(
        [entry.wavenumber**2 for entry in result.modes], EIGENVALUES[[entry.mode for entry in result.modes]]
    )


def test_a_scan_finds_every_turing_point():
    result = hopfscope.scan(BRUSSELATOR, vary=("b", 2, 4.5))
    expected = sorted((b, mode) for mode, b in enumerate(turing_thresholds(), 1) if b < 4.5)
    assert_allclose([(point.value, point.mode) for point in result.bifurcations], expected, rtol=1e-8)
    assert [point.change for point in result.bifurcations] == [TIMES[mode] for _, mode in expected]
    counts = [TIMES[1:] @ (turing_thresholds() < b + 1e-7) for b in result.branch.value]
    assert result.branch.unstable_roots == counts
    assert not result.unresolved
    for point in result.bifurcations:
        assert point.normal_form.cubic is None
        assert f"Mode {point.mode} stands for {TIMES[point.mode]} eigenfunctions" in point.normal_form.note


def test_a_located_point_counts_the_other_unstable_roots_with_their_multiplicity():
    result = hopfscope.locate(BRUSSELATOR, conditions=[{"type": "turing", "mode": 4}], free=["b"])
    assert result.parameters["b"] == pytest.approx(turing_thresholds()[3])
    assert result.unstable_roots == TIMES[1:] @ (turing_thresholds() < turing_thresholds()[3])


def test_a_map_counts_the_unstable_modes_of_every_cell():
    with pytest.warns(UserWarning, match="eigenfunctions, and has no normal form"):
        result = hopfscope.map(BRUSSELATOR, x=("b", 2, 4.4, 13), y=("e", 0.7, 2, 11))
    expected = [[TIMES[1:] @ (turing_thresholds(e) < b) for b in result.x] for e in result.y]
    assert result.unstable_roots.tolist() == expected
    assert not result.unresolved
    assert {(curve.change - TIMES[curve.mode], curve.criticality) for curve in result.curves} == {(0, None)}
    assert all("no normal form" in point.normal_form.note for point in result.points)


def test_the_crossing_frequencies_are_those_of_its_modes():
    found = {entry.mode: entry for entry in hopfscope.crossings(HUTCHINSON, delays=["lag"]).modes}
    crossing = MODES[0.3 * EIGENVALUES < 0.999]
    assert_allclose(
        [found[mode].frequencies[0][0] for mode in crossing], np.sqrt(1 - (0.3 * EIGENVALUES[crossing]) ** 2)
    )
    assert [found[mode].critical_delays[0].change for mode in crossing] == list(2 * TIMES[crossing])


def test_the_discretisations_of_an_interval_refuse_it():
    with pytest.raises(Refusal, match="Only the linear analyses"):
        hopfscope.simulation(BRUSSELATOR, t_end=1)
    diagram = hopfscope.diagram(BRUSSELATOR, vary=("b", 2, 4.5))
    (constant,) = diagram.branches
    assert sum("not followed" in note.reason for note in diagram.unresolved) == len(constant.events) > 0
