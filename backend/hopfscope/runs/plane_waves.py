"""Which plane waves grow about a constant state, in a model of two dimensions that has no linear analysis.

The walls are left out, the habitat is frozen at a few places, and the delays are taken as 0. That predicts nothing. It
only says how fine the first grid and the noise must be, and how long a step may be.
"""

from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.discretisation.choice import reference_grid_for
from hopfscope.expressions.calculus import jacobian
from hopfscope.expressions.expression import evaluate
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import ACCURACY
from hopfscope.roots.instant import without_instants

_PLACES, _DIRECTIONS = 4, 8
"""The habitat is frozen at this many places each way, and the waves run in this many directions of a half turn."""
_WAVENUMBERS = np.geomspace(0.5, 2_000, 88)
"""In units of that of the domain. Each is a tenth above the last, and the highest is beyond every grid."""


class GrowingWaves(NamedTuple):
    root: complex
    """That of the wave that grows fastest."""
    finest_mode: int
    """The highest mode that grows, or 0 if the finest ripples do."""


def growing_waves(problem: Problem, state: Floats) -> GrowingWaves | None:
    model, domain, count = problem.model, problem.domain, len(state)
    keys = [key for key in model.inputs if key.channel < count]
    places = reference_grid_for(problem).with_shape([_PLACES if model.has_coordinates else 1] * 2)
    slopes = model.at_constant_state([entry for row in jacobian(model.rates, keys) for entry in row])
    values = evaluate(slopes, model.bindings(state, problem.values) | places.coordinates(domain))
    table = np.array([np.broadcast_to(own, places.size) for own in values]).reshape(count, len(keys), -1)
    table, wavenumbers = np.where(np.isfinite(table), table, 0.0), domain.unit_wavenumber * _WAVENUMBERS
    headings = np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
    in_x, in_y = (1j * np.outer(wavenumbers, part(headings)) for part in (np.cos, np.sin))
    symbols = np.zeros((len(keys), count, *in_x.shape), dtype=complex)
    for own, key in zip(symbols, keys, strict=True):
        own[key.channel] = in_x ** key.orders[0] * in_y ** key.orders[1]
    matrices = np.einsum("ikp,kjwd->wdpij", table, symbols, optimize=True)
    matrices = without_instants(matrices, model.mass)
    roots = np.linalg.eigvals(matrices)
    grows = roots.real > ACCURACY * np.abs(matrices).max(axis=(3, 4))[..., None]
    if not grows.any():
        return None
    last = np.flatnonzero(grows.any(axis=(1, 2, 3)))[-1]
    if last + 1 == len(wavenumbers):
        grows[1:] = False
    finest = int(domain.mode_at(wavenumbers[last] ** 2)) if last + 1 < len(wavenumbers) else 0
    return GrowingWaves(complex(max(roots[grows], key=np.real, default=0)), finest)
