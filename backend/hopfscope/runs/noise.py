"""Seeded random functions of space. Each is the same on every grid, so a noisy run converges like any other."""

import numpy as np
from scipy.special import erf

from hopfscope.core.schema import Floats
from hopfscope.discretisation.grid import Grid
from hopfscope.domains.domain import Domain
from hopfscope.domains.interval import Interval

_FEWEST_MODES = 12


def noise_modes(finest_unstable_mode: int) -> int:
    """The highest mode of the noise, which is such that every mode that can grow is seeded."""
    return max(_FEWEST_MODES, finest_unstable_mode + finest_unstable_mode // 4)


def gaussian_field(domain: Domain, seeds: tuple[int, ...], modes: int, grid: Grid) -> Floats:
    """A series up to mode `modes` with independent normal coefficients and mean square 1.

    On a point such a series could only be ±1, so a point takes the value that it has at one place of an interval.
    """
    unit = domain.with_extent(1.0) if domain.has_space else Interval(1.0)
    norms = unit.mean_square(np.arange(modes + 1))
    amplitudes = np.random.default_rng(list(seeds)).standard_normal(modes + 1) / np.sqrt(2 * norms)
    mean, variance = amplitudes[0], np.sum(norms[1:] * amplitudes[1:] ** 2)
    return unit.series(amplitudes / np.sqrt(mean**2 + variance), *grid.coordinates(unit).values())


def uniform_noise(domain: Domain, seed: int, occurrence: int, modes: int, grid: Grid) -> Floats:
    """The `noise()` of the language, which is a smooth function whose values are uniform on (−1, 1)."""
    if not domain.has_space:
        return np.full(grid.size, np.random.default_rng([seed, 0, occurrence]).uniform(-1, 1))
    return erf(gaussian_field(domain, (seed, 0, occurrence), modes, grid) / np.sqrt(2))
