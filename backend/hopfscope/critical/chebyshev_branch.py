"""A branch of steady states, with its linearisation, as a piecewise polynomial.

A *position* on the branch is the index of a piece plus the fraction s of that piece.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hopfscope.core.schema import Floats, Integers
from hopfscope.core.work import Work
from hopfscope.critical.defining_system import DefiningSystem
from hopfscope.critical.family import ParameterFamily, finite_or_zero, inward
from hopfscope.critical.polynomial_block import PIECE_DEGREE, PIECE_NODES, PolynomialBlock
from hopfscope.critical.solution_curve import SolutionCurve
from hopfscope.delays.delay import Delays
from hopfscope.numerics.chebyshev import interpolation_matrix
from hopfscope.numerics.tolerances import COINCIDENT
from hopfscope.spectrum.blocks import Block
from hopfscope.spectrum.high_modes import Regime
from hopfscope.spectrum.instant_block import SINGULAR

_OUTPUT_TOLERANCE, _POINT_ERROR = 1e-9, 1e-10
"""An interpolated output may be off by this fraction of itself, and by what this error in the unknowns does to it."""
_PROBING_STEP = 1e-7
"""That effect is measured with this relative step, which rounding does not swallow."""
_FEWEST_TESTS, _MOST_TESTS = 16, 2048
"""These bound the number of places at which the interpolant on one piece is tested."""
_PILE_WIDTH, _FEW_MODES = 1e-4, 64
"""Where more than a few modes may be unstable, the border of a pile-up is located only to this length."""
_SINGULAR_WIDTH = 1e-3
"""A singularity of the instant equations is located to this length. Beside it the roots are too fast to search."""
_MOST_PIECES = 4000
"""A branch that is nowhere smooth would otherwise be halved without end."""
_ENDS_AND_MIDDLE = slice(None, None, PIECE_DEGREE // 2)


class PieceStatus(IntEnum):
    REGULAR = 0
    """The polynomials hold, and finitely many modes are unstable."""
    ROUGH = 1
    """The polynomials do not hold, however short the piece is."""
    PILE_UP = 2
    """Bifurcations of ever finer modes pile up."""
    INFINITE = 3
    """Infinitely many modes are unstable."""
    ILL_POSED = 4
    UNCOUNTED = 5
    """A scan could count the roots nowhere on the piece."""
    OVERFLOWING = 6
    """A scan has found more unstable roots beside a pile-up than it could list."""
    SINGULAR = 7
    """The instant equations are singular somewhere on the piece, so that a root passes through infinity."""


_STATUS_OF_REGIME = {
    Regime.FINITE: PieceStatus.REGULAR,
    Regime.INFINITE: PieceStatus.INFINITE,
    Regime.ILL_POSED: PieceStatus.ILL_POSED,
    Regime.UNDECIDED: PieceStatus.PILE_UP,
}


def _lengths(system: DefiningSystem, points: Floats) -> Floats:
    return np.linalg.norm((points[:, -1] - points[:, 0]) * system.weights(points[:, 0]), axis=1)


@dataclass(frozen=True, eq=False)
class ChebyshevBranch:
    family: ParameterFamily
    curve: SolutionCurve
    points: Floats
    """points[piece, node, unknown]."""
    outputs: Floats
    """outputs[piece, node, output]."""
    status: Integers
    """The `PieceStatus` of each piece."""
    cutoffs: Integers
    """The highest mode that may be critical on each regular piece."""

    @property
    def fractions(self) -> Floats:
        """fractions[piece, node] of the first free parameter."""
        return self.points[:, :, 0]

    @cached_property
    def is_searchable(self) -> NDArray[np.bool_]:
        """On which pieces the polynomials exist and hold."""
        return np.asarray(
            np.isfinite(self.outputs).all(axis=(1, 2))
            & ~np.isin(self.status, (PieceStatus.ROUGH, PieceStatus.SINGULAR))
        )

    def piece_at(self, positions: ArrayLike) -> Integers:
        return np.minimum(np.asarray(positions).astype(np.int64), len(self.points) - 1)

    def at(self, positions: ArrayLike, order: int = 0) -> Floats:
        """points[..., :] at positions[...], or their derivatives of this order along the branch."""
        pieces = self.piece_at(positions)
        nodes, places = self.points[pieces], np.asarray(np.asarray(positions) - pieces)
        # Interpolating the offsets from the first node keeps what is constant exactly so.
        rows, first = interpolation_matrix(PIECE_DEGREE, places, order), nodes[..., 0, :]
        moved = np.einsum("...n,...nu->...u", rows, nodes - first[..., None, :])
        return moved if order else np.where(places[..., None] == 1, nodes[..., -1, :], first + moved)

    def polynomials(self, block: Block, pieces: Integers) -> list[PolynomialBlock]:
        """The characteristic matrix of a block on each of these pieces."""
        matrices, (kinds, lengths), zeros = self.family.deflated_matrices(
            self.outputs[pieces], self.points[pieces], block
        )
        return [
            PolynomialBlock(
                matrices[i], Delays(kinds, lengths[i]), self.rates[p], zeros, self.family.problem.model.mass
            )
            for i, p in enumerate(pieces)
        ]

    @cached_property
    def rates(self) -> list[float]:
        """A typical rate of the kinetics on each piece."""
        return [self.family.rate(outputs) for outputs in self.outputs]

    @cached_property
    def lengths(self) -> Floats:
        return _lengths(self.curve.system, self.points)

    @cached_property
    def arclengths(self) -> Floats:
        """The length of the branch up to each whole position."""
        return np.concatenate([[0], np.cumsum(self.lengths)])

    def _arclength_at(self, position: float) -> float:
        return float(np.interp(position, np.arange(len(self.arclengths)), self.arclengths))

    def distance(self, position: float, other: float) -> float:
        """The length of the branch between two positions."""
        return abs(self._arclength_at(position) - self._arclength_at(other))

    def positions_at(self, arclengths: Floats) -> Floats:
        return np.interp(arclengths, self.arclengths, np.arange(len(self.arclengths)))

    def beside(self, position: float, distance: float) -> Floats:
        """The two positions that lie this far from `position` along the branch."""
        return self.positions_at(self._arclength_at(position) + np.array([-distance, distance]))


@lru_cache(maxsize=16)
def _even_interpolation(count: int) -> Floats:
    return interpolation_matrix(PIECE_DEGREE, (np.arange(count) + 0.5) / count)


def _is_resolved(
    family: ParameterFamily, system: DefiningSystem, points: Floats, outputs: Floats, spacing: float, work: Work
) -> NDArray[np.bool_]:
    """Whether the interpolated outputs on each piece agree with the true ones, at places `spacing` apart."""
    k, size = family.free, family.free + family.species
    few = points[:, _ENDS_AND_MIDDLE, :size]
    steps = _PROBING_STEP * (np.abs(few) + system.scales[:size])
    steps[..., :k] *= inward(few[..., :k])
    changes = family.outputs(few[:, :, None] + steps[..., None] * np.eye(size)) - outputs[:, _ENDS_AND_MIDDLE, None]
    effects = finite_or_zero(np.abs(changes)).sum(axis=2).max(axis=1) * (_POINT_ERROR / _PROBING_STEP)
    allowed = _OUTPUT_TOLERANCE * np.abs(outputs).max(axis=1) + effects
    tests = np.clip(_lengths(system, points) / spacing, _FEWEST_TESTS, _MOST_TESTS)
    is_resolved = np.empty(len(points), dtype=np.bool_)
    for piece, count in enumerate((2 ** np.ceil(np.log2(tests)).astype(np.int64)).tolist()):
        work.check()
        rows = _even_interpolation(count)
        errors = np.abs(family.outputs(rows @ points[piece]) - rows @ outputs[piece]).max(axis=0)
        is_resolved[piece] = (errors <= allowed[piece]).all()
    return is_resolved


def _few_modes_grow(family: ParameterFamily, points: Floats, work: Work) -> bool:
    """With delayed movement the answer is no, because near its balance with diffusion even a count takes very long."""
    if family.linearisation.pattern[1, 1:].any():
        return False
    survey = family.survey(points, work)
    return len(survey.blocks) <= _FEW_MODES and survey.total.min() >= 0


def _judge_high_modes(
    family: ParameterFamily, points: Floats, lengths: Floats, work: Work
) -> tuple[Integers, Integers, NDArray[np.bool_]]:
    """The status and the cut-off of each piece as its fine modes decide them, and whether it should be halved."""
    regimes, cutoffs = (a.reshape(points.shape[:2]) for a in family.high_modes(points.reshape(-1, points.shape[2])))
    is_finite, is_mixed = regimes == Regime.FINITE, np.ptp(regimes, axis=1) > 0
    highest = np.where(is_finite, cutoffs, 0).max(axis=1)
    has_many = highest > _FEW_MODES
    # A state that runs off to infinity while the parameter stands still can take the cut-off with it.
    moves = np.ptp(points[:, :, : family.free], axis=1).max(axis=1)
    runs_off = (moves < _PILE_WIDTH * lengths) & (lengths > 100 * _PILE_WIDTH)
    status = np.array([_STATUS_OF_REGIME[regime] for regime in regimes[:, 0].tolist()])
    status[is_mixed | (runs_off & has_many)] = PieceStatus.PILE_UP
    halve = is_mixed & (lengths > COINCIDENT)
    # Where modes pile up, each halving costs as much as all before it. Where they do not, the border is made sharp.
    for piece in np.flatnonzero(halve & has_many & (lengths < _PILE_WIDTH)):
        halve[piece] = _few_modes_grow(family, points[piece, is_finite[piece]], work)
    is_suspect = (status == PieceStatus.REGULAR) & has_many & (lengths < _PILE_WIDTH / 10) & is_mixed.any()
    for piece in np.flatnonzero(is_suspect):
        if not _few_modes_grow(family, points[piece, _ENDS_AND_MIDDLE], work):
            status[piece] = PieceStatus.PILE_UP
    # Between the nodes the cut-off may be a little higher than at any of them.
    return status, (highest + highest // 20 + 1) * family.has_modes, halve


def interpolate_branch(
    family: ParameterFamily, curve: SolutionCurve, spacing: float, work: Work, every_mode: bool = True
) -> ChebyshevBranch:
    """Halve the steps of a curve until polynomials hold on each, as tested at places `spacing` apart.

    Without `every_mode` the caller will name the blocks to search, and the fine modes are not looked at.
    """
    system, starts, ends = curve.system, curve.points[:-1], curve.points[1:]
    order, width, pieces = np.arange(len(starts), dtype=np.float64), 1.0, len(starts)
    kept: list[list[np.ndarray]] = []
    while len(starts):
        inner, found = system.between(starts, ends, PIECE_NODES[1:-1], work)
        points = np.concatenate([starts[:, None], inner, ends[:, None]], axis=1)
        outputs, lengths = family.outputs(points), _lengths(system, points)
        with np.errstate(invalid="ignore", over="ignore"):
            is_smooth = found.all(axis=1) & _is_resolved(family, system, points, outputs, spacing, work)
        unjudged = np.full(len(points), PieceStatus.REGULAR), np.zeros(len(points), np.int64), np.zeros_like(is_smooth)
        status, cutoffs, halve = _judge_high_modes(family, points, lengths, work) if every_mode else unjudged
        status[~is_smooth & (status == PieceStatus.REGULAR)] = PieceStatus.ROUGH
        halve |= (status == PieceStatus.ROUGH) & (lengths > COINCIDENT)
        signatures = family.signatures(points.reshape(-1, points.shape[2])).reshape(points.shape[:2])
        is_singular = (np.ptp(signatures, axis=1) > 0) | (signatures[:, 0] == SINGULAR)
        status[is_singular], halve[is_singular] = PieceStatus.SINGULAR, lengths[is_singular] > _SINGULAR_WIDTH
        halve &= pieces + len(points) <= _MOST_PIECES
        kept.append([array[~halve] for array in (order, points, outputs, status, cutoffs)])
        middles, width, pieces = points[halve, PIECE_DEGREE // 2], width / 2, pieces + int(halve.sum())
        starts, ends = np.concatenate([starts[halve], middles]), np.concatenate([middles, ends[halve]])
        order = np.concatenate([order[halve], order[halve] + width])
    order, *arrays = (np.concatenate(parts) for parts in zip(*kept, strict=True))
    return ChebyshevBranch(family, curve, *(array[np.argsort(order)] for array in arrays))
