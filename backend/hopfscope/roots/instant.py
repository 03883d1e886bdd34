"""Characteristic matrices Δ(λ) = λE − Σ_j M_j·T_j(λ) in which some species are instant, so that E has zeros.

Split the unknowns into the instant ones v and the others u. The rows of v say B·v + Σ_j (B_j·v + C_j·u)·T_j = 0,
where B is regular and no loop passes through a B_j. So v is a finite sum of delayed values of u, which leaves an
ordinary retarded equation for u, whose delays are sums of the model's. Its determinant is det Δ / det(−B). Counts,
bounds and roots are therefore those of that equation, and are certified as any others are.

Here `mass` has an entry for each species, and a block of several modes repeats it.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.delays.delay import Delays
from hopfscope.numerics.dense import normalised
from hopfscope.roots.assembly import assemble_with
from hopfscope.roots.characteristic_matrix import CharacteristicMatrix, Roots
from hopfscope.roots.rightmost import RootsNotFound

_Sum: TypeAlias = dict[tuple[int, ...], np.ndarray]
"""A sum of matrices, each under the delayed terms whose transforms multiply it."""


def _split(mass: Floats, size: int) -> tuple[Integers, Integers]:
    """The unknowns that have a time derivative, and the instant ones."""
    whole = np.resize(mass, size)
    return np.flatnonzero(whole), np.flatnonzero(whole == 0)


def _inverse(blocks: np.ndarray) -> np.ndarray:
    """It is NaN for a block that is singular."""
    with np.errstate(all="ignore"):
        if blocks.shape[-1] == 1:
            return np.asarray(1 / np.where(blocks == 0, np.nan, blocks))
        is_regular = np.isfinite(np.linalg.slogdet(blocks)[1])[..., None, None]
        return np.where(is_regular, np.linalg.inv(np.where(is_regular, blocks, np.eye(blocks.shape[-1]))), np.nan)


def _sums_of(delays: Delays, chains: list[tuple[int, ...]]) -> Delays:
    if not delays.only(sorted({term for chain in chains for term in chain})).are_fixed:
        raise Refusal(
            "An instant species is read at one delay and depends on another, and one of the two is distributed. That "
            "is not supported. Put the equation of the instant species into the integral instead."
        )
    return Delays.fixed(np.stack([delays.lengths[..., list(chain)].sum(axis=-1) for chain in chains], axis=-1))


def without_instants(matrices: np.ndarray, mass: Floats) -> np.ndarray:
    """The Schur complement of the instant block in each of matrices[..., row, column], or 0 where there is none."""
    if mass.all():
        return matrices
    return np.nan_to_num(eliminated(matrices[..., None, :, :], Delays.fixed([0.0]), mass)[0][..., 0, :, :])


def eliminated(matrices: np.ndarray, delays: Delays, mass: Floats) -> tuple[np.ndarray, Delays]:
    """The retarded equation for matrices[..., term, row, column]. It is NaN where the instant block is singular.

    The terms keep their places, and those whose delays are sums come after them.
    """
    if mass.all():
        return matrices, delays
    kept, gone = _split(mass, matrices.shape[-1])

    def blocks(rows: Integers, columns: Integers) -> _Sum:
        part = np.moveaxis(matrices[..., rows[:, None], columns], -3, 0)
        return {(j,) * (j > 0): block for j, block in enumerate(part) if j == 0 or block.any()}

    def product(left: _Sum, right: _Sum) -> _Sum:
        sums: _Sum = defaultdict(lambda: np.zeros(()))
        for (a, first), (b, second) in ((one, other) for one in left.items() for other in right.items()):
            if (term := first @ second).any():
                sums[tuple(sorted(a + b))] = sums[tuple(sorted(a + b))] + term
        return sums

    past = blocks(gone, gone)
    solver: _Sum = {(): -_inverse(past.pop(()))}
    values, readers, terms = product(solver, blocks(gone, kept)), blocks(kept, gone), blocks(kept, kept)
    # A chain without a loop passes through each instant species at most once.
    for _ in range(int((mass == 0).sum())):
        for chain, term in product(readers, values).items():
            terms[chain] = terms.get(chain, 0) + term
        if not (values := product(solver, product(past, values))):
            break
    chains = sorted(chain for chain in terms if len(chain) > 1)
    places = [(), *((j,) for j in range(1, matrices.shape[-3])), *chains]
    stacked = np.stack([terms.get(chain, np.zeros_like(terms[()])) for chain in places], axis=-3)
    return np.ascontiguousarray(stacked), delays.joined(_sums_of(delays, chains)) if chains else delays


def remaining_laws(weights: Floats, pivots: tuple[int, ...], mass: Floats) -> tuple[Floats, tuple[int, ...]]:
    """The weights[..., law, unknown] and the pivots of conservation laws, in the unknowns of the retarded equation."""
    if mass.all():
        return weights, pivots
    kept, _ = _split(mass, weights.shape[-1])
    return weights[..., kept], tuple(np.searchsorted(kept, pivots).tolist())


@dataclass(frozen=True, eq=False)
class InstantMatrix(CharacteristicMatrix):
    """Its `matrices` and its null vectors hold every species. Deflation changes only its `retarded` equation."""

    mass: Floats = field(kw_only=True)
    laws: tuple[Floats, tuple[int, ...]] | None = field(default=None, kw_only=True)

    @cached_property
    def retarded(self) -> CharacteristicMatrix:
        matrix = CharacteristicMatrix(*eliminated(self.matrices, self.delays, self.mass))
        return matrix.deflated(*remaining_laws(*self.laws, self.mass)) if self.laws else matrix

    @property
    def _is_regular(self) -> bool:
        return bool(np.isfinite(self.retarded.matrices).all())

    def deflated(self, weights: Floats, pivots: tuple[int, ...]) -> CharacteristicMatrix:
        return replace(self, laws=(weights, pivots)) if pivots else self

    def delta_and_slope(self, root: complex) -> tuple[Complexes, Complexes]:
        both = np.array(self.delays.transforms_and_slopes(root))
        delta, slope = assemble_with(self.matrices, both, [root, 1], np.resize(self.mass, self.size))
        return delta, slope

    def frequency_bound(self, shift: float = 0.0) -> float:
        return self.retarded.frequency_bound(shift)

    def count(self, shift: float = 0.0) -> int | None:
        return self.retarded.count(shift) if self._is_regular else None

    def count_around(self, spread: Floats, steps: int, shift: float = 0.0) -> int | None:
        """The spread is carried through the elimination by the series that bounds it entry by entry, for Re λ ≥ 0."""
        kept, gone = _split(self.mass, self.size)
        own, sizes = np.ix_(gone, gone), np.abs(self.matrices).sum(axis=0)
        inverse, past = np.abs(_inverse(self.matrices[0][own])), np.abs(self.matrices[1:]).sum(axis=0)[own]
        loops = inverse @ (past + spread[own])
        if not (self._is_regular and np.abs(np.linalg.eigvals(loops)).max() < 1):
            return None
        near, far = (np.abs(np.linalg.solve(np.eye(len(gone)) - gain, inverse)) for gain in (inverse @ past, loops))
        reads, drives = np.ix_(kept, gone), np.ix_(gone, kept)
        through = far @ spread[drives] + far @ spread[own] @ near @ sizes[drives]
        carried = spread[reads] @ far @ (sizes + spread)[drives] + sizes[reads] @ through
        return self.retarded.count_around(spread[np.ix_(kept, kept)] + carried, steps, shift)

    def polish(self, root: complex) -> complex:
        return self.retarded.polish(root)

    def null_vector(self, root: complex) -> Complexes:
        return self.null_vectors(root)[0]

    def null_vectors(self, root: complex) -> tuple[Complexes, Complexes]:
        (kept, gone), delta = _split(self.mass, self.size), self.delta(root)
        right, left = np.empty((2, self.size), dtype=np.complex128)
        right[kept], left[kept] = self.retarded.null_vectors(root)
        inverse = _inverse(delta[np.ix_(gone, gone)])
        right[gone] = -inverse @ delta[np.ix_(gone, kept)] @ right[kept]
        left[gone] = -left[kept] @ delta[np.ix_(kept, gone)] @ inverse
        unit = normalised(right)
        return unit, left * np.vdot(unit, right)

    def rightmost(self, wanted: int = 1, seeds: ArrayLike = (), unstable: bool = True) -> Roots:
        if not self._is_regular:
            raise RootsNotFound("The equations `0 = …` are singular in this mode, so its roots are not defined.")
        return self.retarded.rightmost(wanted, seeds, unstable)


def matrix_with_mass(matrices: Floats, delays: Delays, mass: Floats) -> CharacteristicMatrix:
    return CharacteristicMatrix(matrices, delays) if mass.all() else InstantMatrix(matrices, delays, mass=mass)
