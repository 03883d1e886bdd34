"""What the captions say of the gallery's instant signal, its oscillator and its top hat."""

import numpy as np
import pytest

from hopfscope.models.catalogue import builtin_ids
from tests.published.test_habitats import shown  # noqa: F401

pytestmark = pytest.mark.xdist_group("published")


def test_they_are_listed_only_with_the_habitats():
    assert {"signal-at-equilibrium", "delayed-oscillator"} <= set(builtin_ids(1, habitats=True)) - set(builtin_ids())


def test_the_signal_at_equilibrium(shown):  # noqa: F811
    plane, _ = shown("signal-at-equilibrium", "Attraction against growth")
    mu = np.pi**2
    assert np.array_equal(plane.unstable_roots == 0, plane.y[:, None] < (mu + plane.x) * (mu + 1) / (plane.x * mu))
    diagram, caption = shown("signal-at-equilibrium", "The branch of one cluster")
    (cluster,) = (branch for branch in diagram.branches if branch.mode == 1)
    assert f"= {cluster.points[0].value:.3f}." in caption
    assert all(point.stable for point in cluster.points[1:])


def test_the_delayed_oscillator(shown):  # noqa: F811
    plane, caption = shown("delayed-oscillator", "Gain against delay")
    least = np.sqrt(0.5**2 - 0.5**4 / 4)
    assert f"below {least:.3f} " in caption
    assert np.array_equal((plane.unstable_roots == 0).all(axis=1), plane.y < least)


def test_the_competition_within_a_radius(shown):  # noqa: F811
    scan, caption = shown("competition-radius", "Clumps that keep their distance")
    assert (
        f"mode {scan.bifurcations[-1].mode} is the first to grow, at d = {scan.bifurcations[-1].value:.5f}" in caption
    )
    plane, _ = shown("competition-radius", "Reach against movement")
    q = 2 * np.pi * np.arange(1, 60)[:, None] / 10
    onsets = (-np.sinc(q * plane.x / np.pi) / q**2).max(axis=0)
    assert np.array_equal(plane.unstable_roots == 0, plane.y[:, None] > onsets)
    assert onsets[-1] > 3 * onsets[0]
