"""The special points of a map about a profile, with its curves made to pass through them."""

from collections.abc import Iterator, Sequence

import numpy as np

from hopfscope.analyses.map.about_profile.plane import ProfilePlane
from hopfscope.analyses.map.about_profile.stretches import ShownStretch
from hopfscope.analyses.map.about_profile.tracing import ProfileTracing
from hopfscope.analyses.map.geometry import PLACE, is_near, lies_on_the_border
from hopfscope.analyses.map.schema import Curve, MapResult, SpecialPoint
from hopfscope.analyses.special.about_profile.checks import ProfileSpecial, ProfileSpecialPoints
from hopfscope.core.schema import Floats
from hopfscope.profiles.critical_curves import POSITION, CriticalCurve

_MARGIN = 1e-5
"""There are no points this near to the border."""
_NEAR_AN_END, _ON_ITS_PROFILE = 2e-3, 0.05
"""Beside a fold the map loses its profile, so a curve may stop this far from its point, in place and in means."""
_AT_A_VERTEX = 2e-5


def _hints(plane: ProfilePlane, result: MapResult, curve: CriticalCurve, points: Floats) -> Iterator[float]:
    """The positions of the changes of criticality on a curve, which were sought with more samples."""
    for change in (each for each in result.criticality_changes if not each.resonant):
        place = np.array([axis.fraction(value) for axis, value in zip(plane.axes, (change.x, change.y), strict=True)])
        if is_near(points, place):
            nearest = np.abs(points[PLACE] - place).max(axis=1).argmin()
            yield curve.position_of(place, float(points[nearest][POSITION]))


def _put(curve: Curve, point: SpecialPoint, index: int, is_new: bool) -> None:
    """Move a vertex of the curve onto the point, or insert that before the vertex."""

    def with_it(values: Floats, value: float) -> Floats:
        return np.concatenate([values[:index], [value], values[index + (not is_new) :]])

    curve.x, curve.y = with_it(curve.x, point.x), with_it(curve.y, point.y)
    curve.omega = with_it(curve.omega, point.omega * (curve.type == "hopf"))
    curve.state = {name: with_it(values, point.state[name]) for name, values in curve.state.items()}
    if is_new:
        curve.on_boundary.insert(index, curve.on_boundary[index - 1] and curve.on_boundary[index])


def _join(curve: Curve, stretch: ShownStretch, special: ProfileSpecial, point: SpecialPoint) -> bool:
    """Whether the point lies on the curve, which is made to end there if it nearly does."""
    found, points, has_two = special.found, stretch.points, point.type in ("bogdanov-takens", "zero-hopf")
    if stretch.curve is not found.curve and not (has_two or (point.type == "cusp" and curve.type != "hopf")):
        return False
    means = np.array(list(point.state.values()))
    places = np.abs(points[PLACE] - found.state.place).max(axis=1)
    gaps = (np.abs(points[:, 2:-2] - means) / (1 + np.abs(means))).max(axis=1)
    nearest = int((places + gaps).argmin())
    is_own = stretch.curve is found.curve and points[POSITION].min() <= found.position <= points[POSITION].max()
    is_an_end = nearest in (0, len(points) - 1) and places[nearest] < _NEAR_AN_END and not curve.closed
    if not is_own and not (gaps[nearest] < _ON_ITS_PROFILE and (is_an_end or is_near(points, found.state.place))):
        return False
    if is_an_end and (has_two or point.type == "cusp"):
        _put(curve, point, nearest and len(curve.x) - 1, is_new=False)
    elif is_own and point.type == "cusp" and curve.type == "fold" and len(curve.x) == len(points):
        is_new = bool(places[nearest] > _AT_A_VERTEX)
        _put(curve, point, int(stretch.index_of(found.position)) + 1 if is_new else nearest, is_new)
    return True


def attach_profile_points(
    result: MapResult, plane: ProfilePlane, tracing: ProfileTracing, stretches: Sequence[ShownStretch]
) -> None:
    """Fill in `special_points`. The stretches are those of the result's curves."""
    points = ProfileSpecialPoints(tracing.problem)
    curves = (pair for pair in tracing.curves if not lies_on_the_border(pair[1]))
    hinted = ((curve, list(_hints(plane, result, curve, line))) for curve, line in curves)
    points.search(hinted, plane.box + np.array([[_MARGIN], [-_MARGIN]]))
    for special in points.passed:
        state = special.found.state
        x, y = map(float, plane.coordinates(state.place))
        point = SpecialPoint(
            type=special.found.type,
            mode=special.mode,
            x=x,
            y=y,
            omega=special.found.omega,
            state=plane.problem.model.by_species(state.values @ state.mesh.weights),
            eigenvector=special.eigenfunction.eigenvector,
            unstable_roots=special.unstable_roots,
            curves=[],
            normal_form=special.form,
        )
        pairs = enumerate(zip(result.curves, stretches, strict=True))
        point.curves = [index for index, pair in pairs if _join(*pair, special, point)]
        result.special_points.append(point)
    result.special_points.sort(key=lambda point: (point.unstable_roots > 0, float(f"{point.x:.6e}"), point.y))
    result.unresolved += [plane.unresolved(reason, np.array(places)) for reason, places in points.doubts.items()]
