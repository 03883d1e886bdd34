"""The shapes of pictures that are made by formula, turned, stretched and covered with noise."""

import numpy as np
import pytest

from hopfscope.domains.disk import Disk
from hopfscope.domains.rectangle import Rectangle
from hopfscope.domains.torus import Torus
from hopfscope.outcomes.level_sets import still_shape
from hopfscope.outcomes.phases import wave_shape
from hopfscope.outcomes.raster import Raster

RASTERS = [Raster(Rectangle(50, 38), 128), Raster(Rectangle(3e-4, 7e-4), 192), Raster(Disk(1.2), 96)]


def places(raster, turn=0.0):
    """x + iy from near the middle, turned, in a unit in which the picture is 50 long."""
    z = raster.places - raster.places.mean()
    return (z * 50 / raster.along + 0.7 - 0.4j) * np.exp(1j * turn)


def lattice(z, count):
    return sum(np.cos((z * np.exp(2j * np.pi * k / count)).real) for k in range(count))


def random_waves(z, rng, spread):
    vectors = (1 + spread * rng.standard_normal(60)) * np.exp(2j * np.pi * rng.random(60))
    return sum(np.exp(1j * ((z * k).real + 2 * np.pi * rng.random())) for k in vectors) / np.sqrt(30)


def noisy(picture, rng):
    return picture + 0.1 * picture.std() * rng.standard_normal(picture.shape)


STILLS = {
    "hexagons": ("spots", lambda z, rng: lattice(z, 3)),
    "narrow peaks": ("spots", lambda z, rng: np.exp(1.5 * lattice(z, 3))),
    "flat-topped spots": ("spots", lambda z, rng: np.tanh(3 * lattice(z, 3) - 2)),
    "peaks on a square lattice": ("spots", lambda z, rng: np.exp(lattice(z, 4) / 3)),
    "one spot in a moat": ("spots", lambda z, rng: (1 - abs(z) ** 2 / 30) * np.exp(-(abs(z) ** 2) / 30)),
    "honeycomb": ("holes", lambda z, rng: -lattice(z, 3)),
    "straight stripes": ("stripes", lambda z, rng: np.cos(z.real)),
    "narrow ridges": ("stripes", lambda z, rng: np.exp(2 * np.cos(0.7 * z.real))),
    "zigzags": ("stripes", lambda z, rng: np.cos(z.real + 1.5 * np.cos(0.4 * z.imag))),
    "labyrinth": ("stripes", lambda z, rng: np.tanh(4 * random_waves(z, rng, 0.03).real)),
    "half and half": ("mixed", lambda z, rng: np.where(z.imag > 0, 0.6 * lattice(z, 3), 1.5 * np.cos(z.real))),
    "chequerboard": ("mixed", lambda z, rng: lattice(z, 4)),
    "rings": ("target", lambda z, rng: np.cos(0.7 * abs(z))),
    "random field": ("irregular", lambda z, rng: random_waves(z, rng, 0.4).real),
}


@pytest.mark.parametrize("name", STILLS)
def test_a_still_picture_has_its_shape_on_any_domain_at_any_angle_and_in_any_units(name):
    (expected, formula), rng = STILLS[name], np.random.default_rng(1)
    for raster, turn, unit in zip(RASTERS, (0, 0.5, 2.2), (1, 1e-12, 1e9), strict=True):
        picture = unit * (100 + noisy(formula(places(raster, turn), rng), rng))
        assert still_shape(raster, np.where(raster.inside, picture, np.nan)) == expected, raster


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (lambda x, y: np.cos(x) + 0 * y, "stripes"),
        (lambda x, y: np.cos(2 * y) + 0 * x, "stripes"),
        (lambda x, y: np.cos(x) * np.cos(y), "mixed"),
        (lambda x, y: np.exp(np.cos(x) + np.cos(y)), "spots"),
        (lambda x, y: -np.exp(np.cos(x) + np.cos(2 * y)), "holes"),
    ],
)
def test_a_wall_is_a_mirror_so_that_a_quarter_of_a_spot_is_a_spot(formula, expected):
    raster = Raster(Rectangle(np.pi, np.pi), 96)
    assert still_shape(raster, formula(raster.axes[0], raster.axes[1][:, None])) == expected


def test_patches_join_across_the_seams_of_a_torus():
    torus, box = (Raster(kind(2 * np.pi, 2 * np.pi), 96) for kind in (Torus, Rectangle))
    x, y = torus.axes[0], torus.axes[1][:, None]
    spot = np.exp(np.cos(x - 0.3) + np.cos(y + 0.2))
    assert [raster.patches(spot > 3).max() + 1 for raster in (torus, box)] == [1, 4]
    assert [still_shape(torus, picture) for picture in (spot, np.cos(x + 2 * y))] == ["spots", "stripes"]


def spiral(z):
    return np.tanh(abs(z)) * np.exp(1j * (np.angle(z) - 0.5 * abs(z)))


WAVES = {
    "a spiral that wanders": ("spiral", lambda z, cycle, rng: spiral(z - np.exp(2j * cycle))),
    "a pair of spirals": ("spiral", lambda z, cycle, rng: spiral(z - 7) * spiral(z + 7).conj()),
    "a pacemaker": ("target", lambda z, cycle, rng: np.exp(1j * (cycle - 0.5 * abs(z)))),
    "a pacemaker in a medium at rest": ("target", lambda z, cycle, rng: np.exp(-(abs(z / 9) ** 4) - 1j * abs(z))),
    "plane waves": ("stripes", lambda z, cycle, rng: np.exp(0.5j * z.real)),
    "turbulence": ("irregular", lambda z, cycle, rng: random_waves(0.5 * z, rng, 0.3)),
    "a standing wave": (None, lambda z, cycle, rng: (1 + 2j) * lattice(z, 3)),
}


@pytest.mark.parametrize("name", WAVES)
def test_waves_are_told_apart_by_their_singularities(name):
    (expected, formula), rng = WAVES[name], np.random.default_rng(2)
    for raster, turn in zip(RASTERS, (0, 0.5, 2.2), strict=True):
        harmonics = [noisy(formula(places(raster, turn), cycle, rng), rng) for cycle in range(3)]
        assert wave_shape(raster, harmonics) == expected, raster


@pytest.mark.parametrize("sides", [(30, 3), (30, 0.1), (1e-9, 30)])
def test_bands_across_a_thin_strip_are_stripes(sides):
    raster = Raster(Rectangle(*sides), 96)
    x, y = np.meshgrid(*raster.axes)
    along = x if sides[0] > sides[1] else y
    assert raster.spacing.min() >= 0.5
    assert still_shape(raster, np.cos(np.pi * along / 5)) == "stripes"
    assert wave_shape(raster, [np.exp(1j * along)] * 2) == "stripes"
