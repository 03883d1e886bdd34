"""The equations linearised at a constant state, as expressions of that state and the parameters.

    ∂u/∂t = Σ_p Σ_j C[p][j] · (operator p) u(t − τ_j)

An operator is a product of derivatives and averages. The first is the identity, whose matrices are the A_j; the second
is the Laplacian, whose matrices are the D_j. Only on a ring may an operator hold a first derivative. Elsewhere that
would mix the modes, and `input_slopes` refuses it.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.delays.delay import Delays
from hopfscope.domains.domain import Domain
from hopfscope.domains.ring import Ring
from hopfscope.expressions.calculus import jacobian
from hopfscope.expressions.expression import ONE, ZERO, Expr, ordered
from hopfscope.expressions.magnitude import magnitudes
from hopfscope.expressions.tape import Tape, compile_tape
from hopfscope.models.model import Model
from hopfscope.models.symmetry import vanishes
from hopfscope.numerics.tolerances import ROUNDING

Operator: TypeAlias = tuple[int, ...]
"""The factors of a product from left to right. Each is `LAPLACIAN`, `GRADIENT` or the index of an average."""

LAPLACIAN, GRADIENT = -1, -2
_MOST_OPERATORS = 64

_Form: TypeAlias = dict[tuple[Operator, int, int], Expr]
"""A linear form, which maps each (operator, delay, species) to its coefficient."""


def cleaned(entries: Floats, sizes: Floats) -> Floats:
    """The entries, with zero for each that is only the rounding error of terms whose moduli add up to its size."""
    return np.where((np.abs(entries) <= ROUNDING / 2 * sizes) & np.isfinite(sizes), 0.0, entries)


class LinearTerms(NamedTuple):
    """The numbers of a linearisation at a list of points."""

    coefficients: Floats
    """C[point, operator, delay, row, column]."""
    delays: Delays
    domain: Domain
    """Each of its sizes has an entry for each point."""

    def at(self, points: np.ndarray) -> "LinearTerms":
        domain = self.domain.with_sizes(size[points] for size in self.domain.sizes)
        return LinearTerms(self.coefficients[points], self.delays.at(points), domain)


@dataclass(frozen=True, eq=False)
class Linearisation:
    model: Model
    operators: tuple[Operator, ...]
    entries: tuple[Expr, ...]
    """The flattened C[operator, delay, row, column], as functions of the state and the parameters."""

    @property
    def shape(self) -> tuple[int, int, int, int]:
        count = len(self.model.species)
        return len(self.operators), len(self.model.delays), count, count

    @cached_property
    def pattern(self) -> np.ndarray:
        """Which entries do not vanish identically."""
        return np.array([entry is not ZERO for entry in self.entries]).reshape(self.shape)

    @cached_property
    def couples_modes(self) -> bool:
        """Whether a kernel acts on the modes above 0. A `mean` anywhere in an operator leaves only mode 0."""
        return not self.model.domain.is_periodic and any(map(self.has_kernel, self.operators))

    @cached_property
    def has_symbols(self) -> bool:
        """Whether the modes are those of a ring, on which a drift or a kernel puts a factor of its own."""
        is_local = self.model.domain.components == 1 and not any(map(self.has_kernel, self.operators))
        return isinstance(self.model.domain, Ring) and not is_local

    @cached_property
    def orders(self) -> tuple[int, ...]:
        """The number of derivatives in each operator."""
        return tuple(2 * operator.count(LAPLACIAN) + operator.count(GRADIENT) for operator in self.operators)

    def has_kernel(self, operator: Operator) -> bool:
        kernels = [self.model.averages[factor].kernel for factor in operator if factor >= 0]
        return bool(kernels) and None not in kernels

    @cached_property
    def _sums(self) -> list[int]:
        """The indices of the entries in which terms can cancel."""
        return [i for i, entry in enumerate(self.entries) if any(n.op in ("add", "sub") for n in ordered([entry]))]

    @cached_property
    def _tape(self) -> Tape:
        """Maps a state and the parameters to the entries, the magnitudes of the sums, the delays and the sizes."""
        model = self.model
        state = model.state_keys
        sums = magnitudes([self.entries[i] for i in self._sums])
        return compile_tape([*self.entries, *sums, *model.delays, *model.domain.sizes], [*state, *model.parameters])

    def __call__(self, states: Floats, values: Floats) -> LinearTerms:
        """The terms at states[point, species] and values[point, parameter]."""
        outputs = self._tape(np.concatenate([states.T, values.T]))
        size, sums = len(self.entries), self._sums
        outputs[sums] = cleaned(outputs[sums], outputs[size : size + len(sums)])
        coefficients = np.ascontiguousarray(outputs[:size].T).reshape(len(states), *self.shape)
        lengths, sizes = np.split(outputs[size + len(sums) :], [len(self.model.delays)])
        return LinearTerms(coefficients, self.model.delays_with(lengths.T), self.model.domain.with_sizes(sizes))


@lru_cache(maxsize=32)
def input_slopes(model: Model) -> list[list[Expr]]:
    """slopes[channel][input] of the model's `channel_functions` at a constant state.

    Except on a ring, the slope along a first derivative is `ZERO`, and only once it was seen to vanish.
    """
    slopes = [model.at_constant_state(row) for row in jacobian(model.channel_functions, model.inputs)]
    odd = [i for i, key in enumerate(model.inputs) if any(order % 2 for order in key.orders)]
    for (channel, row), i in product(enumerate(slopes), odd):
        if vanishes(row[i]):
            row[i] = ZERO
        elif not isinstance(model.domain, Ring):
            place = f"The equation of {model.species[channel]}" if channel < len(model.species) else "An average"
            raise Refusal(
                f"{place} has a term that is linear in a first derivative. Such advection leaves the modes "
                "independent only on a ring."
            )
    return slopes


def _require_isotropy(model: Model, slopes: list[Expr]) -> None:
    """In the plane, a second derivative in x stands for the Laplacian only if the one in y has the same slope."""
    by_input = dict(zip(model.inputs, slopes, strict=True))
    for key in (key for key in model.inputs if key.order == 2 and model.domain.dimension == 2):
        gap = by_input.get(key._replace(in_y=0), ZERO) - by_input.get(key._replace(in_y=2), ZERO)
        if not vanishes(gap):
            raise Refusal(
                "Diffusion is anisotropic: it differs between x and y. Such a model can be simulated, but the linear "
                "analyses need terms such as lap(u) that treat both directions alike."
            )


def _linear_form(model: Model, slopes: list[Expr], averages: list[_Form]) -> _Form:
    """The form with these slopes along `model.inputs`, given the forms of the averages that it may use."""
    count = len(model.species)
    form: _Form = {}
    _require_isotropy(model, slopes)
    for key, slope in zip(model.inputs, slopes, strict=True):
        if slope is ZERO or key.in_y:
            continue
        outer = ((), (GRADIENT,), (LAPLACIAN,))[key.order]
        inner = {((), key.delay, key.channel): ONE} if key.channel < count else averages[key.channel - count]
        for (operator, delay, species), factor in inner.items():
            place = ((*outer, *operator), delay or key.delay, species)
            form[place] = form.get(place, ZERO) + slope * factor
    if len({operator for operator, _, _ in form}) > _MOST_OPERATORS:
        raise Refusal(f"The averages are nested past the limit of {_MOST_OPERATORS} different products of them.")
    return form


@lru_cache(maxsize=32)
def linearise(model: Model) -> Linearisation:
    count = len(model.species)
    averages: list[_Form] = []
    for m, slopes in enumerate(input_slopes(model)[count:]):
        form = _linear_form(model, slopes, averages)
        factor = () if model.averages[m].is_local else (m,)
        averages.append({((*factor, *operator), j, i): entry for (operator, j, i), entry in form.items()})
    rows = [_linear_form(model, slopes, averages) for slopes in input_slopes(model)[:count]]
    operators = tuple(dict.fromkeys([(), (LAPLACIAN,), *(operator for row in rows for operator, _, _ in row)]))
    entries = tuple(
        row.get((operator, delay, species), ZERO)
        for operator in operators
        for delay in range(len(model.delays))
        for row in rows
        for species in range(len(rows))
    )
    return Linearisation(model, operators, entries)
