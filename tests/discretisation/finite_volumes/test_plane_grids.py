"""The grids of two dimensions against functions that are known everywhere."""

import numpy as np
import pytest

from hopfscope.discretisation.finite_volumes.plane.box import RectangleGrid, TorusGrid
from hopfscope.discretisation.finite_volumes.plane.polar import DiskGrid
from hopfscope.domains.disk import Disk
from hopfscope.domains.rectangle import Rectangle
from hopfscope.domains.torus import Torus

CASES = pytest.mark.parametrize(
    ("domain", "grid"),
    [
        (Rectangle(3.0, 2.0), RectangleGrid((32, 40))),
        (Torus(3.0, 2.0), TorusGrid((48, 64))),
        (Disk(1.5), DiskGrid((32, 64))),
    ],
    ids=["rectangle", "torus", "disk"],
)
SIGNED = np.zeros(1, dtype=bool)
PARTS = {(0, 0): -2.0, (1, 0): 0.5, (2, 1): 0.25, (0, 2): 0.125}


def mixture(domain, x, y):
    return sum(part * domain.eigenfunction(domain.index(label), x, y=y) for label, part in PARTS.items())[None, None]


def on(domain, grid):
    return mixture(domain, *grid.coordinates(domain).values())


@CASES
def test_resampling_is_accurate_and_keeps_the_mean(domain, grid):
    values = on(domain, grid)
    assert grid.mean(values) == pytest.approx(-2, abs=1e-8)
    for other in (grid.with_shape([45, 51]), grid.corners(), grid.points([17, 30])):
        new = grid.resample(values, other, SIGNED)
        assert new[..., other.inside] == pytest.approx(on(domain, other)[..., other.inside], abs=1e-7)
        assert other.of_points or other.mean(new) == pytest.approx(grid.mean(values), abs=1e-14)
    points = grid.corners(2)
    errors = np.abs(points.resample(grid.resample(values, points, SIGNED), grid, SIGNED) - values)[0, 0]
    at_a_rim = isinstance(domain, Disk) & (np.hypot(*grid.coordinates(domain).values()) > 0.9 * domain.extent)
    assert (errors < np.where(at_a_rim, 5e-4, 1e-7)).all()
    x, y = np.array([0, 1.5, 0.3, 0.01]), np.array([0, 0, 1.1, 0.02])
    assert grid.values_at(values, domain, x, y) == pytest.approx(mixture(domain, x, y), abs=1e-8)


@CASES
def test_amplitudes_are_the_coefficients_of_the_modes(domain, grid):
    for own in (grid, grid.corners()):
        found = own.amplitudes(domain, grid.resample(on(domain, grid), own, SIGNED))[0, 0, :40]
        assert found == pytest.approx([PARTS.get(domain.label(k), 0) for k in range(40)], abs=2e-5)


@CASES
def test_a_symmetry_is_found_and_what_lacks_it_is_split_off(domain, grid):
    x, y = grid.coordinates(domain).values()
    kept, other = (domain.eigenfunction(domain.index(label), x, y=y) for label in ((2, 0), (1, 1)))
    amplitudes, half_waves = grid.waves(domain, kept**3)
    symmetry = grid.symmetry_of(domain, half_waves[np.abs(amplitudes) > 1e-12])
    assert symmetry == domain.symmetry_of([domain.index((2, 0))])
    assert grid.asymmetric_part(domain, kept + other, symmetry) == pytest.approx(other, abs=1e-12)


@CASES
def test_a_random_series_is_the_same_on_every_grid(domain, grid):
    points = grid.corners()
    cells, exact = (own.random_series(domain, np.random.default_rng(3), 12) for own in (grid, points))
    assert grid.mean(cells**2) == pytest.approx(1, abs=1e-5)
    assert grid.resample(cells[None, None], points, SIGNED)[0, 0] == pytest.approx(exact, abs=1e-5)


@CASES
def test_an_empty_region_stays_empty_and_a_jump_has_its_mass(domain, grid):
    def spot(own):
        x, y = own.coordinates(domain).values()
        return 1.0 * (np.hypot(x - 0.7, y - 0.6) < 0.4)[None, None]

    values, other = grid.with_masses_of(spot), grid.with_shape([50, 70])
    area = np.pi * 1.5**2 if isinstance(domain, Disk) else 6
    assert grid.mean(values) == pytest.approx(np.pi * 0.4**2 / area, rel=1e-3)
    new, (x, y) = grid.resample(values, other, ~SIGNED)[0, 0], other.coordinates(domain).values()
    assert new.min() == 0
    assert not new[np.hypot(x - 0.7, y - 0.6) > 0.7].any()
