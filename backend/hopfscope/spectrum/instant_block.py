"""The rows and columns of the instant species in the modes of a constant state: their signs, and where they fail.

An instant row may be multiplied by any number, so it is given the sign with which its diagonal damps. The modulus of
that entry of Δ then has the same lower bound as any other, and the comparison test holds as it stands.
"""

import numpy as np

from hopfscope.core.schema import Floats, Integers
from hopfscope.models.linearisation import Linearisation, LinearTerms
from hopfscope.numerics.tolerances import NEGLIGIBLE
from hopfscope.spectrum.comparison import comparison_cutoffs

SINGULAR = -1
"""The signature of a point at which the instant block of some mode is singular."""

_TESTED_MODES = 128
"""The block is tested in at most so many modes. A change of count in a higher one is reported as unexplained."""


def with_damping_rows(terms: LinearTerms, mass: Floats) -> LinearTerms:
    if mass.all():
        return terms
    growth, diffusion = terms.coefficients[:, :2, 0].diagonal(0, 2, 3).swapaxes(0, 1)
    signs = np.where((mass == 0) & (np.where(diffusion != 0, diffusion, -growth) < 0), -1.0, 1.0)
    return terms._replace(coefficients=terms.coefficients * signs[:, None, None, :, None])


def block_determinants(
    linearisation: Linearisation, terms: LinearTerms, wavenumbers: Floats | None = None
) -> tuple[Floats, Integers]:
    """signs[point, k] of the determinant of the instant block, with 0 where it is singular, and the modes k.

    All higher modes have the sign of the last. If the block holds a kernel or a drift, only mode 0 is tested. With
    `wavenumbers`, each point has that one plane wave.
    """
    mass, domain = linearisation.model.mass, terms.domain
    own = np.flatnonzero(mass == 0)
    block = np.nan_to_num(terms.coefficients[..., own[:, None], own])
    further = zip(linearisation.operators[2:], linearisation.pattern[2:, 0][:, own[:, None], own], strict=True)
    is_local = not any(
        entries.any() and (linearisation.has_kernel(operator) or max(operator) < 0) for operator, entries in further
    )
    last = 0
    if domain.has_space and is_local and wavenumbers is None:
        passes, cutoffs = comparison_cutoffs(with_damping_rows(terms._replace(coefficients=block), mass[own]))
        last = int(np.where(passes, cutoffs + 1, _TESTED_MODES).max().clip(max=min(_TESTED_MODES, domain.last_mode)))
    modes = np.arange(last + 1)
    if wavenumbers is not None:
        squares = wavenumbers[:, None] ** 2
    else:
        squares = domain.eigenvalue(modes[:, None]).T if domain.has_space else np.zeros((len(block), 1))
    parts = np.array(np.broadcast_arrays(block[:, None, 0, 0], -squares[..., None, None] * block[:, None, 1, 0]))
    if wavenumbers is None:
        parts[0, :, 0] = block[:, np.array(linearisation.orders) == 0, 0].sum(axis=1)
    determinants, sizes = np.linalg.det(parts.sum(axis=0)), np.abs(parts).sum(axis=(0, -1)).prod(axis=-1)
    signs = np.sign(determinants) * (np.abs(determinants) > NEGLIGIBLE * sizes)
    return (signs if is_local or wavenumbers is None else np.ones_like(signs)), modes


def block_signatures(linearisation: Linearisation, terms: LinearTerms, wavenumbers: Floats | None = None) -> Integers:
    """A number for each point that changes only where the instant block of some mode is singular, or `SINGULAR`."""
    if not linearisation.model.has_instants:
        return np.zeros(len(terms.coefficients), dtype=np.int64)
    signs, _ = block_determinants(linearisation, terms, wavenumbers)
    return np.where(signs.all(axis=1), 2 * (signs != signs[:, -1:]).sum(axis=1) + (signs[:, -1] > 0), SINGULAR)
