"""Equal pixels over a domain of two dimensions, on which the shape of a pattern is measured.

They are the same whatever the grid of the run, and each stands for the same area. Lengths are counted in the longer
side of a pixel, so no measure depends on the size of the domain.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.discretisation.grid import Grid
from hopfscope.domains.domain import Domain
from hopfscope.domains.torus import Torus

_FEWEST_ACROSS, _NARROWEST = 8, 0.5
"""Even a thin strip is this many pixels across. It is widened until their sides have the second number as their ratio,
since a blur of one long side would otherwise span any number of short ones."""
_MARGIN = 0.1
"""A centre on a wall may be found to lie outside by this fraction of the side."""


def intervals_along(domain: Domain, points: Grid) -> int:
    """How many intervals the longer side of the domain has, at the closest spacing of these points."""
    sides = np.ptp(domain.bounds, axis=1)[::-1]
    return round(float(((np.array(points.shape) - 1) / sides).max() * sides.max()))


@dataclass(frozen=True)
class Raster:
    """A picture on it is an array [j, i]."""

    domain: Domain
    along: int
    """The number of pixels along the longer side."""

    @cached_property
    def axes(self) -> list[Floats]:
        """The x and the y of the centres of the pixels."""
        longest = max(high - low for low, high in self.domain.bounds)
        axes = []
        for low, high in self.domain.bounds:
            count = max(round(self.along * (high - low) / longest), _FEWEST_ACROSS)
            axes.append(low + (high - low) * (np.arange(count) + 0.5) / count)
        return axes

    @cached_property
    def spacing(self) -> Floats:
        """The sides of a pixel along y and x."""
        sides = np.array([axis[1] - axis[0] for axis in self.axes[::-1]])
        return np.maximum(sides / sides.max(), _NARROWEST)

    @cached_property
    def places(self) -> Complexes:
        """x + iy of each pixel, from the corner of the picture."""
        y, x = (np.indices(self.inside.shape) + 0.5) * self.spacing[:, None, None]
        return np.asarray(x + 1j * y)

    @cached_property
    def inside(self) -> NDArray[np.bool_]:
        return np.asarray(self.domain.contains(self.axes[0], self.axes[1][:, None]))

    @property
    def is_periodic(self) -> bool:
        return isinstance(self.domain, Torus)

    @property
    def beyond(self) -> Literal["wrap", "reflect"]:
        """How a picture goes on beyond its edges, as `scipy.ndimage` calls it."""
        return "wrap" if self.is_periodic else "reflect"

    def pictures(self, grid: Grid, fields: Floats) -> Floats:
        """pictures[k, j, i] of fields[k, cell], with NaN outside the domain."""
        x, y = (own[self.inside] for own in np.meshgrid(*self.axes))
        pictures = np.full((len(fields), *self.inside.shape), np.nan)
        pictures[:, self.inside] = grid.values_at(fields[:, None], self.domain, x, y)[:, 0]
        return pictures

    @cached_property
    def _nearest_inside(self) -> tuple[Integers, ...]:
        return tuple(ndimage.distance_transform_edt(~self.inside, return_distances=False, return_indices=True))

    def smoothed(self, picture: NDArray[Any], width: float, x: int = 0, y: int = 0) -> NDArray[Any]:
        """The picture under a Gaussian of this width, with so many derivatives along x and y.

        Outside a disk it is taken to be constant along each radius, as befits a rim without flux.
        """
        filled = picture[self._nearest_inside]
        blurred = ndimage.gaussian_filter(filled, width / self.spacing, order=(y, x), mode=self.beyond, truncate=5)
        return np.asarray(blurred / (self.spacing[0] ** y * self.spacing[1] ** x))

    def wavenumber(self, picture: NDArray[Any]) -> float:
        """The root mean square of the wave numbers in a picture, without the noise of single pixels."""
        values, *slopes = (self.smoothed(picture, 1, *order)[self.inside] for order in ((0, 0), (1, 0), (0, 1)))
        return float(np.linalg.norm(slopes) / np.linalg.norm(values))

    def patches(self, region: NDArray[np.bool_]) -> Integers:
        """A number from 0 up for each pixel of the region, in C order, which the pixels of a connected patch share."""
        labels, count = ndimage.label(region)
        if self.is_periodic:
            seams = np.concatenate([labels[[0, -1]], labels.T[[0, -1]]], axis=1)
            seams = seams[:, seams.all(axis=0)]
            links = coo_array((np.ones(seams.shape[1]), tuple(seams)), shape=(count + 1, count + 1))
            labels = connected_components(links, directed=False)[1][labels]
        return np.asarray(np.unique(labels[region], return_inverse=True)[1])

    def distances(self, a: Complexes, b: Complexes) -> Floats:
        """distances[k, l] between the `places` a[k] and b[l]."""
        gaps = a[:, None] - b
        sides = np.abs([gaps.imag, gaps.real])
        if self.is_periodic:
            sides = np.minimum(sides, (self.spacing * self.inside.shape)[:, None, None] - sides)
        return np.asarray(np.hypot(*sides))

    def off_centre(self, vectors: Complexes) -> float:
        """The fraction of the squares of vectors[j, i] that is across the radii from their best centre.

        That centre is found by least squares. The result is 1 if it lies beyond the picture, or if parallel lines fit
        the vectors as well, as they do on a thin strip.
        """
        vectors, places = vectors[self.inside], self.places[self.inside]
        normals = np.column_stack([-vectors.imag, vectors.real])
        centre = np.linalg.lstsq(normals, (vectors.conj() * places).imag)[0]
        sides = (self.spacing * self.inside.shape)[::-1]
        if (np.abs(centre - sides / 2) > (0.5 + _MARGIN) * sides).any():
            return 1.0
        across = (vectors * np.exp(-1j * np.angle(places - complex(*centre)))).imag
        total = (np.abs(vectors) ** 2).sum()
        radial, parallel = (across**2).sum() / total, (1 - abs((vectors**2).sum()) / total) / 2
        return float(radial) if radial < parallel else 1.0
