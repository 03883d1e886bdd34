"""The eigenfunctions of the domains of two dimensions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hopfscope.domains.disk import Disk
from hopfscope.domains.rectangle import Rectangle
from hopfscope.domains.torus import Torus
from hopfscope.language.constants import constant_value
from hopfscope.models.describe import CheckRequest, check

DOMAINS = [Rectangle(2.3, 1.9), Torus(2.3, 1.9), Disk(1.2)]
MODES = np.arange(14)[:, None]


def gauss_points(domain):
    """Points, and the weights of a mean over the domain."""
    nodes, weights = np.polynomial.legendre.leggauss(48)
    (a, b), weights = np.reshape(np.meshgrid(nodes + 1, nodes + 1), (2, -1)) / 2, np.outer(weights, weights).ravel() / 4
    if domain.kind == "disk":
        point = domain.extent * a * np.exp(2j * np.pi * b)
        return point.real, point.imag, 2 * a * weights
    return a * domain.sizes[0], b * domain.sizes[1], weights


@pytest.mark.parametrize("domain", DOMAINS)
def test_modes_are_orthogonal_eigenfunctions_whose_largest_value_is_one(domain):
    (x, y, weights), step = gauss_points(domain), 1e-4
    shapes = domain.eigenfunction(MODES, x, y=y)
    assert_allclose(shapes * weights @ shapes.T, np.diag(domain.mean_square(MODES[:, 0])), atol=1e-11)
    across = sum(domain.eigenfunction(MODES, x, y=y + side) - shapes for side in (step, -step)) / step**2
    assert_allclose(domain.eigenfunction(MODES, x, 2, y=y) + across, -domain.eigenvalue(MODES) * shapes, atol=1e-4)
    assert np.abs(shapes).max() <= 1 + 1e-12
    assert_allclose(domain.eigenfunction(MODES, np.linspace(0, domain.extent, 2000)).max(axis=1), 1, atol=1e-4)
    assert_allclose(domain.eigenfunction(MODES, domain.extent, 1), 0, atol=1e-12)


@pytest.mark.parametrize("domain", DOMAINS)
def test_the_text_of_a_mode_has_its_values(domain):
    x, y = np.array([0, 0.3, -0.7, 1.2]), np.array([0, -0.8, 0.2, 0])
    assert domain.mode_text(0) == ""
    for mode in range(1, 9):
        values = [
            constant_value(domain.mode_text(mode).replace("x", f"({a})").replace(r"\y", f"({b})"))
            for a, b in zip(x, y, strict=True)
        ]
        assert_allclose(values, domain.eigenfunction(mode, x, y=y), atol=1e-12)


def test_the_boundary_is_inside_and_the_corners_around_a_disk_are_not():
    box, disk, x, y = DOMAINS[0], DOMAINS[2], np.array([0, 2.3, 1.2, -0.72]), np.array([0, 1.9, 1.2, 0.96])
    assert (box.bounds, disk.bounds) == (((0, 2.3), (0, 1.9)), ((-1.2, 1.2), (-1.2, 1.2)))
    assert box.contains(x, y).tolist() == [True, True, True, False]
    assert disk.contains(x, y).tolist() == [True, False, False, True]


@pytest.mark.parametrize(
    ("domain", "expected"),
    [(None, ("point", 0)), ({"length": 1}, ("interval", 1)), ({"radius": 1}, ("disk", 2))],
)
def test_a_checked_model_names_its_domain(domain, expected):
    description = check(CheckRequest(model={"equations": {"u": "-u"}, "domain": domain})).description
    assert (description.domain_kind, description.dimension) == expected
