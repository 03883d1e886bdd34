"""The totals that a model conserves on its domain, derived from the expressions.

The mean of c·u is conserved if c annihilates the sources, and if the conditions leave no flux c·F at either end. If c
annihilates the whole rates, c·u is conserved at every place. Each law leaves an amount free, and makes a root at zero.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.discretisation.chebyshev.equations import ProfileEquations
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, ZERO, Expr, evaluate, substitute, variable, variables
from hopfscope.expressions.keys import Input, X
from hopfscope.expressions.monomials import expanded
from hopfscope.models.boundary import ConditionKind, Side
from hopfscope.models.laws import Row, dependencies
from hopfscope.numerics.generic import generic_values


@dataclass(frozen=True)
class ProfileLaws:
    rows: tuple[tuple[Expr, ...], ...] = ()
    """The weights of the species in each law, as expressions of the parameters. The pointwise laws come first."""
    pointwise: int = 0

    def weights(self, named: Mapping[str, float]) -> Floats:
        """weights[law, species]."""
        return np.array([evaluate(row, named) for row in self.rows], dtype=np.float64)


def _in_the_present(equations: ProfileEquations, expressions: Sequence[Expr]) -> list[Expr]:
    return substitute(expressions, {key: variable(key._replace(delay=0)) for key in equations.model.inputs})


def _integrated(equations: ProfileEquations, source: Expr) -> Expr:
    """An expression with the same integral in a steady state, in which a mean that is only added is its integrand."""
    model = equations.model
    for channel, average in reversed(list(enumerate(model.averages, len(model.species)))):
        factor = variables(directional([source], {Input(channel): ONE}))
        if average.kernel is None and not any(isinstance(key, Input) or key == X for key in factor):
            source = substitute([source], {Input(channel): average.integrand})[0]
    return model.without_memory_channels(_in_the_present(equations, [source]))[0]


def _at_an_end(equations: ProfileEquations, side: Side) -> list[Expr]:
    """The fluxes and then the conditions at an end, where the conditions of the other end are zero."""
    model, conditions = equations.model, equations.conditions
    level = {c.species for c in conditions if c.side == side and c.kind == ConditionKind.NEUMANN}
    known: dict[object, Expr] = {key: ZERO for key in equations.inputs if key.order == 1 and key.channel in level}
    known[X] = model.domain.origin + model.domain.extent * float(side == Side.RIGHT)
    fluxes = [flux if equations.motions[i] else ZERO for i, flux in enumerate(model.fluxes[0])]
    return substitute([*fluxes, *(c.residual if c.side == side else ZERO for c in conditions)], known)


@lru_cache(maxsize=64)
def _derived(
    equations: ProfileEquations, packed: bytes, varied: tuple[int, ...], absent: tuple[int, ...]
) -> ProfileLaws:
    model, count = equations.model, len(equations.model.species)
    named = dict(zip(model.parameters, generic_values(np.frombuffer(packed), varied).tolist(), strict=True))
    present, width = [i for i in range(count) if i not in absent], count + len(equations.conditions)

    amounts = np.flatnonzero(model.mass).tolist()

    def annihilating(vectors: Sequence[Sequence[Expr]]) -> list[Row]:
        """The weights of the species, if with some weights of the conditions they annihilate the vectors."""
        padded = [entry for vector in vectors for entry in (*vector, *[ZERO] * (width - len(vector)))]
        entries = expanded(equations.without(absent, padded), named, [model.parameters[i] for i in varied])
        rows = [{(k, m): c for k, e in enumerate(entries[i::width]) for m, c in e.items()} for i in range(width)]
        found = dependencies(rows, [*range(count, width), *sorted(present, key=lambda i: (model.mass[i], -i))])
        return [{j: c for j, c in law.items() if j in amounts} for i, law in sorted(found.items()) if i in amounts]

    ends = [] if model.domain.is_periodic else [_at_an_end(equations, side) for side in (Side.LEFT, Side.RIGHT)]
    try:
        local = annihilating([_in_the_present(equations, model.rates)])
        laws = [*local, *annihilating([[_integrated(equations, source) for source in model.sources], *ends])]
    except ArithmeticError:
        return ProfileLaws()
    implied = dependencies(laws, range(len(laws)))
    kept = (law for i, law in enumerate(laws) if i not in implied)
    return ProfileLaws(
        tuple(tuple(law[i].expression if i in law else ZERO for i in range(count)) for law in kept), len(local)
    )


def profile_laws(
    equations: ProfileEquations, values: Floats, varied: tuple[int, ...], absent: tuple[int, ...] = ()
) -> ProfileLaws:
    """The laws for all values of the varied parameters. Without some `absent` species there may be more."""
    fewer = (equations.absent_among(tuple(i for i in absent if i != kept)) for kept in absent)
    choices = (_derived(equations, values.tobytes(), varied, gone) for gone in dict.fromkeys([(), absent, *fewer]))
    return max(choices, key=lambda laws: (laws.pointwise, len(laws.rows)))
