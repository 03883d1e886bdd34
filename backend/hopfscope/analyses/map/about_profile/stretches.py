"""The stretches of a critical curve that belong to the profile which the map shows, each with its direction."""

from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
import shapely

from hopfscope.analyses.map.about_profile.plane import ProfilePlane
from hopfscope.analyses.map.geometry import PLACE, SAG, arclengths, border_distances, extents, rightward
from hopfscope.analyses.map.schema import CurveType
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.discretisation.chebyshev.steady import SteadyProfile, peak_sizes
from hopfscope.profiles.chart import Arrival
from hopfscope.profiles.critical_curves import POSITION, CriticalCurve
from hopfscope.profiles.curve import LEAST_WEIGHED_SIZE
from hopfscope.profiles.defining_system import CriticalVector, RootKind, root_like
from hopfscope.profiles.events import LostRoot
from hopfscope.profiles.linearised import LinearisedProfile
from hopfscope.profiles.search import is_same_profile
from hopfscope.roots.pencil import RootTriple

BESIDE = 3e-4
"""This far from a curve two branches that cross can be told apart, and a profile is still near that on the curve."""
_OWN = 0.12
"""Beside a fold a profile differs from that on the curve by a few roots of the distance, and so by less than this."""
_SPACING, _SHARP, _SPECK = 0.12, 1e-4, 4 * SAG
"""A curve is judged this often, and a change is located to that distance. A shorter stretch than the last is noise."""
_FLICKER = 5e-3
"""So is one shorter than this between two that are alike."""


class Role(Enum):
    CROSSING = auto()
    """A root crosses the axis."""
    SWITCH = auto()
    """The map goes on with the other of two branches that cross."""
    LIMIT = auto()
    """The profile ends, and there is none on the left."""
    JUMP = auto()
    """The profile ends, and a distant one is shown on the left."""
    ELSEWHERE = auto()
    """It is a fold of profiles that are not shown. It is kept, so that a cusp has both its arms."""


class _Label(NamedTuple):
    role: Role
    direction: int
    mode: int


@dataclass(frozen=True, eq=False)
class ShownStretch:
    """It is directed with the unstable side, or the side without the profile, on the left."""

    curve: CriticalCurve
    role: Role
    mode: int
    points: Floats

    @cached_property
    def type(self) -> CurveType:
        if self.curve.kind in (RootKind.PAIR, RootKind.FOLD):
            return "hopf" if self.curve.kind == RootKind.PAIR else "fold"
        return "transcritical"

    @property
    def root_type(self) -> Literal["hopf", "turing"]:
        """In meeting points and changes of criticality, any real root that crosses goes by Turing's name."""
        return "hopf" if self.type == "hopf" else "turing"

    @property
    def change(self) -> int:
        return (self.role == Role.CROSSING) * (1 + (self.type == "hopf"))

    @property
    def ends_the_profile(self) -> bool:
        return self.role in (Role.LIMIT, Role.JUMP)

    def headings(self, positions: Floats) -> Floats:
        return np.asarray(
            self.curve.headings(positions) * np.sign(self.points[-1][POSITION] - self.points[0][POSITION])
        )

    def index_of(self, position: float) -> float:
        """The number of a vertex, plus a fraction of the chord to the next."""
        order = np.argsort(self.points[POSITION])
        return float(np.interp(position, self.points[POSITION][order], order))


def _gap(own: SteadyProfile, other: SteadyProfile | None) -> float:
    if other is None:
        return np.inf
    gaps = np.abs(own.values - own.mesh.taken_from(other.mesh, other.values)) @ own.mesh.weights
    return float((gaps / peak_sizes(own.values).clip(2 * LEAST_WEIGHED_SIZE)[:, 0]).max())


def _is_unstable(profile: SteadyProfile | None, state: CriticalVector) -> bool | None:
    with suppress(LostRoot, Refusal):
        if profile is not None:
            return root_like(LinearisedProfile(profile), state.criticals[0], 0.0).value.real > 0
    return None


def _mode(profile: SteadyProfile, state: CriticalVector) -> int:
    shape = profile.mesh.taken_from(state.criticals[0].mesh, state.criticals[0].shape).ravel()
    return LinearisedProfile(profile).nodes_of(RootTriple(state.roots[0], shape, shape))


def _is_washed_out(plane: ProfilePlane, curve: CriticalCurve, state: CriticalVector, outward: Floats) -> bool:
    """Whether a drift washes the shown profile out at this curve, up to which it could not be carried."""
    endings, known = plane.sheets.endings, len(plane.sheets.endings)
    if not LinearisedProfile(state.profile(plane.chart)).tilts.any() or plane.sheets.at(state.place + BESIDE * outward):
        return False
    places = np.reshape([each.place for each in endings[known:] if each.arrival == Arrival.DIED_OUT], (-1, 2))
    line = shapely.LineString(curve.points(curve.positions(SAG))[PLACE])
    return bool((shapely.distance(line, shapely.points(places)) < _FLICKER).any())


def _label(plane: ProfilePlane, curve: CriticalCurve, position: float) -> _Label | None:
    state, right, sheets = curve.exact(position), rightward(curve.headings(np.array([position])))[0], plane.sheets
    profile = state.profile(plane.chart)
    mode, direction = _mode(profile, state), 1 if state.criticals[0].normal @ right < 0 else -1
    if curve.kind == RootKind.PAIR:
        shown = profile if sheets.is_plain else sheets.at(state.place)
        return _Label(Role.CROSSING, direction, mode) if shown and is_same_profile(profile, shown) else None
    if curve.kind == RootKind.INVASION and _is_washed_out(plane, curve, state, direction * right):
        return _Label(Role.LIMIT, -direction, mode)
    way = direction if curve.kind == RootKind.FOLD else 1
    places = (state.place + step * way * right for step in (BESIDE, -BESIDE))
    shown_at = (sheets.at(place) if border_distances(place) >= 0 else None for place in places)
    right_side = next(shown_at)
    if curve.kind == RootKind.FOLD and _gap(profile, right_side) > _OWN:
        return _Label(Role.ELSEWHERE, direction, mode)
    sides = [next(shown_at), right_side]
    on_the_left, on_the_right = (_gap(profile, side) for side in sides)
    if curve.kind == RootKind.FOLD:
        ends_here = on_the_right < min(_OWN, on_the_left / 2)
        return _Label((Role.JUMP if sides[0] else Role.LIMIT) if ends_here else Role.ELSEWHERE, direction, mode)
    if min(on_the_left, on_the_right) > _OWN:
        return None
    if max(on_the_left, on_the_right) > _OWN:
        return _Label(Role.JUMP if all(sides) else Role.LIMIT, 1 if on_the_right < _OWN else -1, mode)
    left_grows, right_grows = (_is_unstable(side, state) for side in sides)
    if left_grows is None or right_grows is None:
        return None
    return (
        _Label(Role.SWITCH, 1, mode) if left_grows == right_grows else _Label(Role.CROSSING, 2 * left_grows - 1, mode)
    )


def _judged_positions(curve: CriticalCurve, points: Floats) -> Floats:
    """Those of some nodes, and two near the ends. Both sides of each are in the map, unless the curve is on its rim."""
    if curve.kind == RootKind.PAIR:
        travelled = arclengths(curve.points(positions := np.arange(len(curve.nodes), dtype=np.float64)))
        return np.union1d(positions[np.unique(travelled // (_SPACING / 4), return_index=True)[1]], positions[-1:])
    lengths = arclengths(points)
    inset = min(10 * BESIDE, lengths[-1] / 4)
    wanted = np.linspace(inset, lengths[-1] - inset, 3 + int(lengths[-1] / _SPACING))
    positions = np.interp(wanted, lengths, points[POSITION])
    is_inner = border_distances(curve.points(positions)) > BESIDE
    return np.asarray(positions[is_inner] if is_inner.any() else positions[1:2])


def _cuts(plane: ProfilePlane, curve: CriticalCurve, points: Floats) -> list[tuple[float, _Label | None]]:
    """Each label along the curve, with the position at which it begins."""
    judged = [(at, _label(plane, curve, at)) for at in _judged_positions(curve, points).tolist()]
    sharp = 10 * _SHARP if curve.kind == RootKind.FOLD else _SHARP
    cuts = [(0.0, judged[0][1])]
    for (low, label), (end, last) in pairwise(judged):
        while label != last:
            high, found = end, last
            while np.ptp(curve.points(np.array([low, high]))[PLACE], axis=0).max() > sharp:
                if (inner := _label(plane, curve, middle := (low + high) / 2)) == label:
                    low = middle
                else:
                    high, found = middle, inner
            cuts.append(((low + high) / 2, found))
            low, label = high, found
    return cuts


def stretches_of(plane: ProfilePlane, curve: CriticalCurve) -> list[ShownStretch]:
    positions = curve.positions(SAG)
    cuts = _cuts(plane, curve, curve.points(positions))
    pieces: list[tuple[float, float, _Label | None]] = []
    for number, ((start, label), (end, following)) in enumerate(pairwise([*cuts, (positions[-1], None)])):
        sample, before = curve.points(np.linspace(start, end, 5)), pieces[-1][2] if pieces else None
        # Where a curve ends on a fold, or grazes one, the profile cannot be carried to it.
        is_a_tip = label is None and number in (0, len(cuts) - 1) and border_distances(sample).min() > SAG
        # Where a Hopf curve goes round a fold, its sides change places before its profile can be told from the shown.
        is_turned = label is not None and label._replace(direction=-label.direction) in (before, following)
        if extents(sample).max() < (_FLICKER if is_a_tip or is_turned or (before and before == following) else _SPECK):
            label = before if pieces else following
        if pieces and label == before:
            start = pieces.pop()[0]
        pieces.append((start, end, label))
    lines = [curve.points(np.unique(np.append(positions.clip(*piece[:2]), piece[:2]))) for piece in pieces]
    return [
        ShownStretch(curve, label.role, label.mode, points[:: label.direction])
        for (_, _, label), points in zip(pieces, lines, strict=True)
        if label and extents(points).max() > _SPECK
    ]
