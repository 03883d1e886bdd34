"""An origin of a diagram: a bifurcation of a constant state or of a steady profile, from which a branch is followed."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

from hopfscope.branches.following.parents import ParentBifurcation
from hopfscope.branches.following.switching import BranchSwitch
from hopfscope.branches.records import DiagramRequest, WeightedMode
from hopfscope.core.schema import Record
from hopfscope.discretisation.discretisation import DiscreteSolution, Discretisation
from hopfscope.discretisation.family import ModelFamily

_SAME_ORIGIN = 1e-3
"""The end of a branch is always taken for an origin that is this near to it, in the fraction, state and frequency."""


class Origin(Record):
    type: Literal["hopf", "turing"]
    weights: dict[int, int]
    """The modes along whose sum the branch leaves, with their weights. Most branches have one."""
    value: float
    omega: float
    destabilises: bool
    """Whether the critical root crosses to the right as the parameter rises."""
    parent: int
    """The index of its steady branch."""
    half: Literal[-1, 0, 1] = 0
    speed: float | None = None
    """That of the travelling wave which is born here. Any other branch has none."""
    is_switch: bool = False
    """Whether it is followed only because the request switches there."""

    @property
    def mode(self) -> int:
        return next(iter(self.weights))

    @property
    def mixture(self) -> list[WeightedMode]:
        parts = [WeightedMode(mode=mode, weight=weight) for mode, weight in self.weights.items()]
        return parts if len(parts) > 1 else []

    @abstractmethod
    def switch(self, request: DiagramRequest) -> tuple[Discretisation[DiscreteSolution], BranchSwitch]:
        """The discretisation, in the coordinates that suit the branch, and the switch onto it."""

    @abstractmethod
    def gap(self, family: ModelFamily, end: ParentBifurcation) -> float:
        """How far the end of a branch is from here in its state and frequency. It is infinite if the kinds differ."""


def origin_groups(origins: Sequence[Origin]) -> list[list[int]]:
    """The indices of the origins, in groups that are followed one after another so that no branch is followed twice.

    A branch usually returns to the steady state where a root of its own mode crosses back. Origins of one kind
    therefore form a group if their roots cross in both directions. Any other origin is a group of its own.
    """
    kinds = defaultdict(list)
    for index, origin in enumerate(origins):
        kinds[origin.parent, origin.type, tuple(origin.weights.items()), origin.half, not origin.speed].append(index)
    groups = []
    for indices in kinds.values():
        cross_both_ways = len({origins[index].destabilises for index in indices}) > 1
        groups += [indices] if cross_both_ways else [[index] for index in indices]
    return sorted(groups)


def reached_origin(family: ModelFamily, end: ParentBifurcation | None, origins: Sequence[Origin]) -> int | None:
    """The index of the origin on which a branch has ended, if it has ended on one."""
    if end is None:
        return None
    gaps = {
        index: abs(family.vary.fraction(origin.value) - end.state.fraction) + origin.gap(family, end)
        for index, origin in enumerate(origins)
        if origin.type == end.type
    }
    nearest = min(gaps, key=gaps.__getitem__, default=None)
    return nearest if nearest is not None and gaps[nearest] < max(3 * end.distance, _SAME_ORIGIN) else None
