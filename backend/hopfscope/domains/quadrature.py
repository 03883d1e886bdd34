"""The quadrature of a kernel, and its integrals against the domain's modes."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy.interpolate import BarycentricInterpolator
from scipy.special import roots_legendre

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.domains.corners import PairValues, corners_of_the_average, has_corners, parted_weights
from hopfscope.domains.domain import Domain
from hopfscope.expressions.expression import Expr, evaluate, variables
from hopfscope.expressions.keys import X, Y

Held: TypeAlias = tuple[tuple[str, float], ...]
"""The values of a kernel's parameters."""

_ORDER = 20
"""The nodes in one panel."""
_TOLERANCE, _MOST_PANELS = 1e-10, 60
"""Panels are added until the integrals change by less than this, or until there are more than this many."""
_ROWS = 10 * _ORDER
"""The kernel is evaluated at this many x at a time, which bounds the memory."""
_UNFELT = 1e-18
"""A node with less than this fraction of the kernel's weight changes no sum."""
_PHASE_PER_PANEL, _MOST_SYMBOL_PANELS = 25, 200
"""A panel resolves a wave that turns by this many radians across it. A Fourier symbol gets at most this many panels."""


@lru_cache(maxsize=256)
def parameters_in(*expressions: Expr) -> tuple[str, ...]:
    return tuple(key for key in variables(expressions) if isinstance(key, str) and key not in (X, Y))


def held_in(expressions: Iterable[Expr], named: Mapping[str, float]) -> Held:
    """The values of the parameters on which these expressions depend, as the key of a cache."""
    return tuple((name, named[name]) for name in parameters_in(*expressions))


@lru_cache(maxsize=4)
def _gauss_rule(order: int) -> tuple[Floats, Floats]:
    points, weights = roots_legendre(order)
    return (points + 1) / 2, weights / 2


def gauss_panels(panels: int, order: int = _ORDER) -> tuple[Floats, Floats]:
    """The nodes and the weights of Gauss's rule on this many equal panels of (0, 1), each with `order` nodes."""
    points, weights = _gauss_rule(order)
    return (np.arange(panels)[:, None] + points).ravel() / panels, np.tile(weights, panels) / panels


def kernel_values(kernel: Expr, parameters: Mapping[str, float], x: Floats, y: Floats) -> Floats:
    """k(x, y), for x and y broadcast against each other."""
    return np.broadcast_to(evaluate([kernel], {**parameters, X: x, Y: y})[0], np.broadcast_shapes(x.shape, y.shape))


def along_a_line(parameters: Mapping[str, float], length: float, origin: float = 0.0) -> PairValues:
    """The values of expressions at pairs of fractions of an interval."""
    return lambda expression, x, y: kernel_values(expression, parameters, origin + length * x, origin + length * y)


def normalised_kernel(weights: Floats) -> Floats:
    """weights[x, y], scaled to the sum 1 over y. A sum that changes sign with x has vanished in between."""
    totals = weights.sum(axis=-1, keepdims=True)
    if not (np.isfinite(totals).all() and ((totals > 0).all() or (totals < 0).all())):
        raise Refusal(
            "The kernel of `average` must be finite, and its integral over y must not vanish at any x of the domain. "
            "Check its parameters: it may be too narrow, or undefined somewhere."
        )
    return weights / totals


@lru_cache(maxsize=1)
def _parted_rules() -> tuple[Floats, Floats]:
    """For each node of a panel, a rule that parts at it, where kernels kink.

    That rule is its points [node, point] and a matrix [node, point, node] from values of the kernel there to weights
    for the nodes, between which the smooth factor of the integrand is interpolated.
    """
    points, weights = _gauss_rule(_ORDER)
    parted = np.hstack([np.outer(points, points), points[:, None] + np.outer(1 - points, points)])
    fractions = np.hstack([np.outer(points, weights), np.outer(1 - points, weights)])
    barycentric = 1 / (points[:, None] - points + np.eye(_ORDER)).prod(axis=1)
    lagrange = BarycentricInterpolator(points, np.eye(_ORDER), wi=barycentric)(parted)
    return parted, fractions[:, :, None] * lagrange


def _galerkin_with_corners(kernel: Expr, held: Held, domain: Domain, highest: int, panels: int) -> Floats:
    """The integral over y is parted at the corners of the kernel, and that over x at those of the average."""
    values, modes, (points, gauss) = along_a_line(dict(held), domain.extent), np.arange(highest + 1), gauss_panels(1)
    edges = np.union1d(np.linspace(0, 1, panels + 1), corners_of_the_average(kernel, values))
    places, fractions = (edges[:-1, None] + np.outer(np.diff(edges), points)).ravel(), np.outer(np.diff(edges), gauss)
    basis = domain.eigenfunction(modes, domain.extent * gauss_panels(panels)[0][:, None])
    images = [
        normalised_kernel(parted_weights(kernel, values, places[first : first + _ROWS], panels, _ORDER)) @ basis
        for first in range(0, len(places), _ROWS)
    ]
    tests = domain.eigenfunction(modes, domain.extent * places[:, None]) * fractions.reshape(-1, 1)
    matrix: Floats = tests.T @ np.concatenate(images) / domain.mean_square(modes)[:, None]
    matrix[:, 0] = modes == 0
    return matrix


def _galerkin(kernel: Expr, held: Held, domain: Domain, highest: int, panels: int) -> Floats:
    if has_corners(kernel):
        return _galerkin_with_corners(kernel, held, domain, highest, panels)
    (parted, to_nodes), (places, fractions) = _parted_rules(), gauss_panels(panels)
    nodes, modes, parameters = domain.extent * places, np.arange(highest + 1), dict(held)
    basis = domain.eigenfunction(modes, nodes[:, None])
    images = np.empty_like(basis)
    for first in range(0, len(nodes), _ROWS):
        rows = np.arange(first, min(first + _ROWS, len(nodes)))
        panel, place = np.divmod(rows, _ORDER)
        x = nodes[rows, None]
        weights = kernel_values(kernel, parameters, x, nodes) * fractions
        own = kernel_values(kernel, parameters, x, (panel[:, None] + parted[place]) * domain.extent / panels)
        in_own_panel = (own[:, None] @ to_nodes[place])[:, 0] / panels
        weights.reshape(len(rows), panels, _ORDER)[rows - first, panel] = in_own_panel
        images[rows] = normalised_kernel(weights) @ basis
    matrix = (basis * fractions[:, None]).T @ images / domain.mean_square(modes)[:, None]
    matrix[:, 0] = modes == 0
    return matrix


@lru_cache(maxsize=512)
def kernel_matrix(kernel: Expr, held: Held, domain: Domain, highest: int) -> tuple[Floats, float]:
    """K[k, l] for the modes up to `highest`, from more and more panels until it stands still; and its last change.

    The change is judged on the lower half of the modes: the others are only there to let the roots converge.
    """
    panels, lower = highest // 5 + 1, slice(highest // 2 + 1)
    matrix = _galerkin(kernel, held, domain, highest, panels)
    while True:
        panels += panels // (2 if panels < _MOST_PANELS else 8) + 1
        coarse, matrix = matrix, _galerkin(kernel, held, domain, highest, panels)
        change = float(np.abs(matrix - coarse)[lower, lower].max())
        if change < _TOLERANCE or panels > _MOST_PANELS:
            return matrix, change


def kernel_symbol(kernel: Expr, held: Held, length: float, wavenumbers: Floats) -> Floats:
    """The kernel as seen from the middle of the domain: its Fourier transform, if it is narrower than the domain.

    The panels are even in number, since kernels kink at y = x. Waves too fine for them are taken to be averaged away.
    """
    panels = 2 * int(min(16 + wavenumbers.max(initial=0) * length / (2 * _PHASE_PER_PANEL), _MOST_SYMBOL_PANELS / 2))
    places, fractions = gauss_panels(panels)
    nodes = length * places
    if has_corners(kernel):
        (weights,) = parted_weights(kernel, along_a_line(dict(held), length), np.array([0.5]), panels, _ORDER)
    else:
        weights = kernel_values(kernel, dict(held), np.array([length / 2]), nodes) * fractions
    weights = normalised_kernel(weights)
    felt = np.abs(weights) > _UNFELT
    resolved = wavenumbers * length < _PHASE_PER_PANEL * panels
    return np.cos(np.outer(wavenumbers, nodes[felt] - length / 2)) @ weights[felt] * resolved
