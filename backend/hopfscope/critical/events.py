"""The events along a branch: the positions at which a block has a root on the imaginary axis."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.critical.arclength import SAME_SOLUTION
from hopfscope.critical.axis_search import imaginary_roots
from hopfscope.critical.chebyshev_branch import ChebyshevBranch
from hopfscope.critical.constraints import CriticalConstraint, critical_root
from hopfscope.critical.polynomial_block import AxisRoot, zero_crossings
from hopfscope.critical.refinement import refine_points
from hopfscope.numerics.tolerances import COINCIDENT
from hopfscope.spectrum.blocks import UNIFORM, Block

NEARLY_ZERO_ROOT = 1e-6
"""A frequency or a real part below this fraction of the rate is not told from zero."""
_VERTICAL = 1e-5
"""At a zero root the parameter may turn back if its part of the tangent is below this fraction."""
_LARGEST_CORRECTION = 1e-5
"""If Newton's method moves an event of a single mode further than this, it has gone to another solution."""


@dataclass(frozen=True, eq=False)
class Event:
    block: Block
    position: float
    omega: float
    change: int
    """The gain in unstable roots as the position rises."""
    point: Floats
    """The unknowns of the branch there."""
    turns: bool = False
    """Whether the parameter turns back there."""
    error: float = 0.0
    """The error in the parameter's fraction, from truncating a kernel's modes or from rounding."""

    @property
    def is_singular(self) -> bool:
        """Whether mode 0 has a zero root, so that the steady equations are singular."""
        return self.block == UNIFORM and self.omega == 0


class Undecided(NamedTuple):
    """Between these positions a root of the block touches the axis, is multiple on it, or stays on it."""

    block: Block
    start: float
    end: float


def _distinct(roots: list[AxisRoot]) -> Iterator[AxisRoot]:
    """The roots in order, without the repeats that come from the border between two boxes or two pieces."""
    roots.sort()
    for i, root in enumerate(roots):
        earlier = (other for other in roots[max(0, i - 8) : i] if root.place - other.place < SAME_SOLUTION)
        if not any(
            e.change == root.change and abs(e.omega - root.omega) <= SAME_SOLUTION * root.omega for e in earlier
        ):
            yield root


@dataclass
class EventSearch:
    """The events that have been found on one branch."""

    branch: ChebyshevBranch
    events: list[Event] = field(default_factory=list)
    undecided: list[Undecided] = field(default_factory=list)

    def search(self, block: Block, wanted: NDArray[np.bool_], work: Work) -> int:
        """Add the events of one block on those of the wanted pieces that can be searched, and return their number."""
        branch, pieces = self.branch, np.flatnonzero(wanted & self.branch.is_searchable)
        if not (roots := list(_distinct(self._roots(block, pieces, work))) if len(pieces) else []):
            return 0
        positions = [root.place for root in roots]
        points, is_uniform = branch.at(positions), branch.family.is_uniform(block)
        turning = np.array([is_uniform and root.omega == 0 for root in roots])
        if turning.any():
            slopes = np.abs(branch.at(positions, 1)) * branch.curve.system.weights(points)
            turning &= slopes[:, : branch.family.free].max(axis=1) < _VERTICAL * slopes.max(axis=1)
        self.events += [Event(block, *root, *rest) for root, *rest in zip(roots, points, turning.tolist(), strict=True)]
        return len(roots)

    def _roots(self, block: Block, pieces: NDArray[np.int64], work: Work) -> list[AxisRoot]:
        """The roots on these pieces, with positions for their places. What cannot be decided is noted."""
        roots = []
        for piece, polynomial in zip(pieces.tolist(), self.branch.polynomials(block, pieces), strict=True):
            pairs, real = imaginary_roots(polynomial, work), zero_crossings(polynomial)
            if pairs is None or real is None:
                self.undecided.append(Undecided(block, piece, piece + 1))
                continue
            if vague := [s for s, omega, change in pairs if not change and omega > NEARLY_ZERO_ROOT * polynomial.rate]:
                self.undecided.append(Undecided(block, piece + min(vague), piece + max(vague)))
            crossing = (root for root in pairs if root.change)
            roots += [AxisRoot(piece + min(max(s, 0), 1), omega, change) for s, omega, change in (*crossing, *real)]
        return roots


def refine_events(branch: ChebyshevBranch, events: Sequence[Event], work: Work) -> list[Event]:
    """The events as solutions of the exact equations, in the order of their positions.

    Where two branches cross, those equations are singular, and the event stays as the polynomials gave it.
    """
    groups: dict[CriticalConstraint, list[Event]] = defaultdict(list)
    for event in events:
        groups[critical_root(event.block, event.omega > 0)].append(event)
    refined = []
    for constraint, group in groups.items():
        guesses, is_coupled = np.array([[*event.point, event.omega] for event in group]), len(constraint.block) > 1
        points, errors, (final,) = refine_points(branch.family, [constraint], guesses, branch.curve.system.sizes, work)
        moves = np.abs(points - guesses)[:, : branch.family.free].max(axis=1)
        for event, point, error, move in zip(group, points, errors.tolist(), moves, strict=True):
            allowed = COINCIDENT if event.is_singular and not event.turns else _LARGEST_CORRECTION
            if error < np.inf and (is_coupled or move < allowed):
                omega = float(point[-1]) if event.omega else 0.0
                event = replace(event, block=final.block, point=point[:-1], omega=omega)
            refined.append(replace(event, error=min(error, 1.0)) if is_coupled else event)
    return sorted(refined, key=lambda event: event.position)
