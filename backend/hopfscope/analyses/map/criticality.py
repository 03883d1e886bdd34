"""Where the boundary of a map's stable region is supercritical, where it is subcritical, and where that changes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from hopfscope.analyses.map.analysis import Traced
from hopfscope.analyses.map.arcs import Arc
from hopfscope.analyses.map.geometry import OMEGA
from hopfscope.analyses.map.schema import MapResult
from hopfscope.analyses.map.sign_changes import CurveSamples, refine_samples
from hopfscope.analyses.special.detection import judged_cubics, state_columns
from hopfscope.core.schema import Floats, Integers
from hopfscope.core.work import Work
from hopfscope.critical.changes import runs_of
from hopfscope.critical.family import ParameterFamily
from hopfscope.normal_forms.coefficients import Coefficients, CriticalRoots, cubic_coefficients, lacking_forms
from hopfscope.normal_forms.records import Criticality, CriticalityChange

_MOST_NAMED = 4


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


def attach_to_boundary(result: MapResult, traced: Traced, work: Work) -> None:
    """Fill in the criticality of each boundary vertex of the Hopf and Turing curves, and where it changes."""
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
    lines = [arc.points[vertices] for _, arc, vertices in stretches]
    cubics = _Cubic(family, arcs, work.portion(0, 0.9))(lines)
    if family.problem.model.domain.dimension > 1 and any(np.isnan(values).all() for values in cubics):
        voids = _Cubic(family, arcs, work.portion(0.9, 0.9)).why_void(lines)
        for arc, values, void in zip(arcs, cubics, voids, strict=True):
            if void and np.isnan(values).all():
                result.warnings.append(f"The curve of mode {family.name_of((arc.mode,))} is `degenerate`. {void}")
    for (curve, arc, vertices), values in zip(stretches, cubics, strict=True):
        curve.criticality = curve.criticality or [None] * len(curve.x)
        curve.criticality[vertices] = map(criticality_of, values)
        samples.append(CurveSamples(arc.system, arc.points[vertices], values))
    refine_samples(samples, _Cubic(family, arcs, work.portion(0.9, 1)), work)
    for arc, sampled in zip(arcs, samples, strict=True):
        kind: Literal["hopf", "turing"] = "hopf" if arc.type == "hopf" else "turing"
        for point, is_pole in sampled.changes():
            x, y = map(float, family.coordinates(point))
            result.criticality_changes.append(CriticalityChange(type=kind, mode=arc.mode, x=x, y=y, resonant=is_pole))
