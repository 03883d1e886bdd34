"""The normal forms on a map about a profile: the criticality of its boundary, and the unfoldings of its points."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.map.about_profile.crossings import ProfileMeeting
from hopfscope.analyses.map.about_profile.plane import ProfilePlane
from hopfscope.analyses.map.about_profile.stretches import ShownStretch
from hopfscope.analyses.map.criticality import criticality_of
from hopfscope.analyses.map.geometry import arclengths, border_distances
from hopfscope.analyses.map.meeting_forms import NEARLY_RESONANT, axis_width, meeting_form, resonant_form
from hopfscope.analyses.map.schema import Curve, MapRequest, MeetingPoint
from hopfscope.analyses.map.sign_changes import CurveSamples, refine_samples
from hopfscope.analyses.scan.about_profile import FORM_FAULTS
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.critical.changes import runs_of
from hopfscope.discretisation.chebyshev.steady import PROFILE_ACCURACY
from hopfscope.normal_forms.records import CriticalityChange, MeetingNormalForm
from hopfscope.numerics.generic import GENERIC_FRACTIONS
from hopfscope.profiles.critical_curves import POSITION
from hopfscope.profiles.critical_points import critical_roots
from hopfscope.profiles.defining_system import root_like
from hopfscope.profiles.eigenfunctions import eigenfunction_of
from hopfscope.profiles.events import LostRoot
from hopfscope.profiles.interactions import interaction
from hopfscope.profiles.linearised import LinearisedProfile
from hopfscope.profiles.normal_form import ProfileForm, profile_form

_SPACING, _INSET = 0.04, 1e-3
"""The cubic coefficient is sampled this often, and this far from a corner, where a second root is critical."""
_STEP = 1.5e-4
"""The roots are differenced over this distance from a meeting point, where the profile may be a branch point."""


def _form(plane: ProfilePlane, stretch: ShownStretch, position: float) -> ProfileForm | None:
    with suppress(LostRoot, Refusal):
        linear, (root,) = critical_roots(plane.chart, stretch.curve.exact(position))
        return profile_form(eigenfunction_of(linear, root), plane.work)
    plane.work.check()
    return None


def is_pitchfork_curve(plane: ProfilePlane, stretch: ShownStretch) -> bool:
    """A single point may look like a pitchfork by chance, so two are tested."""
    positions = (stretch.points[int(part * len(stretch.points))][POSITION] for part in GENERIC_FRACTIONS)
    return all((form := _form(plane, stretch, float(position))) and not form.quadratic for position in positions)


@dataclass(frozen=True)
class _Cubic:
    """Re cubic at points of a stretch, which is NaN where it is degenerate."""

    plane: ProfilePlane
    stretch: ShownStretch

    def _at(self, position: float) -> float:
        form = _form(self.plane, self.stretch, position)
        is_void = not form or form.fault or form.quadratic or abs(form.cubic.real) <= PROFILE_ACCURACY * form.scale
        return np.nan if not form or is_void else form.cubic.real

    def __call__(self, curves: list[Floats]) -> list[Floats]:
        return [np.array([self._at(position) for position in points[POSITION].tolist()]) for points in curves]


def attach_criticality(
    plane: ProfilePlane, curve: Curve, stretch: ShownStretch, on_boundary: NDArray[np.bool_]
) -> list[CriticalityChange]:
    """Fill in the criticality along the boundary, for Hopf points or pitchforks, and return where it changes."""
    changes, cubic = [], _Cubic(plane, stretch)
    for _, start, end in (run for run in runs_of(on_boundary) if run[0] and run[2] - run[1] > 1):
        lengths, positions = arclengths(stretch.points[start:end]), stretch.points[start:end][POSITION]
        inset = min(_INSET, lengths[-1] / 20)
        wanted = np.linspace(inset, lengths[-1] - inset, 4 + int(lengths[-1] / _SPACING))
        points = stretch.curve.points(np.interp(wanted, lengths, positions))
        samples = CurveSamples(stretch.curve, points, first := cubic([points])[0])
        refine_samples([samples], cubic, plane.work)
        values = samples.values[np.abs(positions[:, None] - samples.points[POSITION]).argmin(axis=1)]
        values[np.isnan(first[np.abs(positions[:, None] - points[POSITION]).argmin(axis=1)])] = np.nan
        curve.criticality = curve.criticality or [None] * len(curve.x)
        curve.criticality[start:end] = map(criticality_of, values)
        for point, is_pole in samples.changes():
            x, y = map(float, plane.coordinates(stretch.curve.exact(float(point[POSITION])).place))
            changes.append(CriticalityChange(type=stretch.root_type, mode=stretch.mode, x=x, y=y, resonant=is_pole))
    return changes


def _gradients(plane: ProfilePlane, meeting: ProfileMeeting) -> Floats:
    """gradients[root, axis] of the real parts on the map. At a branch point they are taken along the shown profile."""
    state = meeting.state
    normals = np.array([each.normal for each in state.criticals])
    if not any(each.is_singular for each in state.criticals):
        return normals
    angles = np.arange(12) * np.pi / 24
    frames = np.array([[np.cos(angles), np.sin(angles)], [-np.sin(angles), np.cos(angles)]]).transpose(2, 0, 1)
    frame = frames[np.abs(frames @ (normals.T / np.linalg.norm(normals, axis=1))).min(axis=(1, 2)).argmax()]
    step = min(_STEP, float(border_distances(state.place)))

    def parts(place: Floats) -> Floats:
        with suppress(LostRoot):
            if profile := plane.sheets.at(place):
                linear, pairs = LinearisedProfile(profile), zip(state.criticals, state.roots, strict=True)
                return np.array([root_like(linear, *pair).value.real for pair in pairs])
        return np.full(2, np.nan)

    differences = [parts(state.place + step * unit) - parts(state.place - step * unit) for unit in frame]
    with np.errstate(all="ignore"):
        return np.asarray(np.transpose(differences) @ frame / (2 * step))


def form_of_meeting(
    plane: ProfilePlane, request: MapRequest, meeting: ProfileMeeting, point: MeetingPoint
) -> MeetingNormalForm:
    try:
        found = interaction(plane.chart, meeting.state, plane.work, NEARLY_RESONANT)
    except LostRoot:
        return MeetingNormalForm(note="The two critical roots could not be told apart, so there is no normal form.")
    if found.resonance:
        return resonant_form(found.resonance)
    if found.fault:
        return MeetingNormalForm(note=FORM_FAULTS[found.fault])
    linear = _gradients(plane, meeting) / [axis_width(request.x, point.x), axis_width(request.y, point.y)]
    is_degenerate = bool((np.abs(found.cubic.real) <= PROFILE_ACCURACY * found.scales).diagonal().any())
    return meeting_form(request, point, found.cubic.real, linear, is_degenerate, found.near)
