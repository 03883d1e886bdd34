"""Where the boundary of a map's stable region is supercritical, where it is subcritical, and where that changes."""

from itertools import pairwise

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.linear.map.types import Curve, MapRequest, MapResult
from hopfscope.linear.normal_form_types import Criticality, CriticalityChange
from hopfscope.nonlinear.normal_forms.coefficients import Coefficients, Roots, coefficients
from hopfscope.nonlinear.normal_forms.points import columns

_SUBDIVISIONS = 8


def _vertices(curve: Curve) -> Floats:
    """One row for each vertex: x, y, the mode, ω and the state."""
    return np.column_stack([curve.x, curve.y, np.full(len(curve.x), curve.mode), curve.omega, *curve.state.values()])


def _coefficients_at(rows: Floats, request: MapRequest, result: MapResult, work: Work) -> Coefficients:
    setting, roots = request.setting(), Roots(np.rint(rows[:, 2]).astype(np.int64), rows[:, 3])
    points = columns(setting, rows[:, 4:], {result.x_name: rows[:, 0], result.y_name: rows[:, 1]})
    return coefficients(setting, points, roots, roots, [], work)


def _changes(segments: Floats, request: MapRequest, result: MapResult, work: Work) -> list[CriticalityChange]:
    """The zero or pole of Re cubic on each of segments[segment, end, :], from samples along it."""
    shares = np.linspace(0, 1, _SUBDIVISIONS + 1)[:, None]
    rows = segments[:, :1] + shares * (segments[:, 1:] - segments[:, :1])
    cubics = _coefficients_at(rows.reshape(-1, rows.shape[2]), request, result, work).cubic.real
    changes = []
    for samples, cubic in zip(rows, cubics.reshape(len(rows), -1), strict=True):
        at = int(np.argmax(~(cubic[:-1] * cubic[1:] > 0)))
        is_pole = not np.abs(cubic[at : at + 2]).sum() <= np.abs(cubic[[0, -1]]).sum()
        before, after = 1 / cubic[at : at + 2] if is_pole else cubic[at : at + 2]
        share = np.clip(np.nan_to_num(before / (before - after)), 0, 1)
        x, y, mode, omega = (samples[at] + share * (samples[at + 1] - samples[at]))[:4]
        kind = "hopf" if omega else "turing"
        changes.append(CriticalityChange(type=kind, mode=round(mode), x=x, y=y, resonant=is_pole))
    return changes


def attach_to_boundary(request: MapRequest, result: MapResult, work: Work) -> None:
    curves = [c for c in result.curves if c.type in ("hopf", "turing") and c.mode is not None and any(c.on_boundary)]
    if not curves:
        return
    vertices = [_vertices(curve) for curve in curves]
    flagged = np.concatenate([rows[curve.on_boundary] for curve, rows in zip(curves, vertices, strict=True)])
    found = _coefficients_at(flagged, request, result, work.portion(0, 0.9))
    signs = np.where(found.cubic.real < 0, "supercritical", "subcritical")
    verdicts = iter(np.where(found.is_degenerate, "degenerate", signs).tolist())
    segments = []
    for curve, rows in zip(curves, vertices, strict=True):
        criticality: list[Criticality | None] = [next(verdicts) if flag else None for flag in curve.on_boundary]
        decided = [(at, verdict) for at, verdict in enumerate(criticality) if verdict != "degenerate"]
        segments += [rows[[i, j]] for (i, a), (j, b) in pairwise(decided) if a and b and a != b]
        curve.criticality = criticality
    if segments:
        result.criticality_changes = _changes(np.array(segments), request, result, work.portion(0.9, 1))
