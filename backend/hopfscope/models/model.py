"""A checked model: the right side as a function of a few inputs and the parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hopfscope.core.schema import Floats
from hopfscope.delays.delay import Delays
from hopfscope.delays.memory_kernel import MemoryKernel
from hopfscope.delays.transforms import DelayKind
from hopfscope.domains.domain import Domain
from hopfscope.expressions.expression import ZERO, Expr, evaluate, substitute, total, variable, variables
from hopfscope.expressions.keys import Average, Input, T, X, Y
from hopfscope.expressions.timing import frozen_at
from hopfscope.language.source import Place
from hopfscope.models.boundary import BoundaryCondition, Side, point_of
from hopfscope.models.file import ModelFile, Sign
from hopfscope.models.units import Units

_PLACES = ((0.093, 0.713), (0.297, 0.091), (0.513, 0.497), (0.707, 0.903), (0.911, 0.289))
"""The fractions that pick a few points, spread over the domain and off its lines of symmetry."""


@dataclass(frozen=True, eq=False)
class Model:
    """∂u_i/∂t = rates[i] = sources[i] + the sum over the directions d of ∂_d fluxes[d][i].

    `rates` have every derivative carried out, so they are pointwise functions of the inputs. The same right side in
    conservation form is `fluxes` (which hold at most first derivatives, and include a drift at a constant speed) and
    `sources` (the reactions, and any derivative term that is not a divergence, such as u·lap(v) or q(x)·u_x). All of
    them may hold the coordinates `X` and `Y`, and the time `T`.
    """

    file: ModelFile
    species: tuple[str, ...]
    parameters: tuple[str, ...]
    delays: tuple[Expr, ...]
    """The lengths, as expressions of the parameters. The first is always 0. Others may be 0 or equal at some values.

    The length of a distributed delay is its mean, and the numbers of its shape follow it.
    """
    delay_texts: tuple[str, ...]
    delay_places: tuple[Place | None, ...]
    domain: Domain
    """Its sizes are expressions of the parameters."""
    rates: tuple[Expr, ...]
    fluxes: tuple[tuple[Expr, ...], ...]
    """There is one direction, or two in the plane."""
    sources: tuple[Expr, ...]
    averages: tuple[Average, ...]
    units: Units
    """The units of the species and of time in all the expressions above."""
    signs: tuple[Sign | None, ...]
    """The declared sign of each species, if it has one."""
    warnings: tuple[str, ...] = ()
    """The sentences that say where the reading of the text was a guess."""
    has_advection: bool = False
    """Whether a mirror changes the equations through their derivatives. The coordinates do not count here."""
    boundary: tuple[BoundaryCondition, ...] = ()
    """Every condition, by species and then by side. A species that diffuses has one on each side, one that only drifts
    has one where it enters, and any other has none."""
    zero_slopes: frozenset[tuple[int, Side]] = frozenset()
    """The species and the sides at which the conditions leave no slope along the normal."""
    is_reflecting: bool = True
    """Whether there is no advection, no coordinate in the equations, and no flux through whatever sides there are."""
    held_state: tuple[Expr, ...] = ()
    """The constant state that the ends hold, if the model is taken about that alone. See `in_held_modes`."""
    memories: Mapping[int, MemoryKernel] = field(default_factory=dict)
    """The kernel of each distributed delay, by its place among the `delays`."""
    instant: tuple[bool, ...] = ()
    """Whether the equation of each species is 0 = rates[i], without the time derivative."""
    gauges: tuple[tuple[int, int], ...] = ()
    """Each instant species that is fixed by having the mean 0, and the channel of that mean in its equation."""
    velocities: tuple[tuple[int, int], ...] = ()
    """Each species whose equation was of second order in time, and the species that is its time derivative."""

    @property
    def has_instants(self) -> bool:
        return any(self.instant)

    @cached_property
    def mass(self) -> Floats:
        """The diagonal of the mass matrix E, by which the time derivatives are multiplied."""
        return 1.0 - np.array(self.instant or [False] * len(self.species))

    @cached_property
    def has_coordinates(self) -> bool:
        """Whether x or y stands in the equations, outside a kernel."""
        return not {X, Y}.isdisjoint(variables([*self.channel_functions, *self.flux_components]))

    @property
    def expressions(self) -> list[Expr]:
        """All that a run evaluates: the equations in both of their forms, the integrands and the conditions."""
        return [*self.channel_functions, *self.flux_components, *self.sources, *self.residuals]

    def rewritten(self, rewrite: Callable[[Sequence[Expr]], Sequence[Expr]]) -> "Model":
        """The model with each of those expressions rewritten."""
        pairs = zip(self.boundary, rewrite(self.residuals), strict=True)
        return replace(
            self,
            rates=tuple(rewrite(self.rates)),
            fluxes=tuple(tuple(rewrite(along)) for along in self.fluxes),
            sources=tuple(rewrite(self.sources)),
            averages=tuple(replace(one, integrand=rewrite([one.integrand])[0]) for one in self.averages),
            boundary=tuple(replace(one, residual=residual) for one, residual in pairs),
            held_state=tuple(rewrite(self.held_state)),
        )

    @cached_property
    def is_forced(self) -> bool:
        """Whether t stands in the equations or in the conditions, other than in a delayed value."""
        return T in variables(self.expressions)

    @property
    def has_profiles(self) -> bool:
        """Whether the steady states are in general not constant, or have no independent modes."""
        return self.has_coordinates or not (self.is_reflecting or self.domain.is_periodic or self.held_state)

    @property
    def is_habitat(self) -> bool:
        """Whether it has profiles or lives on a ring."""
        return self.has_profiles or (self.domain.is_periodic and self.domain.dimension == 1)

    def condition(self, species: int, side: Side) -> BoundaryCondition | None:
        return next((one for one in self.boundary if one.species == species and one.side is side), None)

    @property
    def residuals(self) -> list[Expr]:
        return [condition.residual for condition in self.boundary]

    @cached_property
    def inputs(self) -> tuple[Input, ...]:
        """Every input in use, sorted, beginning with the present value of each species: inputs[i] is Input(i)."""
        present = [Input(i) for i in range(len(self.species))]
        roots = [*self.channel_functions, *self.flux_components, *self.sources, *self.residuals]
        used = {key for key in variables(roots) if isinstance(key, Input)}
        return (*present, *sorted(used.difference(present)))

    @property
    def state_keys(self) -> tuple[Input, ...]:
        """The inputs that stand for the species in an expression of a constant state."""
        return self.inputs[: len(self.species)]

    @property
    def flux_components(self) -> list[Expr]:
        return [flux for along in self.fluxes for flux in along]

    @property
    def integrands(self) -> list[Expr]:
        return [average.integrand for average in self.averages]

    @property
    def channel_functions(self) -> list[Expr]:
        """The function behind each channel of the inputs: the rates of the species, then the averages' integrands."""
        return [*self.rates, *self.integrands]

    @property
    def has_space(self) -> bool:
        return self.domain.has_space

    def domain_at(self, values: Floats) -> Domain:
        """The domain at values[..., parameter], whether or not its sizes are admissible there."""
        named = dict(zip(self.parameters, values.T, strict=True))
        origin, *sizes = evaluate([self.domain.origin, *self.domain.sizes], named)
        return self.domain.with_sizes(sizes, origin)

    def delays_with(self, lengths: ArrayLike) -> Delays:
        """The model's delays, given the values lengths[..., delay] of the expressions in `delays`."""
        return Delays(self._delay_kinds, np.array(lengths, dtype=np.float64, order="C"))

    @cached_property
    def _delay_kinds(self) -> NDArray[np.int8]:
        others = [DelayKind.FIXED if text or not self.memories else DelayKind.SHAPE for text in self.delay_texts]
        return np.array([self.memories[j].kind if j in self.memories else k for j, k in enumerate(others)], np.int8)

    @property
    def fixed_delays(self) -> list[int]:
        """The places of the delays that are not distributed, beginning with 0."""
        return [j for j, kind in enumerate(self._delay_kinds.tolist()) if kind == DelayKind.FIXED]

    @property
    def has_nonlinear_memory(self) -> bool:
        """Whether a distributed delay reads a nonlinear function of the species."""
        return any(average.is_local for average in self.averages)

    def remembered(self, delay: int) -> list[int]:
        """The species whose past a delay reads, directly or through channels."""
        count, channels = len(self.species), {key.channel for key in self.inputs if key.delay == delay}
        for channel, integrand in reversed(list(enumerate(self.integrands, count))):
            keys = variables([integrand]) if channel in channels else []
            channels |= {key.channel for key in keys if isinstance(key, Input)}
        return sorted(channel for channel in channels if channel < count)

    def without_memory_channels(self, expressions: Sequence[Expr]) -> list[Expr]:
        """Expressions without delays, in which the value of each local channel is written out."""
        for channel, average in enumerate(self.averages, len(self.species)):
            if average.is_local:
                expressions = substitute(expressions, {Input(channel): average.integrand})
        return list(expressions)

    @property
    def spatial_channels(self) -> list[int]:
        """The channels that are averages over the domain."""
        return [channel for channel, own in enumerate(self.averages, len(self.species)) if not own.is_local]

    def by_species(self, numbers: Floats) -> dict[str, float]:
        # Adding zero turns −0.0 into 0.0.
        return dict(zip(self.species, (numbers + 0.0).tolist(), strict=True))

    def state_text(self, state: Floats) -> str:
        """A state as it is shown in a message, in the user's units."""
        named = self.by_species(state * self.units.sizes)
        return "(" + ", ".join(f"{name} = {value:.6g}" for name, value in named.items()) + ")"

    @property
    def has_kernel(self) -> bool:
        return any(average.kernel is not None for average in self.averages)

    @property
    def has_coupling_kernel(self) -> bool:
        """Whether it has a kernel that may couple the modes. One that wraps round a ring keeps them apart."""
        return self.has_kernel and not self.domain.is_periodic

    def with_averages(self, inputs: Mapping[Input, Expr]) -> dict[Input, Expr]:
        """These replacements of inputs, and each average replaced by its integrand, as it is in a uniform state."""
        replacements = dict(inputs)
        for channel, integrand in enumerate(self.integrands, len(self.species)):
            replacements[Input(channel)] = value = substitute([integrand], replacements)[0]
            # A distributed delay reads the same, unless its past has been given a value of its own.
            present = variable(Input(channel))
            past = (Input(channel, delay) for delay in self.memories)
            replacements |= {key: value for key in past if replacements.get(key, present) is present}
        return replacements

    @cached_property
    def _constant_inputs(self) -> dict[Input, Expr]:
        return self.with_averages({key: ZERO if key.order else variable(Input(key.channel)) for key in self.inputs})

    def at_constant_state(self, expressions: Sequence[Expr]) -> list[Expr]:
        """`expressions` where every species is constant in space and time: functions of Input(i) and parameters."""
        return substitute(expressions, self._constant_inputs)

    def rough_means(self, expressions: Sequence[Expr]) -> list[Expr]:
        """Each expression that holds a coordinate as its mean over a few points, which is enough for its size.

        A forcing is taken as it is before t = 0.
        """
        expressions = frozen_at(expressions) if self.is_forced else expressions
        if not self.has_coordinates:
            return list(expressions)
        columns = zip(*(substitute(expressions, point_of(self.domain, *place)) for place in _PLACES), strict=True)
        return [column[0] if len(set(column)) == 1 else total(column) / len(column) for column in columns]

    @cached_property
    def kinetics(self) -> tuple[Expr, ...]:
        """The right side at a constant state. Its zeros are the constant steady states.

        For a model with profiles they are only first guesses: the boundary is left out, and the coordinates are taken
        as in `rough_means`. About a `held_state` the conditions at the ends take the place of the right side.
        """
        if self.held_state:
            return tuple(level - variable(key) for level, key in zip(self.held_state, self.state_keys, strict=True))
        return tuple(self.rough_means(self.at_constant_state(self.sources)))

    def kinetics_at(self, states: Floats, values: Floats) -> Floats:
        """rates[species, ...] at the constant states[species, ...], with these values of the parameters."""
        rates = evaluate(self.kinetics, self.bindings(states, values))
        return np.array(np.broadcast_arrays(states[0], *rates)[1:])

    def bindings(self, state: Floats, values: Floats) -> dict[Any, Any]:
        """The values of the variables in an expression of a constant state and the parameters, for `evaluate`."""
        return dict(zip([*self.parameters, *self.state_keys], [*values, *state], strict=True))
