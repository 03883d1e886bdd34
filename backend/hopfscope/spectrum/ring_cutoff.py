"""The mode of a ring past which all are stable, whatever the delays, where there is advection or a kernel.

The test is that of `comparison`, with three additions. A species' own drift adds iqc to its entry on the diagonal of
Δ, which cannot lower that entry's real part, so it is left out. Any other first derivative opposes the diagonal with
the weight q, and a kernel with a bound on its transform, which falls like 1/q. And a root can keep pace with only one
speed: if c_g is the speed nearest to its own, a species that drifts at c_i has |Δ_ii| ≥ q·|c_i − c_g|/2. That is how
species that do not diffuse come apart on fine scales. Every ratio in the test falls as q rises.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats, Integers
from hopfscope.models.linearisation import GRADIENT, Linearisation, LinearTerms
from hopfscope.numerics.tolerances import COINCIDENT
from hopfscope.spectrum.comparison import HIGHEST_MODE

_BISECTIONS = 10
"""They are made in the logarithm of the mode, and leave it 2% too high at most."""


def _is_dominant(diagonal: Floats, others: Floats) -> NDArray[np.bool_]:
    """Whether diag(diagonal) − others is a regular M-matrix at each point: whether all its pivots are positive."""
    size, passes = diagonal.shape[1], np.ones(len(diagonal), dtype=np.bool_)
    matrix = diagonal[:, :, None] * np.eye(size) - (1 + COINCIDENT) * others
    for i in range(size):
        passes &= matrix[:, i, i] > 0
        factors = matrix[:, i + 1 :, i] / np.where(passes, matrix[:, i, i], np.inf)[:, None]
        matrix[:, i + 1 :] -= factors[:, :, None] * matrix[:, None, i]
    return passes


def ring_cutoffs(
    linearisation: Linearisation, terms: LinearTerms, symbol_bounds: Callable[[Floats], Floats]
) -> tuple[NDArray[np.bool_], Integers]:
    """Whether the finest modes pass the test at each point, and if they do, the mode above which all pass.

    From wavenumbers[point], `symbol_bounds` gives bounds[point, operator] on the moduli of the operators.
    """
    coefficients, delays, domain = terms
    is_present, own = (delays.lengths == 0)[:, None, :, None, None], np.arange(coefficients.shape[-1])
    present, past = (coefficients * is_present).sum(axis=2), (np.abs(coefficients) * ~is_present).sum(axis=2)
    local = [0, 1, *(p for p, operator in enumerate(linearisation.operators) if operator == (GRADIENT,))]
    growth, diffusion, *drift = (present[:, p, own, own] for p in local)
    speeds = drift[0] if drift else np.zeros_like(growth)
    for p in local:
        present[:, p, own, own] = 0
    opposing = np.abs(present) + past
    # A row that holds derivatives outgrows its damping, so it gets no credit for that.
    is_crossed = opposing[:, np.array(linearisation.orders) > 0].any(axis=(1, 3))
    damping, is_sharp = (
        np.where(is_crossed, np.minimum(-growth, 0), -growth),
        (diffusion == 0) & (linearisation.model.mass > 0),
    )
    has_slope = opposing[:, np.array(linearisation.orders) > 1].any(axis=(1, 3))

    def passes_at(modes: Floats) -> NDArray[np.bool_]:
        wavenumbers = domain.wavenumber(modes)
        others = np.einsum("sp,spab->sab", symbol_bounds(wavenumbers), opposing)
        diagonal, passes = damping + wavenumbers[:, None] ** 2 * diffusion, (diffusion >= 0).all(axis=1)
        for leader in np.flatnonzero(is_sharp.any(axis=0)).tolist() or [0]:
            gaps = np.abs(speeds - speeds[:, [leader]]) * (is_sharp & is_sharp[:, [leader]] & ~has_slope)
            passes &= _is_dominant(np.maximum(diagonal, wavenumbers[:, None] * gaps / 2), others)
        return np.asarray(passes)

    low, high = np.zeros(len(growth)), np.full(len(growth), np.log(HIGHEST_MODE))
    passes = passes_at(np.exp(high))
    for _ in range(_BISECTIONS if passes.any() else 0):
        middle = (low + high) / 2
        holds = passes_at(np.exp(middle))
        low, high = np.where(holds, low, middle), np.where(holds, middle, high)
    return passes, np.floor(np.exp(high)).astype(np.int64) * passes
