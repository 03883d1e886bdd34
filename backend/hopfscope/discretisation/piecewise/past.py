"""What the delays read of an orbit that is given on a mesh."""

from functools import lru_cache

import numpy as np

from hopfscope.continuation.limits import end_past_limit
from hopfscope.core.schema import Floats, Integers
from hopfscope.delays.delay import Delays
from hopfscope.delays.density import Density
from hopfscope.delays.transforms import DelayKind
from hopfscope.discretisation.limits import SOLUTION_LIMITS
from hopfscope.discretisation.piecewise.mesh import PhaseMesh

_VALUES_PER_PIECE = 8
"""The limit on a period map allows for so many numbers in each piece of an integral over the past."""


def _spread(mesh: PhaseMesh, density: Density, period: float, phases: Floats) -> tuple[Integers, Floats]:
    """The `readings` of a distributed delay, one for each interval that it spans.

    The density is integrated against each interval's own polynomial, so a sharp orbit is read as well as a smooth one.
    """
    ends = (density.start + density.edges[[0, -1]]) / period
    first, last = ((mesh.located(phases - lag)[0] + 1) // mesh.degree for lag in ends)
    count = int((first - last).max()) + 1
    end_past_limit(SOLUTION_LIMITS, "period_map_values", _VALUES_PER_PIECE * count * len(phases))
    intervals = np.maximum(first[:, None] - np.arange(count), last[:, None])
    turns, own = np.divmod(intervals[:, :-1], mesh.intervals)
    ages, shares = density.split_at(period * (phases[:, None] - turns - mesh.edges[own]))
    places = phases[:, None, None] - ages / period
    holders = (mesh.located(places.mean(axis=2).ravel())[0].reshape(len(phases), -1) + 1) // mesh.degree
    holders = holders.clip(last[:, None], first[:, None])
    turns, own = np.divmod(holders[..., None], mesh.intervals)
    fractions, moments = (places - turns - mesh.edges[own]) / mesh.widths[own], []
    slots = ((first[:, None] - holders) * len(phases) + np.arange(len(phases))[:, None]).ravel()
    for _ in range(mesh.degree + 1):
        moments.append(np.bincount(slots, (shares @ np.ones(shares.shape[2])).ravel(), count * len(phases)))
        shares = shares * fractions
    weights = (np.transpose(moments) @ mesh.rule.to_powers).reshape(count, len(phases), -1)
    return intervals.T * mesh.degree - 1, weights


@lru_cache(maxsize=4)
def _spread_at_nodes(mesh: PhaseMesh, kinds: bytes, numbers: bytes, period: float) -> tuple[Integers, Floats]:
    """An orbit and its linearisation ask for the same readings."""
    density = Delays(np.frombuffer(kinds, np.int8).copy(), np.frombuffer(numbers).copy()).density(0)
    assert density
    return _spread(mesh, density, period, mesh.phases)


def readings(
    mesh: PhaseMesh, delays: Delays, term: int, period: float, phases: Floats | None = None
) -> tuple[Integers, Floats]:
    """The starts[r, i] and weights[r, i, l] with which a delay reads Σ_r Σ_l weights[r, i, l]·y[starts[r, i] + l].

    The index i runs over the phases, or else over the nodes.
    """
    if (density := delays.density(term)) is None:
        starts, weights = mesh.located((mesh.phases if phases is None else phases) - delays.lengths[term] / period)
        return starts[None], weights[None]
    if phases is not None:
        return _spread(mesh, density, period, phases)
    own = delays.only(delays.with_shapes([term]))
    return _spread_at_nodes(mesh, own.kinds.tobytes(), own.lengths.tobytes(), period)


def past_of(mesh: PhaseMesh, values: Floats, delays: Delays, period: float, phases: Floats | None = None) -> Floats:
    """past[delay, time, ...] at these phases, or else at the nodes."""
    present = values if phases is None else mesh.interpolated(values, phases)
    if len(delays.lengths) == 1:
        return present[None]
    past = np.zeros((len(delays.lengths), *present.shape))
    past[0] = present
    for term in delays.readers[1:]:
        if delays.kinds[term] == DelayKind.FIXED:
            at = mesh.phases if phases is None else phases
            past[term] = mesh.interpolated(values, at - delays.lengths[term] / period)
            continue
        starts, weights = readings(mesh, delays, term, period, phases)
        columns = (starts[..., None] + np.arange(mesh.degree + 1)) % len(values)
        places = (len(values) * np.arange(len(present))[:, None] + columns).ravel()
        matrix = np.bincount(places, weights.ravel(), len(present) * len(values)).reshape(len(present), -1)
        # The sum is formed from differences, so that a constant is read exactly.
        past[term] = values[0] + np.tensordot(matrix, values - values[0], 1)
    return past
