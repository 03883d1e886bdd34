"""The pointwise functions of which the collocation equations are made, with their derivatives as tapes.

Every row of those equations is one of these functions at one node, or its difference between two nodes. A species
that diffuses has two conditions at each edge between elements: its value and its flux are continuous. One that only
drifts hands its flux downstream, and one that does not move has no condition.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property, lru_cache

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.discretisation.chebyshev.breaks import break_distances
from hopfscope.expressions.calculus import directional, nonzero_partials
from hopfscope.expressions.expression import ONE, ZERO, Expr, ordered, substitute, variable, variables
from hopfscope.expressions.keys import Input, T, X
from hopfscope.expressions.kinks import kink_distances
from hopfscope.expressions.tape import Tape, compile_tape
from hopfscope.models.boundary import BoundaryCondition, ConditionKind
from hopfscope.models.model import Model


class Motion(IntEnum):
    """The highest derivative of a species in its own rate."""

    NONE = 0
    DRIFT = 1
    DIFFUSION = 2


class Part(IntEnum):
    """The functions begin with a group for each of these, which has one function for each species."""

    RATE = 0
    VALUE = 1
    SLOPE = 2
    CARRIED = 3
    """What is continuous at a break, besides the value of a species that diffuses."""
    SOURCE = 4


def _own_order(expression: Expr, species: int) -> int:
    keys = variables([expression])
    return max((key.order for key in keys if isinstance(key, Input) and key.channel == species), default=0)


@dataclass(frozen=True, eq=False)
class ProfileEquations:
    model: Model
    zeros: tuple[str, ...]
    """The parameters that are held at 0. They are struck out, as a species may not move without them."""

    def simplified(self, expressions: Sequence[Expr]) -> list[Expr]:
        return substitute(expressions, dict.fromkeys(self.zeros, ZERO))

    @cached_property
    def motions(self) -> tuple[Motion, ...]:
        """A species of second order in time and its velocity are joined as if they diffused, if they move at all."""
        rates = self.simplified(self.model.rates)
        orders = [_own_order(rate, i) for i, rate in enumerate(rates)]
        for species, velocity in self.model.velocities:
            if max(_own_order(rates[velocity], species), orders[velocity]) == Motion.DIFFUSION:
                if break_distances(self.model, [self.model.fluxes[0][velocity]]):
                    raise Refusal(
                        f"The equation of {self.model.species[species]} is of second order in time, and its flux has a "
                        "kink or a jump in x. There is no analysis about a profile for that. Smooth it with a tanh."
                    )
                orders[species] = orders[velocity] = Motion.DIFFUSION
        return tuple(map(Motion, orders))

    @cached_property
    def conditions(self) -> tuple[BoundaryCondition, ...]:
        """The model's conditions, less those that say only that a species at rest does not leave."""
        model, idle = self.model, (ConditionKind.NO_FLUX, ConditionKind.NEUMANN)
        kept = tuple(c for c in model.boundary if self.motions[c.species] or c.kind not in idle)
        for i, (name, motion) in enumerate(zip(model.species, self.motions, strict=True)):
            inputs = (key for key in variables(self.simplified([model.rates[i]])) if isinstance(key, Input))
            bending = [key.channel for key in inputs if key.order == 2 and key.channel < len(model.species)]
            is_parabolic = all(self.motions[j] == Motion.DIFFUSION for j in bending)
            if not is_parabolic or sum(c.species == i for c in kept) != motion * (not model.domain.is_periodic):
                raise Refusal(
                    f"`{name}` does not diffuse at these parameter values, yet it has the conditions of a species "
                    "that does, or is moved by one that does not. There is no analysis about a profile for that. "
                    "Give each species that moves a diffusion of its own, or only a drift and one condition upstream."
                )
        return kept

    def _carried(self, species: int) -> Expr:
        model = self.model
        flux, source = self.simplified([model.fluxes[0][species], model.sources[species]])
        if self.motions[species] != Motion.DIFFUSION:
            return variable(Input(species)) if _own_order(source, species) or flux is ZERO else flux
        if _own_order(flux, species):
            return flux
        slope, diffusion = variable(Input(species, 0, 1)), directional([source], {Input(species, 0, 2): ONE})[0]
        return slope + flux / diffusion if break_distances(model, [flux]) and diffusion is not ZERO else slope

    @cached_property
    def functions(self) -> list[Expr]:
        """The groups of `Part`, then the integrands of the averages, and then the conditions."""
        model, species = self.model, range(len(self.model.species))
        plain = [variable(Input(i, 0, order)) for order in (0, 1) for i in species]
        groups = [*model.rates, *plain, *map(self._carried, species), *model.sources]
        return self.simplified([*groups, *model.integrands, *(condition.residual for condition in self.conditions)])

    def index(self, part: Part, species: int | Integers) -> int | Integers:
        return part * len(self.model.species) + species

    def integrand_index(self, average: int) -> int:
        return len(Part) * len(self.model.species) + average

    def condition_index(self, condition: int) -> int:
        return self.integrand_index(len(self.model.averages)) + condition

    @cached_property
    def inputs(self) -> tuple[Input, ...]:
        return tuple(sorted(key for key in variables(self.functions) if isinstance(key, Input)))

    @cached_property
    def input_table(self) -> tuple[Integers, ...]:
        """The channel, the delay and the order of each input, as three rows."""
        return tuple(np.array(row) for row in zip(*(key[:3] for key in self.inputs), strict=True))

    @cached_property
    def distances(self) -> tuple[Expr, ...]:
        return break_distances(self.model, self.functions[: self.condition_index(0)])

    @cached_property
    def state_kinks(self) -> list[tuple[Expr, bool]]:
        """The expressions of the species at whose zeros the functions have a kink, each with whether they jump."""
        jumps = {node.args[0] for node in ordered(self.functions) if node.op in ("step", "sign")}
        distances = (d for d in kink_distances(self.functions) if any(isinstance(k, Input) for k in variables([d])))
        return [(distance, distance in jumps) for distance in distances]

    @property
    def has_kink(self) -> bool:
        """Whether the functions have a kink or a jump, in x or in the species."""
        return bool(self.distances or self.state_kinks)

    @cached_property
    def geometry(self) -> Tape:
        """The tape from the parameters to the origin, the length and the delays."""
        model = self.model
        return compile_tape([model.domain.origin, model.domain.extent, *model.delays], [], model.parameters)

    def _tape(self, outputs: Sequence[Expr], directions: int = 0) -> Tape:
        changes = [(order, key) for order in range(directions) for key in self.inputs]
        return compile_tape(outputs, [*self.inputs, *[T] * self.model.is_forced, X, *changes], self.model.parameters)

    @cached_property
    def values(self) -> Tape:
        """The tape from points[inputs and then x, node] to the functions. Under a forcing, t comes before x."""
        return self._tape(self.functions)

    @cached_property
    def _partials(self) -> tuple[Tape, Integers]:
        partials = nonzero_partials(self.functions, self.inputs)
        places = np.array([(function, self.inputs.index(key)) for function, key in partials]).T
        return self._tape(list(partials.values())), places

    def slopes(self, points: Floats, parameters: Floats) -> Floats:
        """slopes[function, input, node]."""
        tape, (functions, inputs) = self._partials
        slopes = np.zeros((len(self.functions), len(self.inputs), points.shape[1]))
        slopes[functions, inputs] = tape(points, parameters)
        return slopes

    @cached_property
    def _forms(self) -> dict[int, tuple[list[Expr], Tape]]:
        return {}

    def _form_of_order(self, order: int) -> tuple[list[Expr], Tape]:
        """Each order has up to three times the nodes of the one before, so it is built only when it is needed."""
        if order not in self._forms:
            lower = self._form_of_order(order - 1)[0] if order > 1 else self.functions
            forms = directional(lower, {key: variable((order - 1, key)) for key in self.inputs})
            self._forms[order] = forms, self._tape(forms, order)
        return self._forms[order]

    def form(self, points: Floats, parameters: Floats, directions: Sequence[Complexes]) -> Complexes:
        """The derivative [function, node] along directions[input, node].

        The tape is real, so it runs on every choice of real and imaginary parts, which multilinearity recombines.
        """
        order, nodes = len(directions), points.shape[1]
        varying = [np.broadcast_to(points[:, None], (len(points), 2**order, nodes))]
        for i, direction in enumerate(directions):
            varying.append(np.stack([direction.real, direction.imag], axis=1)[:, np.arange(2**order) >> i & 1])
        factors = 1j ** np.array([choice.bit_count() for choice in range(2**order)])
        return np.asarray(factors @ self._form_of_order(order)[1](np.concatenate(varying), parameters))

    def without(self, species: Sequence[int], expressions: Sequence[Expr]) -> list[Expr]:
        """The expressions where these species are zero everywhere and always."""
        count, gone = len(self.model.species), set(species)
        for m in range(len(self.model.averages) + 1):
            zeros = {key: ZERO for key in (*self.inputs, *self.model.inputs) if key.channel in gone}
            if m < len(self.model.averages) and substitute([self.functions[self.integrand_index(m)]], zeros) == [ZERO]:
                gone.add(count + m)
        return substitute(self.simplified(expressions), zeros)

    def absent_among(self, species: tuple[int, ...]) -> tuple[int, ...]:
        """The largest set of these species that stay zero if they are all zero."""
        return _absent_among(self, species) if species else ()


@lru_cache(maxsize=256)
def _absent_among(equations: ProfileEquations, species: tuple[int, ...]) -> tuple[int, ...]:
    def stays(i: int) -> bool:
        own = [equations.model.rates[i], *(c.residual for c in equations.conditions if c.species == i)]
        return all(expression is ZERO for expression in equations.without(species, own))

    kept = tuple(filter(stays, species))
    return kept if kept == species else equations.absent_among(kept)


@lru_cache(maxsize=32)
def profile_equations(model: Model, zeros: tuple[str, ...]) -> ProfileEquations:
    return ProfileEquations(model, zeros)
