"""What the delays read of an orbit that is given on a mesh."""

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.delays.delay import Delays
from hopfscope.discretisation.piecewise.mesh import PhaseMesh


def lags_on(mesh: PhaseMesh, delays: Delays, term: int, period: float) -> tuple[Floats, Floats]:
    """The lags, in periods, and the weights with which one delay reads a function on this mesh.

    The function is no single polynomial, so the quadrature is asked for the degree of as many nodes as it spans.
    """
    spanned = len(mesh.phases) * abs(delays.lengths[term]) / period
    ages, weights = delays.quadrature(term, mesh.degree + int(min(len(mesh.phases), spanned)))
    return ages / period, weights


def past_of(mesh: PhaseMesh, values: Floats, delays: Delays, period: float, phases: Floats | None = None) -> Floats:
    """past[delay, time, ...] at these phases, or else at the nodes."""
    present = values if phases is None else mesh.interpolated(values, phases)
    if len(delays.lengths) == 1:
        return present[None]
    past = np.zeros((len(delays.lengths), *present.shape))
    past[0], phases = present, mesh.phases if phases is None else phases
    for term in range(1, len(past)):
        for lag, weight in zip(*lags_on(mesh, delays, term, period), strict=True):
            past[term] += weight * mesh.interpolated(values, phases - lag)
    return past
