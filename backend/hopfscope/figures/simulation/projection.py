"""The amplitudes of modes in a picture of a domain of two dimensions."""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import distance_transform_edt, map_coordinates

from hopfscope.core.schema import Floats, Integers
from hopfscope.domains.box import PlanarBox
from hopfscope.domains.domain import Domain
from hopfscope.domains.planar import PlanarDomain
from hopfscope.domains.torus import Torus


def in_true_order(domain: Domain) -> Domain:
    """The domain with its modes indexed by their wave numbers at its own proportions."""
    return type(domain)(*domain.sizes, proportions=tuple(size / domain.extent for size in domain.sizes[1:]))


def _on_a_box(domain: PlanarBox, x: Floats, y: Floats, modes: Integers) -> Callable[[Floats], Floats]:
    """The trapezoidal rule is exact here, for the modes that the pixels can hold."""

    def waves(along: Floats, wavenumbers: Floats) -> list[Floats]:
        weights = np.convolve(np.ones(len(along) - 1), [0.5, 0.5])[:, None] / (len(along) - 1)
        kinds = (np.cos, np.sin) if isinstance(domain, Torus) else (np.cos,)
        return [weights * kind(np.outer(along, wavenumbers)) for kind in kinds]

    in_x, in_y = map(waves, (x, y), domain.wave_vector(modes))

    def means(picture: Floats) -> Floats:
        return np.array([(picture @ across * up).sum(axis=0) for across in in_x for up in in_y])

    return means


def _on_a_disk(domain: PlanarDomain, x: Floats, y: Floats, modes: Integers) -> Callable[[Floats], Floats]:
    """The picture is interpolated to circles at Gauss's radii, and transformed along each."""
    nodes, weights = np.polynomial.legendre.leggauss(len(x) * 3 // 4)
    radii, diameters = (nodes[:, None] + 1) / 2, domain.pairs(modes)[0]
    profiles = domain.eigenfunction(modes, radii * domain.extent) * radii * weights[:, None]
    count = max(4 * len(x), 2 * int(diameters.max()) + 2)
    points = 1 + 1j + radii * np.exp(2j * np.pi * np.arange(count) / count)
    pixels = [points.imag * (len(y) - 1) / 2, points.real * (len(x) - 1) / 2]
    outside = ~domain.contains(x, y[:, None])

    def means(picture: Floats) -> Floats:
        nearest = distance_transform_edt(outside | np.isnan(picture), return_distances=False, return_indices=True)
        circles = map_coordinates(picture[tuple(nearest)], pixels, order=1, mode="nearest")
        sums = (np.fft.rfft(circles, norm="forward")[:, diameters] * profiles).sum(axis=0)
        return np.array([sums.real, sums.imag])

    return means


def projection(domain: Domain, x: Floats, y: Floats, modes: Integers) -> Callable[[Floats], Floats]:
    """From a picture[j, i] to the coefficient of each mode, or for a multiple mode the length of its coefficients."""
    assert isinstance(domain, PlanarDomain)
    means = _on_a_box(domain, x, y, modes) if isinstance(domain, PlanarBox) else _on_a_disk(domain, x, y, modes)
    is_multiple, norms = domain.multiplicity(modes) > 1, domain.mean_square(modes)

    def amplitudes(picture: Floats) -> Floats:
        # Without the level, the error of the quadrature in it cannot leak into the other modes.
        level = np.nanmean(picture)
        parts = means(picture - level)
        return np.asarray(np.where(is_multiple, np.linalg.norm(parts, axis=0), parts[0]) / norms + level * (modes == 0))

    return amplitudes
