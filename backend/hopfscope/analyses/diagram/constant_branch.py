"""The scan of a constant state as a branch of the diagram."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from hopfscope.analyses.diagram.builder import BranchTree
from hopfscope.analyses.diagram.polyline import Polyline
from hopfscope.analyses.scan.branch import STOP_REASONS
from hopfscope.analyses.scan.schema import ScanResult
from hopfscope.branches.following.recording import LISTED, MOST_LISTED, event_at
from hopfscope.branches.records import Branch, BranchEigenvalue, BranchEnd, BranchPoint, DiagramRequest
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.discretisation.record import BranchSolution
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import TINY
from hopfscope.spectrum.verdict import stability_at

_MOST_WITH_ROOTS = 120
"""Roots are listed at about this many points of a branch at most, as each needs a computation of its own."""
_SAG, _LONGEST = 1.5e-3, 0.05
"""The drawn line strays from the branch by at most the first fraction of the picture, in pieces below the second."""
_FLAT = 1e-6
"""A species that varies by less than this fraction of its size is drawn as flat, so that noise adds no vertices."""


def constant_tree(request: DiagramRequest, scans: Sequence[ScanResult], work: Work) -> BranchTree:
    branches = [
        _branch(request, scan, work.portion(i / len(scans), (i + 1) / len(scans))) for i, scan in enumerate(scans)
    ]
    return BranchTree(branches=branches, unresolved=[note for scan in scans for note in scan.unresolved])


def _branch(request: DiagramRequest, scan: ScanResult, work: Work) -> Branch:
    problem, counts = request.problem(), scan.branch.unstable_roots
    changes = {i for i in range(1, len(counts)) if counts[i] != counts[i - 1]}
    special = sorted(changes | {point.index for point in scan.bifurcations})
    drawn = _drawn_states(request, Polyline(problem, scan), special)
    points, order = [], sorted(drawn)
    for number, (i, beyond) in enumerate(order):
        work.report(number / len(order), "the constant states")
        # At a special vertex the critical root is not counted as unstable.
        sides = [counts[i]] if beyond or i not in special else counts[max(i - 1, 0) : i + 1]
        count = min((side for side in sides if side is not None), default=None)
        value, state = drawn[i, beyond]
        here = problem.changed({scan.parameter: value})
        points.append(_point(here, value, state, count))
        is_listed = number % math.ceil(len(order) / _MOST_WITH_ROOTS) == 0 and (count or 0) <= MOST_LISTED
        if is_listed or value in request.at:
            points[-1].roots = _rightmost(here, state, work)

    events = []
    for point in sorted(scan.bifurcations, key=lambda point: point.index):
        index = order.index((point.index, 0.0))
        kind = "branch" if point.type == "transcritical" or point.type == "pitchfork" else point.type
        event = event_at(points[index], kind, point.mode, point.omega, point.type == "pitchfork")
        events.append(event.model_copy(update={"point": index}))
    first, last = (
        BranchEnd(type="stalled" if stop == "failed" else stop, value=point.value, reason=STOP_REASONS[stop])
        for stop, point in zip(scan.branch.ends, (points[0], points[-1]), strict=True)
    )
    return Branch(type="constant", mode=0, origin="constant", points=points, events=events, ends=(first, last))


def _drawn_states(
    request: DiagramRequest, line: Polyline, special: list[int]
) -> dict[tuple[int, float], tuple[float, Floats]]:
    """The value and the state of each point, by the last vertex before it and the distance in the parameter from that.

    Besides vertices, there are the requested values, and one point between any two special vertices that are adjacent.
    """
    drawn = {(i, 0.0): (float(line.values[i]), line.states[i]) for i in _drawn_vertices(request, line, special)}
    between = [(i, value) for value in request.at for i in line.chords_across(value)]
    between += [(i, float(line.values[i : i + 2].mean())) for i, j in pairwise(special) if j == i + 1]
    for i, value in between:
        if value != line.values[i]:
            drawn[i, abs(value - line.values[i])] = value, line.state_at(i, value)
    return drawn


def _drawn_vertices(request: DiagramRequest, line: Polyline, special: list[int]) -> list[int]:
    """The ends, the special vertices with one between each two, and as many more as a smooth line needs."""
    spans = np.maximum(np.ptp(line.states, axis=0), _FLAT * np.abs(line.states).max(axis=0))
    picture = np.column_stack([request.vary.fraction(line.values), line.states / np.where(spans > 0, spans, 1)])
    kept = {0, len(picture) - 1, *special, *((i + j) // 2 for i, j in pairwise(special))}
    kept.update(np.flatnonzero(np.isin(line.values, request.at)).tolist())
    pieces = list(pairwise(sorted(kept)))
    while pieces:
        i, j = pieces.pop()
        chord, inner = picture[j] - picture[i], picture[i + 1 : j] - picture[i]
        across = inner - np.outer(inner @ chord, chord) / (chord @ chord + TINY)
        if j > i + 1 and (abs(chord[0]) > _LONGEST or np.abs(across).max() > _SAG):
            kept.add((i + j) // 2)
            pieces += [(i, (i + j) // 2), ((i + j) // 2, j)]
    return sorted(kept)


def _point(problem: Problem, value: float, state: Floats, count: int | None) -> BranchPoint:
    named = dict(zip(problem.model.species, state.tolist(), strict=True))
    return BranchPoint(
        value=value,
        min=named,
        max=named,
        stable=count == 0,
        unstable=count,
        solution=BranchSolution.constant(problem.domain, named),
    )


def _rightmost(problem: Problem, state: Floats, work: Work) -> list[BranchEigenvalue]:
    """The rightmost roots, or none at a degenerate state or past a limit. The counts of the scan do not need them."""
    try:
        modes = stability_at(problem, state, work, roots=2).modes
    except Refusal:
        work.check()
        return []
    roots = [BranchEigenvalue(re=root.re, im=root.im, mode=entry.mode) for entry in modes for root in entry.roots]
    return sorted(roots, key=lambda root: -root.re)[:LISTED]
