"""The same model in other units."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from hopfscope.domains.ring import Ring
from hopfscope.expressions.expression import Expr, substitute, variable
from hopfscope.expressions.keys import T
from hopfscope.models.boundary import BoundaryCondition, ConditionKind
from hopfscope.models.file import ModelFile
from hopfscope.models.held_ends import in_held_modes
from hopfscope.models.model import Model
from hopfscope.models.units import Units


class ScaledFile(ModelFile):
    """A model file with the units in which it is to be solved. A request that holds one is in those units too."""

    units: Units
    spans: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """The ranges of the parameters over which the memory kernels are resolved, if not the file's own values."""

    @classmethod
    def of(cls, file: ModelFile, units: Units, **changes: object) -> "ScaledFile":
        return cls.model_construct(**{**dict(file), "units": units, **changes})


def rescaled(model: Model, units: Units) -> Model:
    """With u = s·ũ and t = T·t̃, the rates become T·f(s·ũ)/s and the delays τ/T.

    An instant equation has no time in it, and a unit of its own instead.
    """
    count, kind = len(model.species), Ring if units.is_mirrored else type(model.domain)
    channels = [*units.species, *(units.averages or [1.0] * len(model.averages))]
    scaled: dict[object, Expr] = {key: channels[key.channel] * variable(key) for key in model.inputs}
    scaled[T] = units.time * variable(T)
    integrands = substitute(model.integrands, scaled)

    factors = np.where(model.mass, units.time, 1 / np.array(units.equations or 1.0)).tolist()

    def per_species(expressions: Sequence[Expr]) -> tuple[Expr, ...]:
        pairs = zip(factors, units.species, substitute(expressions, scaled), strict=True)
        return tuple(factor / unit * expression for factor, unit, expression in pairs)

    def condition(old: BoundaryCondition, residual: Expr) -> BoundaryCondition:
        time = factors[old.species] if old.kind is ConditionKind.NO_FLUX else 1.0
        return replace(old, residual=time / units.species[old.species] * residual)

    in_units = replace(
        model,
        units=units,
        domain=kind(*model.domain.sizes, proportions=units.proportions, origin=model.domain.origin),
        boundary=tuple(map(condition, model.boundary, substitute(model.residuals, scaled))),
        delays=tuple(delay / units.time for delay in model.delays),
        rates=per_species(model.rates),
        fluxes=tuple(map(per_species, model.fluxes)),
        sources=per_species(model.sources),
        averages=tuple(replace(a, integrand=integrands[m] / channels[count + m]) for m, a in enumerate(model.averages)),
    )
    return in_held_modes(in_units) if units.is_held else in_units
