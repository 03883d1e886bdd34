"""The shape of one picture, from the patches in which it is high and those in which it is low.

A patch with the area A, the perimeter P and the Euler characteristic χ has the roundness 4πAχ/P². That is 1 for a disk,
about π over the aspect ratio for a long worm, and at most 0 for a band or a net. Here P counts only the level line and
not the wall, and 2πχ is the angle by which that line turns. A half spot at a wall therefore has χ = 1/2 and is round,
while a stripe from wall to wall has χ = 0.

All three are averaged over a band of levels with a smooth weight w. By the coarea formula they are then sums over
pixels: P = ∫ w(f)·|∇f| and 2πχ = ∫ w(f)·κ·|∇f|, where κ is the curvature of the level line.
"""

from dataclasses import dataclass

import numpy as np

from hopfscope.core.schema import Complexes, Floats
from hopfscope.numerics.tolerances import TINY
from hopfscope.outcomes.raster import Raster
from hopfscope.runs.records import PatternShape

_BLUR = 0.25
"""A picture is smoothed over this many radians of its mean wave, which takes away noise and 3 % of that wave."""
_BAND = (0.1, 0.55)
"""The levels lie between these fractions of the way from the mean to the extreme. At the mean itself lie the saddles
of a chequerboard, and near the extreme a stripe breaks into beads."""
_ROUND = 0.7
"""An ellipse is this round if it is 2.7 times as long as it is wide."""
_MOSTLY, _HARDLY = 0.7, 0.3
"""A picture has spots if the first fraction of its high area is in round patches, and stripes below the second."""
_SKEWED = 0.3
"""Of round peaks among round troughs, the peaks are spots if the skewness is above this. Pure hexagons have 0.82."""
_RANDOM_SPREAD, _RANDOM_SKEW = 2.55, 0.6
"""Kurtosis minus skewness² is 1.5 for stripes, 1.8 for hexagons, 2.25 for squares, and 3 for a random field. Narrow
peaks have a large value too, but are told from a random field by their skewness."""
_FEW_PATCHES = 12
"""So few patches are no sample of a random field. They may well be one mode of a disk, whose lobes differ in height."""
_OFF_CENTRE = 0.05
"""Rings are concentric if at most this fraction of the squared gradient is across the radii."""


@dataclass(frozen=True)
class _Relief:
    """A smoothed picture with mean 0 and variance 1."""

    raster: Raster
    height: Floats
    gradient: Complexes
    """f_x + i·f_y"""
    turning: Floats
    """κ·|∇f|, which is positive around a peak."""


def _relief(raster: Raster, picture: Floats) -> _Relief:
    centred = picture - picture[raster.inside].mean()
    centred /= np.abs(centred[raster.inside]).max()
    width = max(_BLUR / raster.wavenumber(centred), 1.0)
    orders = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
    derivatives = np.array([raster.smoothed(centred, width, *order) for order in orders])
    f, fx, fy, fxx, fxy, fyy = derivatives / derivatives[0][raster.inside].std()
    turning = (2 * fxy * fx * fy - fxx * fy**2 - fyy * fx**2) / (fx**2 + fy**2 + TINY)
    return _Relief(raster, f - f[raster.inside].mean(), fx + 1j * fy, turning)


def _patches(relief: _Relief, sign: float) -> tuple[Floats, Floats]:
    """The area and the roundness of each patch in which sign·f is high."""
    raster, height = relief.raster, sign * relief.height
    low, high = np.multiply(_BAND, height[raster.inside].max())
    region = raster.inside & (height > low)
    angle = 2 * np.pi * np.minimum((height[region] - low) / (high - low), 1)
    weight, weight_below = (1 - np.cos(angle)) / (high - low), (angle - np.sin(angle)) / (2 * np.pi)
    densities = (weight_below, weight * np.abs(relief.gradient[region]), weight * sign * relief.turning[region])
    patches = raster.patches(region)
    area, perimeter, turn = (np.bincount(patches, density).astype(np.float64) for density in densities)
    return area, 2 * area * turn / (perimeter**2 + TINY)


def still_shape(raster: Raster, picture: Floats) -> PatternShape:
    """What a picture that is not uniform looks like."""
    relief = _relief(raster, picture)
    sides = [_patches(relief, sign) for sign in (1.0, -1.0)]
    patches = sum(np.count_nonzero(area > 1) for area, _ in sides)
    # A single spot is concentric too, but it and its surroundings are only two patches.
    if patches > 2 and raster.off_centre(relief.gradient) < _OFF_CENTRE:
        return "target"
    peaks, troughs = (float(area[roundness > _ROUND].sum() / area.sum()) for area, roundness in sides)
    skewness, kurtosis = (float(np.mean(relief.height[raster.inside] ** power)) for power in (3, 4))
    if patches > _FEW_PATCHES and abs(skewness) < _RANDOM_SKEW and kurtosis - skewness**2 > _RANDOM_SPREAD:
        return "irregular"
    if min(peaks, troughs) > _MOSTLY:
        return "mixed" if abs(skewness) < _SKEWED else "spots" if skewness > 0 else "holes"
    if max(peaks, troughs) > _MOSTLY:
        if min(peaks, troughs) > _HARDLY and abs(skewness) < _SKEWED:
            return "mixed"
        return "spots" if peaks > troughs else "holes"
    return "mixed" if max(peaks, troughs) > _HARDLY else "stripes"
