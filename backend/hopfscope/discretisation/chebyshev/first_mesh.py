"""The mesh on which profiles are first sought. It follows from the equations, before any profile is known.

It has an edge at each break, thin elements where a boundary layer may lie, and enough nodes to see the coefficients.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.equations import Motion
from hopfscope.discretisation.chebyshev.limits import PROFILE_LIMITS
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.discretisation.chebyshev.steady import fits
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.expressions.expression import Expr, evaluate, ordered
from hopfscope.expressions.keys import Input, X

_DEGREE, _LAYER_DEGREE, _LOWEST_DEGREE = 20, 16, 10
_LAYER, _GROWTH, _THINNEST = 10.0, 6.0, 1e-8
"""The first element holds this many widths of a layer, and each further one is that many times as wide."""
_MOST_INNER_NODES = 64
"""Fronts inside the domain get up to this many nodes at first."""
_SAMPLES, _SEEN, _ROUNDS = 2048, 1e-8, 24
"""At this many places the mesh must show each coefficient to this fraction. Refining to a profile does the rest."""
_POLE = 1e3
"""A coefficient that is this much larger at a node than anywhere between the nodes has a pole there."""


def _layer_widths(collocation: Collocation) -> tuple[float, float]:
    """The least d/|q| and the least √(d/|rate|) where every species is 1, as fractions of the length."""
    equations = collocation.equations
    channels, _, orders = equations.input_table
    with np.errstate(all="ignore"):
        slopes = np.abs(collocation.slopes(collocation.points(np.ones(collocation.shape))))
        widths = [(np.inf, np.inf)]
        for i in np.flatnonzero(np.array(equations.motions) == Motion.DIFFUSION):
            rate, drift, diffusion = (slopes[i, (channels == i) & (orders == k)].sum(axis=0) for k in range(3))
            widths.append((np.median(diffusion / drift), np.median(np.sqrt(diffusion / rate))))
    by_drift, by_rate = (np.fmin.reduce(widths) / collocation.length).clip(_THINNEST)
    return by_drift, by_rate


def _graded(breaks: tuple[float, ...], width: float, front: float) -> Mesh:
    edges, degrees = [0.0], []
    for low, high in pairwise([0.0, *breaks, 1.0]):
        offsets = min(_LAYER * width, 1.0) * _GROWTH ** np.arange(12.0)
        offsets = offsets[offsets < (high - low) / 5]
        start, end = low + offsets.max(initial=0), high - offsets.max(initial=0)
        pieces = int(np.clip(0.5 * (end - start) / front, _DEGREE, _MOST_INNER_NODES)) // _DEGREE
        edges += [*(low + offsets), *np.linspace(start, end, pieces + 1)[1:-1], *(high - offsets[::-1]), high]
        inner = _DEGREE if len(breaks) < 2 else _LAYER_DEGREE
        degrees += [_LAYER_DEGREE] * len(offsets) + [inner] * pieces + [_LAYER_DEGREE] * len(offsets)
    return Mesh(tuple(map(float, edges)), tuple(degrees), breaks)


def _coefficients(collocation: Collocation) -> list[Expr]:
    """The largest parts of the equations that hold x and no species."""
    nodes = ordered(collocation.equations.functions[: collocation.equations.condition_index(0)])
    with_x, with_species = set[Expr](), set[Expr]()
    for node in nodes:
        if node.value == X or not with_x.isdisjoint(node.args):
            with_x.add(node)
        if isinstance(node.value, Input) or not with_species.isdisjoint(node.args):
            with_species.add(node)
    parts = (part for node in nodes if node in with_species for part in node.args)
    return list(dict.fromkeys(part for part in parts if part in with_x and part not in with_species))


def _unseen(collocation: Collocation, coefficients: list[Expr]) -> np.ndarray:
    """Mark the elements that miss a feature of a coefficient. One with a pole at a node, as 1/x has, is passed over."""
    mesh, places = collocation.mesh, (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    x = np.append(collocation.x, collocation.origin + collocation.length * places)
    values = np.array(np.broadcast_arrays(*evaluate(coefficients, {**collocation.named, X: x})))
    at_nodes, between = np.split(values[np.isfinite(values).all(axis=1)], [mesh.size], axis=1)
    sizes = np.abs(between).max(axis=1, keepdims=True)
    is_bounded = np.abs(at_nodes).max(axis=1, keepdims=True) <= _POLE * sizes
    misses = (is_bounded & (np.abs(at_nodes @ mesh.sampling(places).T - between) > _SEEN * sizes)).any(axis=0)
    return np.isin(np.arange(len(mesh.degrees)), mesh.owner_of(places[misses]))


def with_coefficients_seen(collocation: Collocation) -> Collocation:
    """The collocation on a mesh that is fine enough for no feature of the habitat to lie between its nodes."""
    coefficients = _coefficients(collocation)
    for _ in range(_ROUNDS if coefficients else 0):
        marked = _unseen(collocation, coefficients)
        if not marked.any() or not fits(collocation, mesh := collocation.mesh.refined(marked)):
            break
        collocation = collocation.on(mesh)
    return collocation


def first_collocation(system: ProfileSystem, values: Floats) -> Collocation:
    """The equations at these values of the parameters, on a mesh that suits a search."""
    plain = Collocation(system, values, Mesh((0.0, 1.0), (_DEGREE,)))
    by_drift, by_rate = _layer_widths(plain)
    mesh = _graded(plain.breaks, min(by_drift, by_rate), by_rate)
    if not fits(plain, mesh.refined()):
        mesh = _graded(plain.breaks, np.inf, np.inf)
    PROFILE_LIMITS.require("profile_unknowns", plain.shape[0] * mesh.size, f"A mesh with {len(mesh.breaks):,} breaks")
    return with_coefficients_seen(plain.on(mesh))


def coarsest_meshes(collocation: Collocation) -> list[Mesh]:
    """Meshes of a low degree from which a small one can be grown: without elements for layers, and with them."""
    by_drift, by_rate = _layer_widths(collocation)
    meshes = (_graded(collocation.breaks, width, np.inf) for width in (np.inf, min(by_drift, by_rate)))
    return list(dict.fromkeys(replace(mesh, degrees=(_LOWEST_DEGREE,) * len(mesh.degrees)) for mesh in meshes))
