"""Seeded random functions of space. Each is the same on every grid, so a noisy run converges like any other."""

import numpy as np
from scipy.special import erf

from hopfscope.core.schema import Floats
from hopfscope.discretisation.grid import Grid
from hopfscope.domains.domain import Domain

_FEWEST_MODES, _FEWEST_PLANAR_WAVES = 12, 40
"""The second number is that of the eigenfunctions of a square with up to six half waves. A torus or a disk has several
to a mode, and as many modes would need a much finer grid there."""


def noise_modes(domain: Domain, finest_unstable_mode: int) -> int:
    """The highest mode of the noise, which is such that every mode that can grow is seeded."""
    fewest = _FEWEST_MODES
    if domain.dimension == 2:
        waves = np.cumsum(domain.multiplicity(1 + np.arange(_FEWEST_PLANAR_WAVES)))
        fewest = 1 + int(np.searchsorted(waves, _FEWEST_PLANAR_WAVES))
    return max(fewest, finest_unstable_mode + finest_unstable_mode // 4)


def gaussian_field(domain: Domain, seeds: tuple[int, ...], modes: int, grid: Grid) -> Floats:
    """A series up to mode `modes` with independent normal coefficients and mean square 1."""
    return grid.random_series(domain, np.random.default_rng(list(seeds)), modes)


def uniform_noise(domain: Domain, seed: int, occurrence: int, modes: int, grid: Grid) -> Floats:
    """The `noise()` of the language, which is a smooth function whose values are uniform on (−1, 1)."""
    if not domain.has_space:
        return np.full(grid.size, np.random.default_rng([seed, 0, occurrence]).uniform(-1, 1))
    return erf(gaussian_field(domain, (seed, 0, occurrence), modes, grid) / np.sqrt(2))
