"""Which species take a condition at a side, whether the conditions determine them, and what they let through."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, structural_rank

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, ZERO, Expr, evaluate, substitute, variable, variables
from hopfscope.expressions.keys import Input
from hopfscope.expressions.magnitude import magnitudes
from hopfscope.models.boundary import (
    ConditionKind,
    Side,
    derivatives_across,
    domain_sides,
    outward_part,
    outward_slope,
    point_of,
    slope_response,
    with_zero_slopes,
)
from hopfscope.models.forcing.forcing import sample_times
from hopfscope.models.model import Model
from hopfscope.numerics.tolerances import NEGLIGIBLE, ROUNDING, TINY

_SAMPLES = 32
_ALONG = ("along",)
"""The key of the fraction that picks a point on a side."""


def diffusing_species(model: Model, side: Side) -> list[int]:
    """The species whose equations are of second order along the normal, each of which takes a condition.

    There are as many as there are second derivatives that the equations can be solved for. A species that only follows
    the gradient of another is not among them, and neither is a fixed one whose gradient another follows. A species of
    second order in time counts with its velocity.
    """
    count = len(model.species)
    pattern = np.zeros((count, count), dtype=np.bool_)
    for row, rate in zip(pattern, model.rates, strict=True):
        second = (key for key in derivatives_across(side, rate) if key.order == 2 and key.channel < count)
        row[[key.channel for key in second if key.in_y != 1 or side is Side.RIM]] = True
    found = np.flatnonzero(pattern.diagonal()).tolist()
    for species in np.flatnonzero(pattern.any(axis=1) & ~pattern.diagonal()).tolist():
        found += [species] * int(structural_rank(csr_array(pattern[[*found, species]])) > len(found))
    return sorted({*found, *(species for species, velocity in model.velocities if velocity in found)})


def _level(model: Model, side: Side, expression: Expr) -> Expr:
    return with_zero_slopes(side, [species for species, own in model.zero_slopes if own is side], expression)


def outflow(model: Model, side: Side, species: int) -> Expr:
    """What leaves through a side, simplified by the conditions there."""
    domain = model.domain
    flux = outward_part(domain, side, [along[species] for along in model.fluxes])
    condition = model.condition(species, side)
    if condition and condition.kind is ConditionKind.NO_FLUX:
        return ZERO
    if condition and condition.kind is ConditionKind.GENERAL and side is not Side.RIM:
        key = Input(species).differentiated(side.directions[0])
        (factor,) = directional([condition.residual], {key: ONE})
        if factor is not ZERO and key not in variables([factor]):
            flux = substitute([flux], {key: -substitute([condition.residual], {key: ZERO})[0] / factor})[0]
    return -_level(model, side, flux)


def inward_pull(model: Model, side: Side, species: int) -> Expr:
    """Where a species is zero and has no slope, this is positive if its condition would raise it, and negative if the
    condition would drain it."""
    condition, domain = model.condition(species, side), model.domain
    if condition is None or condition.kind in (ConditionKind.NO_FLUX, ConditionKind.NEUMANN):
        return ZERO
    response = slope_response(domain, side, species, condition.residual)
    if response is ZERO:
        (response,) = directional([condition.residual], {Input(species): ONE})
    return -condition.residual / response if response is not ZERO else ZERO


class _SideSamples:
    """Values at points of one side, in states whose densities are positive."""

    def __init__(self, model: Model, side: Side, named: Mapping[str, float], densities: NDArray[np.bool_]) -> None:
        self._point = point_of(model.domain, variable(_ALONG), variable(_ALONG), side)
        random = np.random.default_rng(0)
        self._values: dict[Any, Any] = {**named, _ALONG: (np.arange(_SAMPLES) + 0.5) / _SAMPLES}
        self._values |= sample_times(model, named, _SAMPLES)
        for key in model.inputs:
            is_positive = not key.order and (key.channel >= len(densities) or densities[key.channel])
            signs = 1.0 if is_positive else random.choice([-1.0, 1.0], _SAMPLES)
            self._values[key] = signs * 10 ** random.uniform(-1.5, 1, _SAMPLES)

    def of(self, expressions: Sequence[Expr]) -> Floats:
        """values[expression, sample], with zero for what is only rounding error or is not a number."""
        placed = substitute(expressions, self._point)
        values = np.broadcast_arrays(self._values[_ALONG], *evaluate([*placed, *magnitudes(placed)], self._values))
        numbers, sizes = np.reshape(values[1:], (2, len(placed), _SAMPLES))
        return np.where(np.abs(numbers) > ROUNDING * sizes, numbers, 0.0)


def _names(model: Model, species: Iterable[int]) -> str:
    return " and ".join(model.species[i] for i in species)


def _check_determined(model: Model, side: Side, samples: _SideSamples) -> None:
    """The conditions must fix the species against any disturbance that decays away from the side.

    Each species is disturbed with a slope of its own, and the changes of the residuals must have full rank.
    """
    conditions = [condition for condition in model.boundary if condition.side is side]
    if all(condition.kind in (ConditionKind.NO_FLUX, ConditionKind.NEUMANN) for condition in conditions):
        return
    entries = []
    for row in conditions:
        residual = outward_slope(model.domain, side, row.species) if row.kind is ConditionKind.NO_FLUX else row.residual
        for column in conditions:
            slope = (1 + np.sqrt(2 + column.species)) * slope_response(model.domain, side, column.species, residual)
            entries.append(directional([residual], {Input(column.species): ONE})[0] + slope)
    matrices = samples.of(entries).T.reshape(_SAMPLES, len(conditions), len(conditions))
    for axis in (2, 1):
        matrices /= np.abs(matrices).max(axis=axis, keepdims=True) + TINY
    _, singular, right = np.linalg.svd(matrices)
    if (singular[:, -1] <= NEGLIGIBLE).all():
        free = model.species[conditions[int(np.argmax(np.abs(right[:, -1]).sum(axis=0)))].species]
        raise Refusal(
            f"The boundary conditions at {side.phrase} do not determine {free} there, at these parameter values. Each "
            "must say something new about the present value or slope of a species that moves.",
            where=f"boundary.{free}",
        )


def _check_drift(model: Model, side: Side, samples: _SideSamples) -> None:
    """A species that only drifts takes a condition where it enters, and none where it leaves."""
    others = sorted(set(range(len(model.species))) - set(diffusing_species(model, side)))
    responses = [slope_response(model.domain, side, j, model.rates[i]) for i in others for j in others]
    speeds = samples.of([_level(model, side, response) for response in responses])
    speeds = speeds.reshape(len(others), len(others), _SAMPLES)
    count, groups = connected_components(csr_array(speeds.any(axis=2)), connection="strong") if others else (0, [])
    if count < len(others):
        coupled = np.array(others)[groups == np.argmax(np.bincount(groups))]
        raise Refusal(
            f"{_names(model, coupled)} carry each other without diffusing, and boundary conditions for such waves are "
            "not supported. Write the equations for the combinations that drift one way each, or use a ring."
        )
    for species, inward in zip(others, speeds.diagonal().T, strict=True):
        name, is_given = model.species[species], model.condition(species, side) is not None
        if is_given and not (inward > 0).any():
            raise Refusal(
                f"{name} only drifts, and at these parameter values {side.phrase} is not upstream, so it takes no "
                "boundary condition there. Give it one upstream alone, in a table such as `{ left = … }`.",
                where=f"boundary.{name}",
            )
        has_none = not any(condition.species == species for condition in model.boundary)
        if not is_given and (inward > 0).any() and (has_none or not (inward < 0).any()):
            raise Refusal(
                f"{name} only drifts, and enters through {side.phrase}, where its boundary condition is missing. Under "
                f'[boundary] write `{name} = {{ {side} = "{name} = 0" }}` with the value that enters, or "no-flux".',
                where=f"{'equations' if has_none else 'boundary'}.{name}",
            )


def check_ends(model: Model, named: Mapping[str, float], densities: NDArray[np.bool_]) -> None:
    """Refuse conditions that are ill-posed at these values of the parameters."""
    for side in domain_sides(model.domain):
        samples = _SideSamples(model, side, named, densities)
        if not model.is_reflecting:
            _check_drift(model, side, samples)
        _check_determined(model, side, samples)
