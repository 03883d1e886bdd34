"""Branch switching: a bifurcation as a point of the new branch, and the direction in which that branch leaves."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from hopfscope.branches.corrector import Corrector
from hopfscope.branches.following.location import Crossing
from hopfscope.branches.records import BranchEventType
from hopfscope.continuation.problem import Node
from hopfscope.core.schema import Floats
from hopfscope.discretisation.discretisation import DiscreteSolution, Discretisation, SolutionT
from hopfscope.discretisation.log_transform import LogTransform
from hopfscope.numerics.tolerances import COINCIDENT


@dataclass(frozen=True)
class BranchSwitch:
    type: BranchEventType
    mode: int
    state: DiscreteSolution
    direction: DiscreteSolution
    """A unit vector. For a steady branch it is that of the half +1."""
    pitchfork: bool = False

    @property
    def halves(self) -> tuple[int, ...]:
        """(1, −1), or (0,) if the two opposite directions lead to solutions that a symmetry maps to each other."""
        return (0,) if self.state.has_symmetry_reversing(self.direction) else (1, -1)

    def towards(self, half: int) -> "BranchSwitch":
        return replace(self, direction=self.direction * (half or 1))


def switch_at_constant(
    discretisation: Discretisation[DiscreteSolution],
    value: float,
    values: Floats,
    weights: Mapping[int, int],
    omega: float,
    speed: float | None = None,
) -> BranchSwitch:
    """The switch at a Hopf point of the constant state with these `values`, or at a Turing point if `omega` is 0.

    It is along the sum of the critical modes with these `weights`. At a Hopf point there is only one. With a
    `speed` the branch is that of a travelling wave, which is steady in its own frame.
    """
    family = discretisation.family
    constant = discretisation.constant(family.transform.coordinates(values), float(family.vary.fraction(value)))
    mode = next(iter(weights))
    constant = discretisation.travelling(constant, speed) if speed else constant
    state, direction = discretisation.eigenfunction(constant, np.array([mode]), 0.0 if speed else omega)
    if len(weights) > 1:
        state = discretisation.widened(Node(state, direction), np.array(list(weights)), doubled=False).state
        direction = state * 0.0
        for critical, weight in weights.items():
            _, part = discretisation.eigenfunction(constant, np.array([critical]), 0.0)
            direction += part * (weight * part.half)
    return BranchSwitch("hopf" if omega else "turing", mode, *_departure(discretisation, state, direction))


def switch_at_crossing(corrector: Corrector[DiscreteSolution], crossing: Crossing) -> BranchSwitch:
    """The switch at a branch point, at a period doubling, or at a Hopf point of a pattern."""
    discretisation, node = corrector.discretisation, crossing.spectrum.node
    modes = crossing.spectrum.equation.modes(crossing.symmetry_class)
    if crossing.type == "hopf":
        state, direction = discretisation.eigenfunction(node.state, modes, crossing.imaginary)
    else:
        node = discretisation.widened(node, modes, doubled=crossing.type == "period-doubling")
        state, direction = node.state, corrector.null_direction(node.state, node.tangent)
    return BranchSwitch(crossing.type, crossing.mode, *_departure(discretisation, state, direction), crossing.pitchfork)


def natural_transform(discretisation: Discretisation[DiscreteSolution], switch: BranchSwitch) -> LogTransform:
    """The transform in which no scale is far below the amplitude at which the nonlinear terms begin to matter.

    The constant state alone is no guide for a species that is 0 there, or nearly so.
    """
    transform = discretisation.family.transform
    amplitude = None if transform.logarithmic.all() else discretisation.linear_amplitude(switch.state, switch.direction)
    if amplitude is None:
        return transform
    sizes = switch.direction.amplitudes
    natural = 9 * amplitude * np.where(sizes > COINCIDENT * sizes.max(), sizes, sizes.max())
    factors = np.maximum(natural, np.abs(switch.state.means))
    return replace(transform, scales=transform.scales * np.where(transform.logarithmic, 1.0, factors))


def _departure(
    discretisation: Discretisation[SolutionT], state: SolutionT, direction: SolutionT
) -> tuple[SolutionT, SolutionT]:
    """The bifurcation and the unit direction from it, represented with the symmetry of the new branch."""
    direction = discretisation.narrowed(direction, beside=state).unit()
    return state.represented_like(direction), direction if direction.is_periodic else direction * direction.half
