"""A kernel on a ring. It is a function of the shortest signed distance s = x − y, so it multiplies each wave e^(iqx) by
its Fourier transform κ(q) = ∫ k(s)·e^(−iqs) ds / ∫ k(s) ds.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Complexes, Floats
from hopfscope.domains.quadrature import Held, gauss_panels, kernel_values, normalised_kernel
from hopfscope.expressions.expression import Expr
from hopfscope.expressions.kinks import kink_distances
from hopfscope.models.kinks import kink_places
from hopfscope.numerics.tolerances import ACCURACY, NEGLIGIBLE, ROUNDING

_FEWEST_PANELS, _MOST_PANELS = 32, 4096
"""A wave that is too fine for the most panels is taken to be averaged away."""
_PHASE_PER_PANEL = 16
"""Gauss's rule integrates to rounding a wave that turns by this many radians across a panel."""
_TOWARD_ZERO = 0.5 * 8.0 ** -np.arange(2, 8)
"""Further edges, as fractions of the length, so that a very narrow kernel is seen at all."""
_KINK_SAMPLES = 1024
_MOST_HALVINGS, _MOST_HALVED = 80, 2000
_LARGEST_TABLE = 2**20
"""So many exponentials are formed at a time."""


class KernelRule(NamedTuple):
    distances: Floats
    weights: Floats
    """They include the kernel, and add up to 1."""
    variation: float
    """The total variation of the normalised kernel, which bounds q·|κ(q)|."""


def _values(function: Expr, held: Held, distances: Floats) -> Floats:
    return kernel_values(function, dict(held), distances, np.zeros(()))


@lru_cache(maxsize=512)
def kernel_rule(kernel: Expr, held: Held, length: float, panels: int = _FEWEST_PANELS) -> KernelRule:
    """Gauss's rule on panels that end at the kinks, and are halved until that changes their integrals no more."""
    graded = np.append(_TOWARD_ZERO, -_TOWARD_ZERO)
    samples = length * np.union1d(np.linspace(-0.5, 0.5, _KINK_SAMPLES + 1), graded)
    kinks = kink_places(kink_distances([kernel]), lambda places, gap: _values(gap, held, places), samples)
    edges = np.union1d(length * np.append(np.linspace(-0.5, 0.5, panels + 1), graded), kinks)
    (whole, weights), (halves, half_weights) = gauss_panels(1), gauss_panels(2)
    starts, widths, mass, kept = edges[:-1], np.diff(edges), 0.0, []
    for halving in range(_MOST_HALVINGS + 1):
        nodes = starts[:, None] + widths[:, None] * whole
        values = _values(kernel, held, nodes)
        finer = _values(kernel, held, starts[:, None] + widths[:, None] * halves) @ half_weights
        errors, mass = widths * np.abs(values @ weights - finer), max(mass, float(widths @ np.abs(finer)))
        is_rough = errors > NEGLIGIBLE / 100 * mass
        if halving == _MOST_HALVINGS or is_rough.sum() > _MOST_HALVED:
            if errors.sum() > ACCURACY * mass:
                raise Refusal("The kernel of `average` is too rough or too singular to be integrated round the ring.")
            is_rough[:] = False
        kept.append(np.array([nodes, values, values * widths[:, None] * weights])[:, ~is_rough].reshape(3, -1))
        if not is_rough.any():
            break
        widths = np.tile(widths[is_rough] / 2, 2)
        starts = np.append(starts[is_rough], starts[is_rough] + widths[: len(widths) // 2])
    table = np.hstack(kept)
    nodes, values, masses = table[:, np.argsort(table[0])]
    shares = normalised_kernel(masses)
    variation = np.abs(values - np.roll(values, 1)).sum() / abs(masses.sum())
    is_felt = np.abs(shares) > ROUNDING / len(shares)
    return KernelRule(nodes[is_felt], shares[is_felt], float(variation))


def ring_symbol(kernel: Expr, held: Held, length: float, wavenumbers: Floats) -> Complexes:
    """κ at these wave numbers, which may have either sign."""
    distinct, places = np.unique(wavenumbers, return_inverse=True)
    needed = np.abs(distinct) * length / _PHASE_PER_PANEL
    levels, symbol = np.ceil(np.log(needed.clip(_FEWEST_PANELS) / _FEWEST_PANELS) / np.log(4)), 0j * distinct
    for level in np.unique(levels[needed <= _MOST_PANELS]):
        distances, weights, _ = kernel_rule(kernel, held, length, int(min(_FEWEST_PANELS * 4**level, _MOST_PANELS)))
        chosen = np.flatnonzero((levels == level) & (needed <= _MOST_PANELS))
        for part in np.array_split(chosen, 1 + len(chosen) * len(distances) // _LARGEST_TABLE):
            symbol[part] = np.exp(-1j * np.outer(distinct[part], distances)) @ weights
    return np.asarray(symbol[places].reshape(np.shape(wavenumbers)))
