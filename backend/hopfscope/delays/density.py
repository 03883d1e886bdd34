"""The density of a distributed delay, and the rules of quadrature with which it reads a past."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.linalg import eigh_tridiagonal

from hopfscope.core.schema import Floats

LEFT_OUT = 1e-10
"""The share of an endless kernel that a run or an orbit does not read."""
_NODES, _WEIGHTS = leggauss(8)
_BULK = 8.0
"""Beyond this many means, the nodes of a rule thin out like those of a logarithmic scale."""


class Density(NamedTuple):
    start: float
    """The least age. Those below are counted from it."""
    edges: Floats
    """Between these ages it is smooth, and outside them it is 0."""
    values: Callable[[Floats], Floats]
    """The density up to a constant factor."""

    @property
    def reach(self) -> float:
        return float(self.start + self.edges[-1])

    @property
    def integral(self) -> float:
        halves = np.diff(self.edges)[:, None] / 2
        return float((halves * _WEIGHTS * self.values(self.edges[:-1, None] + halves * (1 + _NODES))).sum())

    def split_at(self, cuts: Floats) -> tuple[Floats, Floats]:
        """ages[..., piece, node] and their weights, which add up to 1. No piece holds one of the ages cuts[..., :]."""
        own = np.broadcast_to(self.edges, (*cuts.shape[:-1], len(self.edges)))
        edges = np.sort(np.concatenate([own, np.clip(cuts - self.start, own[..., :1], own[..., -1:])], axis=-1))
        halves = np.diff(edges)[..., None] / 2
        ages = edges[..., :-1, None] + halves * (1 + _NODES)
        weights = halves * _WEIGHTS * self.values(ages)
        return self.start + ages, weights / weights.sum(axis=(-2, -1), keepdims=True)

    def gauss_rule(self, count: int, mean: float) -> tuple[Floats, Floats]:
        """So many ages and positive weights: the Gauss rule of the density, in a variable that shortens a long tail."""
        unit = _BULK * mean
        low, high = np.log1p(self.edges[[0, -1]] / unit)
        cuts = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, count + 8)) ** 2
        ages, weights = (part.ravel() for part in self.split_at(self.start + unit * np.expm1(cuts)))
        places = (np.log1p((ages - self.start) / unit) - low) / (high - low)
        # A piecewise polynomial may dip below 0, which does harm only once the rule resolves the dip.
        nodes, shares = _stieltjes(places, weights, count) or _stieltjes(places, weights.clip(0), count) or _lost()
        return self.start + unit * np.expm1(low + (high - low) * nodes.clip(0, 1)), shares


def _lost() -> tuple[Floats, Floats]:
    raise FloatingPointError("A density has no Gauss rule.")


def _stieltjes(places: Floats, weights: Floats, count: int) -> tuple[Floats, Floats] | None:
    """The Gauss rule of a discrete measure, from the recurrence of its orthogonal polynomials, if it has one."""
    diagonal, beside = np.empty(count), np.zeros(count + 1)
    roots, signs = np.sqrt(np.abs(weights) / weights.sum()), np.sign(weights)
    before, current = np.zeros_like(places), roots
    for k in range(count):
        diagonal[k] = signs * current @ (places * current)
        following = (places - diagonal[k]) * current - beside[k] * before
        if not (norm := signs * following @ following) > 0:
            return None
        beside[k + 1] = np.sqrt(norm)
        before, current = current, following / beside[k + 1]
    nodes, vectors = eigh_tridiagonal(diagonal, beside[1:-1])
    return nodes, vectors[0] ** 2
