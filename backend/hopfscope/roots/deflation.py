"""The permanent zero roots of conserved quantities, moved into the left half plane where they do no harm."""

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.delays.delay import Delays

_OFF_THE_RATES = 1.37
"""The roots are moved to this multiple of the fastest rate, at which a model is unlikely to have one of its own."""
_CANCELLED = 1e-13
"""A law annihilates a column of a matrix if the sum is below this fraction of its terms."""


def loop_rate(matrices: Floats) -> Floats:
    """The fastest feedback loop of one or two steps in matrices[..., term, row, column], which is free of units."""
    sizes = np.abs(matrices).sum(axis=-3)
    return np.sqrt(sizes * np.swapaxes(sizes, -1, -2)).max(axis=(-1, -2))


def deflate_zero_roots(
    matrices: Floats, delays: Delays, weights: Floats, pivots: tuple[int, ...]
) -> tuple[Floats, Delays, Floats]:
    """Move the zero roots of the laws c = weights[..., law, column] of matrices[..., term, row, column] to −rate.

    Adding rate·cΔ(λ)/λ to the pivot's row multiplies det Δ by (λ + rate)/λ and keeps the other null vectors. Since
    c·ΣM_j = 0, cΔ(λ)/λ = c + Σ_j τ_j·cM_j·(1 − T_j(λ))/(λτ_j). The sum is what is in transit, and each of its terms
    is a distributed delay. Returns the new matrices, their delays and the rate.
    """
    rate = loop_rate(matrices)
    rate = np.where(rate > 0, _OFF_THE_RATES * rate, 1.0)
    lifted = np.zeros_like(matrices[..., 0, :, :])
    lifted[..., pivots, :] = weights
    transit = lifted[..., None, :, :] @ matrices
    transit[np.abs(transit) <= _CANCELLED * (np.abs(lifted[..., None, :, :]) @ np.abs(matrices))] = 0
    # The added terms grow with rate·τ, and would otherwise dwarf the model's own.
    rate = rate / (1 + rate * (delays.lengths * transit.any(axis=(-1, -2))).max(axis=-1))
    lifted *= rate[..., None, None]
    transit *= -(rate[..., None] * delays.lengths)[..., None, None]
    used = delays.with_shapes(np.flatnonzero(transit.reshape(-1, *transit.shape[-3:]).any(axis=(0, 2, 3))).tolist())
    deflated = np.concatenate([matrices, transit[..., used, :, :]], axis=-3)
    deflated[..., 0, :, :] -= lifted
    return deflated, delays.joined(delays.only(used).in_transit()) if used else delays, rate
