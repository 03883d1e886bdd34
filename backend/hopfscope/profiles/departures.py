"""The way from a branch point of steady profiles onto the other branch, and a branch's profiles at given values."""

import copy
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hopfscope.continuation.problem import Node
from hopfscope.continuation.segment import Segment
from hopfscope.profiles.branch import ProfileBranch
from hopfscope.profiles.curve import ProfileCurve, ProfileVector
from hopfscope.profiles.eigenfunctions import eigenfunction_of
from hopfscope.profiles.events import ProfileEvent

_DISTANCES = 0.0213 * 3.0 ** -np.arange(8)
"""The other branch is sought at these distances from the point, and taken at the first that is near enough."""
_LARGEST_DRIFT = 2e-3
"""That is within this fraction of the range, so that no event is expected in between."""
_FLATTEST = 30.0
"""This is the cotangent of the smallest angle between two branches that are told apart."""
_TAKES_PART = 1e-7
"""An absent species with a smaller share of an eigenfunction has it from rounding."""
_PATIENCE = 12
_NEAR_CHORD = 0.5
"""A branch strays from the chord between two of its vertices by less than this fraction of the chord's length."""


def critical_shape(event: ProfileEvent) -> np.ndarray:
    """The eigenfunction [species, node]. Its largest entry is 1, and an absent species that takes no part has zeros."""
    eigenfunction, state = eigenfunction_of(event.linear, event.root), event.node.state
    shape = eigenfunction.linear.shape_of(eigenfunction.root.right) * eigenfunction.linear.envelope(state.mesh.places)
    sizes = np.abs(shape)
    # Of peaks that a symmetry makes equal the first is taken, so that rounding does not choose the sign.
    shape = shape / shape.flat[np.argmax(sizes > 0.9 * sizes.max())]
    shape[~state.values.any(axis=1) & (sizes.max(axis=1) < _TAKES_PART * sizes.max())] = 0
    return np.asarray(shape / np.abs(shape).max())


def is_invasion(event: ProfileEvent) -> bool:
    """Whether a density that is absent takes part in the critical eigenfunction."""
    is_absent = event.linear.profile.collocation.system.problem.densities & ~event.node.state.values.any(axis=1)
    return bool(is_absent.any() and critical_shape(event)[is_absent].any())


def is_on_side_branch(event: ProfileEvent) -> bool:
    """Whether the branch runs along the eigenfunction here, as where a species dies out or a symmetry is gained."""
    state, tangent = event.node.state, event.node.tangent
    dies_out = tangent.values[~state.values.any(axis=1)].any()
    return bool(dies_out or (event.turns and not event.change))


def departure(curve: ProfileCurve, event: ProfileEvent, half: int) -> Node[ProfileVector] | None:
    """A node just beside a branch point on one half of the other branch, heading away. It is None if none is found.

    The two tangents span the null space there. So a hyperplane that is parallel to this branch's cuts only the other.
    From a side branch, the other one is found at a fixed value of the parameter.
    """
    state, tangent = event.node.state, event.node.tangent
    if is_on_side_branch(event):
        direction, distances = state.along_parameter() * half, _DISTANCES / 11
    else:
        null = replace(state, values=critical_shape(event).real * half, fraction=0.0)
        direction, distances = (null - tangent * null.dot(tangent)).unit(), _DISTANCES
    for distance in distances.tolist():
        guess = state + direction * distance
        node = curve.correct(guess, direction, _PATIENCE)
        if node is None or (node.state - guess).norm > _FLATTEST * max(distance, _DISTANCES[3]):
            continue
        if abs(node.state.fraction - state.fraction) <= _LARGEST_DRIFT and 0 < node.state.fraction < 1:
            return node
    return None


def born_at(event: ProfileEvent, first: Node[ProfileVector]) -> ProfileEvent:
    """A branch point as the first vertex of the other branch, with the tangent of the parabola through the next."""
    chord = first.state - event.node.state
    tangent = (chord * (2 * chord.unit().dot(first.tangent)) - first.tangent * chord.norm).unit()
    return replace(event, node=Node(event.node.state, tangent), change=0, turns=False)


def mirror_image(state: ProfileVector) -> ProfileVector:
    return replace(state, mesh=state.mesh.mirrored, values=state.values[:, ::-1])


def passages(
    curve: ProfileCurve, first: Node[ProfileVector], last: Node[ProfileVector], fractions: Collection[float]
) -> Iterator[Node[ProfileVector]]:
    """The nodes at these fractions that lie strictly between two neighbours on a branch, in order."""
    low, high = sorted((first.state.fraction, last.state.fraction))
    if marks := [fraction for fraction in fractions if low < fraction < high]:
        marked = copy.copy(curve)
        marked.marks = marks
        for _, node in Segment(marked, first, last).passes():
            mesh, breaks = node.state.mesh, curve.collocation(node.state).breaks
            # At a round value two breaks may coincide, and the mesh of the neighbours then fits neither.
            yield (len(breaks) != len(mesh.breaks) and marked.on_mesh(node, mesh.cut_at(breaks))) or node


def lies_on(curve: ProfileCurve, branch: ProfileBranch, state: ProfileVector, tolerance: float) -> bool:
    """Whether a branch has a profile within this distance of a given one, at the same value of the parameter."""
    for first, last in pairwise(vertex.node for vertex in branch.vertices):
        ends = first.state, last.state
        if not min(end.fraction for end in ends) <= state.fraction <= max(end.fraction for end in ends):
            continue
        gaps = [(end - state).norm for end in ends]
        if min(gaps) <= tolerance:
            return True
        if sum(gaps) <= (1 + _NEAR_CHORD) * (last.state - first.state).norm and any(
            (node.state - state).norm <= tolerance for node in passages(curve, first, last, [state.fraction])
        ):
            return True
    return False
