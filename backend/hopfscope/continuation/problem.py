"""What pseudo-arclength continuation needs to know about the equations F(x, p) = 0 whose solutions it follows."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Generic, Literal, TypeVar

from hopfscope.continuation.vector import ContinuationVector
from hopfscope.numerics.tolerances import ACCURACY

V = TypeVar("V", bound=ContinuationVector)

NEWTON_ITERATIONS = 8
"""From a good predictor Newton's method needs fewer iterations than this. If it needs more, the step was too long."""

BranchEndType = Literal[
    "range", "bifurcation", "closed", "extinction", "infinite-period", "unbounded", "ill-posed", "limit", "stalled"
]
BranchStop = Literal["range", "extinction", "closed", "unbounded", "failed"]
"""The fewer reasons for which a branch of steady states ends in a scan."""


class BranchEnded(Exception):
    """The branch goes no further. What has been found of it so far remains valid."""

    def __init__(self, kind: BranchEndType, reason: str) -> None:
        super().__init__(reason)
        self.kind = kind
        self.reason = reason


@dataclass(frozen=True, eq=False)
class Node(Generic[V]):
    """A computed solution on a branch."""

    state: V
    tangent: V
    """The unit tangent, which points in the direction of travel."""
    error: float = 0.0
    """An estimate of the distance from the exact solution, such as the truncation error of a series."""
    iterations: int = 0
    """How many iterations of Newton's method it took."""
    neutral: tuple[V, ...] = ()
    """For each conserved quantity, the change in the solution as its amount changes at a fixed parameter."""

    def reversed(self) -> "Node[V]":
        return replace(self, tangent=self.tangent * -1.0)


class ContinuationProblem(ABC, Generic[V]):
    """Equations with one more unknown than conditions. Only `correct` must be defined; the rest has defaults."""

    tolerance: float = ACCURACY
    """The accuracy that is asked of solutions and of events."""
    marks: Collection[float] = (0.0, 1.0)
    """The fractions at which the branch is to have a solution exactly. They include 0 and 1, the ends of the range."""
    has_kink: bool = False
    """Whether F has a corner or a jump, so that the branch may have a corner too."""

    @abstractmethod
    def correct(self, guess: V, direction: V, patience: int = NEWTON_ITERATIONS) -> Node[V] | None:
        """Solve F(z) = 0 and ⟨direction, z − guess⟩ = 0 by at most `patience` iterations of Newton's method.

        The tangent of the result has a positive component along `direction`. The result is None if the method fails.
        """

    def at_fraction(self, guess: V, fraction: float, patience: int = NEWTON_ITERATIONS) -> Node[V] | None:
        """The solution near `guess` at exactly this value of the parameter, with a tangent along which it rises."""
        node = self.correct(guess.with_fraction(fraction), guess.along_parameter(), patience)
        return replace(node, state=node.state.with_fraction(fraction)) if node else None

    def past_corner(self, node: Node[V]) -> Node[V] | None:
        """The next solution, if a corner lies just ahead that is too sharp for a step along the tangent."""
        return None

    def longest_steps(self, state: V) -> tuple[float, float]:
        """Bounds on one step from here: on the change in the fraction, and on its length.

        They keep the picture smooth and the events apart. The second grows with the distance from the first solution.
        """
        return 0.05, 0.1

    def event_precision(self, state: V) -> float:
        """How precisely an event near `state` is located, as a fraction of the interval that brackets it."""
        return 0.1 * self.tolerance

    def amplitude(self, state: V) -> float:
        """The size that the error of a solution is relative to. Where it is below 1, shorter steps are tried too."""
        return 1.0

    def adapted(self, state: V) -> V:
        """The same vector in the basis, or with the weights, in which its neighbours on the branch are sought."""
        return state

    def has_gained_symmetry(self, start: V, predicted: V, corrected: V) -> bool:
        """Whether the corrector has jumped to a more symmetric branch, which may be too near to tell by distance."""
        return False
