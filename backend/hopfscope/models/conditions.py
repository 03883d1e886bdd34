"""From the entries of `[boundary]` to a condition for every species and side that takes one.

A species with no entry has no flux, provided that this is the same as having no slope. To decide that, the species
whose slope vanishes at a side are found together: they are the largest set whose conditions all hold once the slopes
of that set are zero. If it holds every species at every side, the conditions are those of a reflecting boundary,
however they were written.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from hopfscope.core.errors import Refusal
from hopfscope.expressions.expression import ZERO, Expr, variables
from hopfscope.expressions.keys import Input, X, Y
from hopfscope.language.conditions import NO_FLUX
from hopfscope.language.source import Place
from hopfscope.language.syntax import Syntax
from hopfscope.models.boundary import (
    BoundaryCondition,
    ConditionKind,
    Side,
    derivatives_across,
    domain_sides,
    outward_part,
    outward_slope,
    slope_response,
    with_zero_slopes,
)
from hopfscope.models.ends import diffusing_species
from hopfscope.models.model import Model
from hopfscope.models.symmetry import is_even, is_multiple, vanishes

WrittenConditions = Mapping[tuple[int, Side], tuple[Syntax, Expr]]
"""For a species and a side, the entry and the difference of its two sides. That of "no-flux" is not used."""


def _has_slope(side: Side, expression: Expr) -> bool:
    return bool(derivatives_across(side, expression))


class _SideConditions:
    """The conditions at one side of a model that has none yet."""

    def __init__(self, model: Model, side: Side, written: WrittenConditions) -> None:
        self._model, self._side, self._all_written = model, side, written
        self._written = {species: entry for (species, own), entry in written.items() if own is side}
        self._fluxes = [outward_part(model.domain, side, own) for own in zip(*model.fluxes, strict=True)]
        self._averages = set(range(len(model.species), len(model.channel_functions)))
        self._diffusing = diffusing_species(model, side)
        self._conditions = {i: self._condition(i) for i in sorted({*self._diffusing, *self._written})}
        is_usual = all(tree.value == NO_FLUX for tree, _ in self._written.values())
        # Equations that the mirror leaves alone have always had no flux, even where a kernel gives them a slope.
        self._is_plain = is_usual and not (model.has_advection or model.has_coordinates)
        self.level = set(range(len(model.species)))
        """The species that have no slope along the normal."""
        while not self._is_plain and (sloping := {i for i in self.level if not self._stays_level(i)}):
            self.level -= sloping

    def _condition(self, species: int) -> BoundaryCondition:
        side, flux = self._side, self._fluxes[species]
        slope = outward_slope(self._model.domain, side, species)
        tree, residual = self._written.get(species, (None, ZERO))
        if tree is None or tree.value == NO_FLUX:
            is_slope = species in self._diffusing and not _has_slope(side, flux)
            kind = ConditionKind.NEUMANN if is_slope else ConditionKind.NO_FLUX
        elif not any(isinstance(key, Input) and key.order for key in variables([residual])):
            kind = ConditionKind.DIRICHLET
        elif is_multiple(residual, slope):
            kind = ConditionKind.NEUMANN
        else:
            kind = ConditionKind.NO_FLUX if is_multiple(residual, flux) else ConditionKind.GENERAL
        standard = {ConditionKind.NO_FLUX: flux, ConditionKind.NEUMANN: slope}
        return BoundaryCondition(species, side, kind, standard.get(kind, residual))

    def _vanishes_if_level(self, expression: Expr, averages_too: bool = True) -> bool:
        channels = self.level | self._averages if averages_too else self.level
        return vanishes(with_zero_slopes(self._side, channels, expression))

    def _stays_level(self, species: int) -> bool:
        """Whether a species has no slope if none in `level` has. One that does not diffuse takes it from its rate."""
        rate = self._model.rates[species]
        if species not in self._diffusing:
            keys = variables([rate])
            needed = {key.channel for key in keys if isinstance(key, Input)} - self._averages
            varies = any((X, Y)[direction] in keys for direction in self._side.directions)
            return needed <= self.level and not varies and is_even(rate, {}, self._side.directions)
        condition = self._conditions[species]
        if condition.kind is ConditionKind.NO_FLUX:
            return self._vanishes_if_level(condition.residual)
        # A condition on past slopes has roots of its own, which no flux has not.
        is_present = not any(key.delay for key in derivatives_across(self._side, condition.residual))
        return is_present and self._vanishes_if_level(condition.residual, averages_too=False)

    def _is_all_in_the_flux(self, species: int) -> bool:
        """Whether nothing is carried through by a term such as q(x)·u_x, which is not written as a divergence."""
        source = self._model.sources[species]
        keys = derivatives_across(self._side, source)
        is_level = {key.channel for key in keys} <= self.level | self._averages
        return is_level and self._vanishes_if_level(slope_response(self._model.domain, self._side, species, source))

    def _guess(self, species: int) -> Refusal:
        name = self._model.species[species]
        return Refusal(
            f"The boundary condition of {name} must be given: as with advection, no flux and no slope differ for it at "
            f'{self._side.phrase}. Under [boundary] write `{name} = "no-flux"` if nothing is carried through, '
            f'`{name} = "neumann"` if its slope is zero, or an equation for each side.',
            where=f"equations.{name}",
        )

    def _missing(self, species: int) -> Refusal:
        name = self._model.species[species]
        return Refusal(
            f"In [boundary]: the condition for {name} at {self._side.phrase} is missing. Add `{self._side} = …` to its "
            'table, with "no-flux", "neumann", "dirichlet" or an equation.',
            where=f"boundary.{name}",
        )

    def _takes_one(self, species: int, place: Place) -> bool:
        """Whether a species that does not diffuse has use for its condition. It is refused unless it holds anyway."""
        model, name = self._model, self._model.species[species]
        if not self._is_plain:
            speed = slope_response(model.domain, self._side, species, model.rates[species])
            if not self._vanishes_if_level(speed):
                return True
        is_closed = self._conditions[species].kind in (ConditionKind.NO_FLUX, ConditionKind.NEUMANN)
        if is_closed and species in self.level and _has_slope(self._side, model.rates[species]):
            return False
        raise place.refusal(
            f"{name} does not move through {self._side.phrase}, so it takes no condition there. Remove this one."
        )

    def checked(self) -> list[BoundaryCondition]:
        """The conditions, once none is a guess and none is surplus."""
        kept = []
        for species, condition in self._conditions.items():
            tree, _ = self._written.get(species, (None, ZERO))
            if tree is None:
                if any(own == species for own, _ in self._all_written):
                    raise self._missing(species)
                if not self._is_plain and not (species in self.level and self._is_all_in_the_flux(species)):
                    raise self._guess(species)
            elif species not in self._diffusing and not self._takes_one(species, tree.place):
                continue
            elif tree.value == NO_FLUX and not self._is_plain and not self._is_all_in_the_flux(species):
                raise tree.place.refusal(
                    f"the flux of {self._model.species[species]} is not known, because some of its transport is not "
                    'written as a divergence, such as div(q*u). Write it so, or give "neumann" or an equation.'
                )
            kept.append(condition)
        return kept

    def reflects(self, conditions: Sequence[BoundaryCondition]) -> bool:
        """Whether these conditions, which are the checked ones, amount to no flux of any species."""
        spelled = (one.species for one in conditions if one.kind is not ConditionKind.NO_FLUX)
        return self._is_plain or (
            len(self.level) == len(self._model.species)
            and all(self._vanishes_if_level(self._fluxes[i], averages_too=False) for i in spelled)
        )


def with_conditions(model: Model, written: WrittenConditions) -> Model:
    """The model with its boundary. What depends on the values of the parameters is left to `check_ends`."""
    boundary: list[BoundaryCondition] = []
    zero_slopes: set[tuple[int, Side]] = set()
    is_reflecting = not (model.has_advection or model.has_coordinates)
    for side in domain_sides(model.domain):
        at_side = _SideConditions(model, side, written)
        boundary += (conditions := at_side.checked())
        zero_slopes |= {(species, side) for species in at_side.level}
        is_reflecting = is_reflecting and at_side.reflects(conditions)
    boundary.sort(key=lambda condition: condition.species)
    return replace(model, boundary=tuple(boundary), zero_slopes=frozenset(zero_slopes), is_reflecting=is_reflecting)
