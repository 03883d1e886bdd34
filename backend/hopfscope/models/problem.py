"""A model with numbers for its parameters: what every analysis starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.validation import unknown
from hopfscope.delays.delay import Delays
from hopfscope.domains.domain import Domain
from hopfscope.expressions.expression import Expr, evaluate
from hopfscope.expressions.spelling import canonical_name
from hopfscope.models.densities import find_densities
from hopfscope.models.forcing.forcing import Forcing, forcing_at
from hopfscope.models.model import Model

_SHORTEST, _LONGEST = 1e-50, 1e50
"""Between these lengths of a domain, the first few powers of an eigenvalue neither overflow nor underflow."""


def position(kind: str, name: str, names: tuple[str, ...]) -> int:
    """The index of `name` among `names`, however it is spelled (τ₁ is tau1). An unknown name is refused."""
    if name in names:
        return names.index(name)
    spelled = [canonical_name(known) for known in names]
    if canonical_name(name) not in spelled:
        raise Refusal(unknown(kind, name, names))
    return spelled.index(canonical_name(name))


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    values: Floats
    """The values of the parameters, in the order of `model.parameters`."""
    equilibrium: Floats | None = None
    """The request's rough steady state in the order of `model.species`, with NaN for a species that it omits."""
    holds_resting_species: bool = True
    """Whether species that are at rest on the face of `equilibrium` keep their values there, as conserved amounts."""
    equilibrium_shapes: tuple[tuple[int, Expr], ...] = ()
    """The species whose rough state is an expression of x and the parameters. `equilibrium` holds their means."""
    given_period: Expr | None = None
    """The request's `forcing_period`, as an expression of the parameters."""
    memory_nodes: int = 16
    """At how many ages a run reads each memory kernel."""

    def index(self, parameter: str) -> int:
        return position("parameter", parameter, self.model.parameters)

    @property
    def named(self) -> dict[str, float]:
        return dict(zip(self.model.parameters, self.values.tolist(), strict=True))

    def changed(self, parameters: Mapping[str, float]) -> "Problem":
        values = self.values.copy()
        for name, value in parameters.items():
            values[self.index(name)] = value
        return replace(self, values=values)

    def on_all_faces(self) -> "Problem":
        """The problem under its linear conservation laws alone, since a species rests only on one face of the cone."""
        return (
            self if self.equilibrium is None or self.equilibrium.all() else replace(self, holds_resting_species=False)
        )

    @cached_property
    def delays(self) -> Delays:
        """The model's delays at these values. A negative one is refused, and so is an integral that diverges."""
        for term, kernel in self.model.memories.items():
            if (place := self.model.delay_places[term]) and (fault := kernel.fault(self.named)):
                raise place.refusal(f"`{kernel.text}` {fault}")
        delays = np.array(evaluate(self.model.delays, self.named), dtype=np.float64)
        for text, place, delay in zip(self.model.delay_texts, self.model.delay_places, delays, strict=True):
            if place and not 0 <= delay < np.inf:
                raise place.refusal(
                    f"the delay `{text}` is {delay * self.model.units.time:g}. A delay must be finite and not "
                    "negative, as a model cannot look into the future."
                )
        return self.model.delays_with(delays)

    @cached_property
    def domain(self) -> Domain:
        """The model's domain at these values. A size that is not positive is refused."""
        domain = self.model.domain
        origin, *sizes = map(float, evaluate([domain.origin, *domain.sizes], self.named))
        for name, size in zip(domain.size_names, sizes, strict=False):
            if not _SHORTEST <= size <= _LONGEST:
                name += ", `to` less `from`," * hasattr(self.model.file.domain, "to")
                raise Refusal(f"The domain's {name} is {size:g}, but it must be above 0: between 1e-50 and 1e50.")
        return domain.with_sizes(sizes, origin)

    @cached_property
    def forcing(self) -> Forcing | None:
        return forcing_at(self.model, self.named) if self.model.is_forced else None

    @cached_property
    def densities(self) -> NDArray[np.bool_]:
        """Which species are densities at these parameter values."""
        return find_densities(self.model, self.values, self.equilibrium)

    def checked(self) -> "Problem":
        """The problem itself, once its delays and its domain are known to be admissible."""
        _ = self.delays, self.domain
        return self
