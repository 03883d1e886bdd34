"""Where the boundary of a map's stable region is supercritical, where it is subcritical, and where that changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.map.analysis import Traced
from hopfscope.analyses.map.arcs import Arc
from hopfscope.analyses.map.geometry import OMEGA
from hopfscope.analyses.map.schema import MapResult
from hopfscope.analyses.map.sign_changes import CurveSamples, refine_samples
from hopfscope.analyses.special.detection import judged_cubics, state_columns
from hopfscope.analyses.special.tracks import Candidate
from hopfscope.core.schema import Floats, Integers
from hopfscope.core.work import Work
from hopfscope.critical.changes import runs_of
from hopfscope.critical.family import ParameterFamily
from hopfscope.normal_forms.coefficients import Coefficients, CriticalRoots, cubic_coefficients, lacking_forms
from hopfscope.normal_forms.records import Criticality, CriticalityChange

_MOST_NAMED = 4
_BESIDE, _NEARLY_STRAIGHT = 2e-5, 1.02
"""A known zero is sampled this far to each side, if the way through it is less than that much longer than a chord."""


def _why_no_criticality(family: ParameterFamily, mode: int, points: Floats) -> str:
    """The reason why a mode has no normal form at any of these points, or an empty string."""
    modes = np.full(len(points), mode)
    return str(min(lacking_forms(family.problem, state_columns(family, points), modes, modes)))


@dataclass(frozen=True)
class _Cubic:
    """Re cubic at points of these arcs, which is NaN where it is degenerate."""

    family: ParameterFamily
    arcs: list[Arc]
    work: Work

    def _at(self, points: Floats, modes: Integers) -> Coefficients:
        family, roots = self.family, CriticalRoots(modes, points[OMEGA])
        return cubic_coefficients(family.problem, state_columns(family, points), roots, roots, [], self.work)

    def _joined(self, curves: list[Floats]) -> tuple[Floats, Integers]:
        counts = [len(points) for points in curves]
        points, modes = np.concatenate(curves), np.repeat([arc.mode for arc in self.arcs], counts)
        points[OMEGA] *= np.repeat([arc.type == "hopf" for arc in self.arcs], counts)
        return points, modes

    def why_void(self, curves: list[Floats]) -> list[str]:
        """The reason, if there is one, why the middle of each curve has no cubic coefficient."""
        return list(self._at(*self._joined([points[len(points) // 2, None] for points in curves])).void)

    def __call__(self, curves: list[Floats]) -> list[Floats]:
        points, modes = self._joined(curves)
        values, _ = judged_cubics(self.family, points, CriticalRoots(modes, points[OMEGA]), self.work)
        return np.split(values, np.cumsum([len(points) for points in curves])[:-1])


def criticality_of(cubic: float) -> Criticality:
    return "degenerate" if np.isnan(cubic) else "supercritical" if cubic < 0 else "subcritical"


def _with_samples_around(arc: Arc, points: Floats, known: Sequence[Candidate]) -> tuple[Floats, NDArray[np.bool_]]:
    """Vertices of an arc with a point on each side of every known zero between them, and which are the vertices."""
    is_vertex = np.ones(len(points), dtype=np.bool_)
    for found in known if len(points) > 1 else ():
        if found.track.system is arc.system and found.bracket and found.type in ("bautin", "degenerate-turing"):
            weights, chords = arc.system.weights(found.point), np.diff(points, axis=0)
            gaps = np.linalg.norm((points - found.point) * weights, axis=1)
            lengths = np.linalg.norm(chords * weights, axis=1)
            step = int((gaps[:-1] + gaps[1:] - lengths).argmin())
            ends, heading = gaps[step : step + 2], found.bracket.chord / found.bracket.length
            if ends.sum() < _NEARLY_STRAIGHT * lengths[step] and ends.min() > 2 * _BESIDE:
                offset = _BESIDE * heading * np.sign(heading @ (chords[step] * weights**2))
                points = np.insert(points, step + 1, [found.point - offset, found.point + offset], axis=0)
                is_vertex = np.insert(is_vertex, step + 1, [False, False])
    return points, is_vertex


def attach_to_boundary(result: MapResult, traced: Traced, known: Sequence[Candidate], work: Work) -> None:
    """Fill in the criticality of each boundary vertex of the Hopf and Turing curves, and where it changes.

    The `known` special points spare the search for most of those changes.
    """
    stretches = [
        (curve, arc, slice(start, end))
        for curve, arc in zip(result.curves, traced.arcs, strict=True)
        if arc.is_crossing and curve.mode is not None
        for is_boundary, start, end in runs_of(curve.on_boundary)
        if is_boundary
    ]
    reasons = [_why_no_criticality(traced.family, arc.mode, arc.points[vertices]) for _, arc, vertices in stretches]
    if lacking := list(dict.fromkeys(filter(None, reasons))):
        result.warnings.append(" ".join([*lacking[:_MOST_NAMED], "The curves of such modes have no criticality."]))
    stretches = [stretch for stretch, reason in zip(stretches, reasons, strict=True) if not reason]
    if not stretches:
        return
    family, arcs, samples = traced.family, [arc for _, arc, _ in stretches], []
    first_samples = [_with_samples_around(arc, arc.points[vertices], known) for _, arc, vertices in stretches]
    lines = [points for points, _ in first_samples]
    cubics = _Cubic(family, arcs, work.portion(0, 0.9))(lines)
    if family.problem.model.domain.dimension > 1 and any(np.isnan(values).all() for values in cubics):
        voids = _Cubic(family, arcs, work.portion(0.9, 0.9)).why_void(lines)
        for arc, values, void in zip(arcs, cubics, voids, strict=True):
            if void and np.isnan(values).all():
                result.warnings.append(f"The curve of mode {family.name_of((arc.mode,))} is `degenerate`. {void}")
    for (curve, arc, vertices), (points, is_vertex), values in zip(stretches, first_samples, cubics, strict=True):
        curve.criticality = curve.criticality or [None] * len(curve.x)
        curve.criticality[vertices] = map(criticality_of, values[is_vertex])
        samples.append(CurveSamples(arc.system, points, values))
    refine_samples(samples, _Cubic(family, arcs, work.portion(0.9, 1)), work)
    for arc, sampled in zip(arcs, samples, strict=True):
        kind: Literal["hopf", "turing"] = "hopf" if arc.type == "hopf" else "turing"
        for point, is_pole in sampled.changes():
            x, y = map(float, family.coordinates(point))
            result.criticality_changes.append(CriticalityChange(type=kind, mode=arc.mode, x=x, y=y, resonant=is_pole))
