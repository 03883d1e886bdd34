"""The test functions of the special points, and their zeros along tracks.

    on a curve of                 what vanishes                                  the point
    zero roots                    g′(0), for the reduced determinant g           Bogdanov–Takens
    folds, transcritical points   the curvature w·F_uu(v, v) of the equations    cusp
    pitchforks                    the cubic coefficient                          cusp
    Hopf points                   ω                                              Bogdanov–Takens
    Hopf points                   det J, or a density                            zero-Hopf
    Hopf or Turing points         Re cubic                                       Bautin, or degenerate Turing

A cubic coefficient has poles, and often a zero close beside one. So it is multiplied by a factor that cancels them.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from hopfscope.analyses.special.tracks import Candidate, Track
from hopfscope.analyses.special.zeros import TestFunction, zeros_along
from hopfscope.core.schema import Floats, Integers
from hopfscope.core.work import Work
from hopfscope.critical.arclength import CurveEnd
from hopfscope.critical.changes import runs_of
from hopfscope.critical.constraints import held
from hopfscope.critical.family import ParameterFamily
from hopfscope.critical.refinement import refine_points
from hopfscope.critical.singular import Singularity, singularity
from hopfscope.critical.solution_curve import SolutionCurve
from hopfscope.normal_forms.coefficients import Coefficients, CriticalRoots, cubic_coefficients, sums_a_series
from hopfscope.normal_forms.records import SpecialType
from hopfscope.normal_forms.reduced_terms import ReducedTerm, reduced_terms
from hopfscope.numerics.tolerances import ACCURACY
from hopfscope.spectrum.blocks import UNIFORM

_FAINT = 1e-9
"""A dimensionless cubic coefficient this small may be nothing but the error in the place of its point."""
_DISPLACEMENT = 1e-12
"""It is trusted if it hardly changes when the point is moved by that error, which is this fraction of the map."""
_NO_SLOPE, _NO_DEFLATED_SLOPE = 1e-14, 1e-9
"""Below these g′(0) is rounding error, as in a conservative system. Dividing out a law's root cancels digits."""
_LOW_FREQUENCY = 1e-2
"""A curve whose steps fail below this fraction of its highest ω may have been stopped by rounding as ω vanished."""
_SPACING, _SERIES_SPACING = 1 / 40, 1 / 10
"""A cubic coefficient is first sampled this far apart. As a series of modes it costs ten to a hundred times as much."""
_AROUND = 2e-3 * np.array([-1.0, -0.3, 0.4, 1.0])
"""With more coupled modes, a point is sought again between these distances from where it was."""

_Test = Callable[[Sequence[Track], Work], TestFunction]


def state_columns(family: ParameterFamily, points: Floats) -> Floats:
    """The points as the columns of a state and all parameters, which the normal forms take."""
    return np.concatenate([family.states(points).T, family.values(points).T])


def judged_cubics(
    family: ParameterFamily, points: Floats, roots: CriticalRoots, work: Work
) -> tuple[Floats, Coefficients]:
    """Re cubic, which is NaN where it is degenerate, and all the coefficients."""

    def at(places: Floats, own: CriticalRoots) -> Coefficients:
        return cubic_coefficients(family.problem, state_columns(family, places), own, own, [], work)

    found = at(points, roots)
    values = np.where(found.is_degenerate, np.nan, found.cubic.real)
    # Where the nonlinear terms vanish with a parameter, as van der Pol's do, so does the scale that judges them.
    faint = np.flatnonzero(np.abs(values) < _FAINT * found.peaks.max(axis=1) ** 2)
    for axis in range(family.free) if len(faint) else ():
        moved = points[faint] + _DISPLACEMENT * np.eye(points.shape[1])[axis]
        values[faint[~(np.abs(at(moved, roots.part(faint)).cubic.real / values[faint] - 1) < 0.5)]] = np.nan
    return values, found


def _by_track(tracks: Sequence[Track], function: Callable[[Track, Floats], Floats]) -> TestFunction:
    def test(points: Floats, owners: Integers) -> Floats:
        return np.concatenate([function(tracks[i], points[a:b]) for i, a, b in runs_of(owners)]).reshape(
            len(points), -1
        )

    return test


def _slope_test(tracks: Sequence[Track], work: Work) -> TestFunction:
    def slopes(track: Track, points: Floats) -> Floats:
        values = track.system.slopes_at_zero(points)
        return values * (np.abs(values) > (_NO_DEFLATED_SLOPE if track.family.zero_roots(track.block) else _NO_SLOPE))

    return _by_track(tracks, slopes)


def _determinant_test(tracks: Sequence[Track], work: Work) -> TestFunction:
    def determinants(points: Floats, owners: Integers) -> Floats:
        _, jacobians = tracks[0].family.steady_equations(points)
        return np.asarray(np.linalg.det(jacobians / (1 + np.abs(jacobians).max(axis=2, keepdims=True)))[:, None])

    return determinants


class _Curvature:
    """The curvature along a track. It changes sign with w, so w is carried along from vertex to vertex.

    Within one step w may turn right round. But its sign is tied to that of v, which is the tangent at a cusp.
    """

    def __init__(self, track: Track) -> None:
        self._track, self._vertices = track, track.curve.points
        self._found = singularity(track.family, track.limits(self._vertices), track.system.sizes)
        both = self._vectors(self._found)
        turns = np.where((both[1:] * both[:-1]).sum(axis=1) < 0, -1, 1)
        self._carried = both * np.cumprod(np.append(1, turns))[:, None]
        self.is_flat = bool(self._found.is_flat.mean() > 0.5)

    def _vectors(self, found: Singularity) -> Floats:
        right = found.right / self._track.system.sizes
        return np.hstack([found.left, 2 * right / np.linalg.norm(right, axis=1, keepdims=True)])

    def __call__(self, points: Floats) -> Floats:
        track, found, carried = self._track, self._found, self._carried
        if not np.array_equal(points, self._vertices):
            found = singularity(track.family, track.limits(points), track.system.sizes)
            carried = carried[list(map(track.curve.nearest, points))]
        return np.asarray(found.curvature * np.sign((self._vectors(found) * carried).sum(axis=1)) * ~found.is_flat)


def _curvature_test(known: dict[Track, _Curvature], tracks: Sequence[Track], work: Work) -> TestFunction:
    return _by_track(tracks, lambda track, points: known[track](points))


def _pitchfork_test(tracks: Sequence[Track], work: Work) -> TestFunction:
    """The cubic coefficient has a pole where the root is double, which g′(0) cancels."""

    def cubics(track: Track, points: Floats) -> Floats:
        roots = CriticalRoots(np.zeros(len(points), dtype=np.int64), np.zeros(len(points)))
        columns = state_columns(track.family, track.limits(points))
        found = reduced_terms(track.family.problem, columns, [roots], [ReducedTerm(0, (3,))], work)
        values = np.where((found.void == "") & (np.abs(found.values[:, 0]) > _FAINT), found.values[:, 0].real, np.nan)
        return np.column_stack([values * track.system.slopes_at_zero(points), values * found.factors[:, 0]])

    return _by_track(tracks, cubics)


def _cubic_test(tracks: Sequence[Track], work: Work) -> TestFunction:
    """That of a real root has a further pole where the root is double."""

    def cubics(points: Floats, owners: Integers) -> Floats:
        parts = [(tracks[i].modes(points[a:b]), tracks[i].omegas(points[a:b])) for i, a, b in runs_of(owners)]
        roots = CriticalRoots(*map(np.concatenate, zip(*parts, strict=True)))
        values, found = judged_cubics(tracks[0].family, points, roots, work)
        factors = found.pole_factor.copy()
        for i, start, end in (run for run in runs_of(owners) if not tracks[run[0]].oscillates):
            factors[start:end] *= tracks[i].system.slopes_at_zero(points[start:end])
        return np.column_stack([values * factors, values])

    return cubics


def _thinned(track: Track) -> Floats:
    points, is_series = track.curve.points, sums_a_series(track.family.problem.model, track.block[0])
    spacing = _SERIES_SPACING if is_series else _SPACING
    lengths = np.linalg.norm(np.diff(points, axis=0) * track.system.weights(points[1:]), axis=1).cumsum()
    is_kept = np.append(True, np.diff(lengths // min(spacing, lengths[-1] / 4), prepend=0) > 0)
    # An end may be a point of its own, at which the coefficient has no value.
    is_kept[-1 if is_series else [1, -2, -1]] = True
    return points[is_kept]


def _with_more_modes(candidate: Candidate, test: _Test, work: Work) -> Candidate:
    """The candidate on the curve of as many coupled modes as it takes for that curve to stand still."""
    track, point, family = candidate.track, candidate.point, candidate.track.family
    at = min(track.curve.nearest(point), len(track.curve.points) - 2)
    heading, weights = track.curve.points[at + 1] - track.curve.points[at], track.system.weights(point)
    guesses = point + _AROUND[:, None] * heading / np.linalg.norm(heading * weights)
    pinned = [*track.constraints, held(int(np.argmax(np.abs(heading * weights))))]
    points, errors, final = refine_points(family, pinned, np.pad(guesses, ((0, 0), (0, 1))), track.system.sizes, work)
    system = family.defining_system(final[:-1], point, track.system.sizes)
    longer = replace(
        track, constraints=tuple(final[:-1]), curve=SolutionCurve(system, points[:, :-1], track.curve.ends)
    )
    brackets = zeros_along([system], [points[:, :-1]], test([longer], work), work) if errors.max() < np.inf else []
    if len(brackets) != 1:
        return replace(candidate, error=float(_AROUND.max()))
    return Candidate(candidate.type, longer, brackets[0].point, brackets[0], errors.max())


def _zeros(
    kind: SpecialType, test: _Test, tracks: Sequence[Track], work: Work, is_costly: bool = False
) -> Iterator[Candidate]:
    curves = [_thinned(track) if is_costly else track.curve.points for track in tracks]
    for bracket in zeros_along([track.system for track in tracks], curves, test(tracks, work), work):
        track = tracks[bracket.curve]
        own = "degenerate-turing" if kind == "bautin" and not track.oscillates else kind
        candidate = Candidate(own, track, track.limits(bracket.point), bracket)
        yield _with_more_modes(candidate, test, work) if len(track.block) > 1 and bracket.is_smooth else candidate


def _ends(track: Track) -> Iterator[Candidate]:
    """The ends of a Hopf curve at which ω or a density vanishes. The rest is smooth in ω², or in that density."""
    curve, column = track.curve, track.omega_column
    for end in (0, -1):
        last, before = curve.points[[-1, -2] if end else [0, 1]]
        has_vanished = curve.ends[end] == CurveEnd.VANISHED
        if not (has_vanished or curve.ends[end].is_failure):
            continue
        vanishing = curve.vanishing(end) & has_vanished
        if vanishing[column] or last[column] < min(before[column], _LOW_FREQUENCY * curve.points[:, column].max()):
            point = last + (last - before) * last[column] ** 2 / (before[column] ** 2 - last[column] ** 2)
            point[vanishing], point[column] = 0, 0
            # A wave that drifts only reverses its direction there.
            yield from [] if track.family.drifts(track.block) else [Candidate("bogdanov-takens", track, point)]
        elif has_vanished and curve.limit_point(end)[column] > ACCURACY:
            yield Candidate("zero-hopf", track, curve.limit_point(end))


def _has_amounts_in_transit(track: Track) -> bool:
    """Whether a law conserves something in a delay. The steady equations omit it, so a fold has no zero root."""
    family, points = track.family, track.curve.points[len(track.curve.points) // 2, None]
    return bool(family.laws.count and family.deflated_matrices(family.outputs(points), points, UNIFORM)[2])


def candidates_on(tracks: Sequence[Track], kinds: Sequence[SpecialType], work: Work) -> list[Candidate]:
    """The candidates of these kinds. Of two that are one point, the better located comes first."""
    hopf, real = ([track for track in tracks if track.oscillates == flag] for flag in (True, False))
    found: list[Candidate] = []
    if is_misled := bool(tracks) and _has_amounts_in_transit(tracks[0]):
        real = [track for track in real if track.is_branching or not track.is_singular]
    if "bogdanov-takens" in kinds:
        found += _zeros("bogdanov-takens", _slope_test, real, work)
    found += (candidate for track in hopf for candidate in _ends(track) if candidate.type in kinds)
    if "zero-hopf" in kinds and not is_misled and any(track.family.is_uniform(UNIFORM) for track in hopf[:1]):
        found += _zeros("zero-hopf", _determinant_test, hopf, work)
    if "cusp" in kinds and not is_misled:
        singular = sorted((track for track in real if track.is_singular), key=lambda track: not track.is_branching)
        curvatures = {track: _Curvature(track) for track in singular}
        pitchforks = [track for track in singular if curvatures[track].is_flat and track.is_branching]
        found += _zeros("cusp", _pitchfork_test, pitchforks, work, is_costly=True)
        bent = [track for track in singular if not curvatures[track].is_flat]
        found += _zeros("cusp", partial(_curvature_test, curvatures), bent, work)
    crossing = hopf if "bautin" in kinds else []
    crossing = [*crossing, *(track for track in real if not track.is_singular and "degenerate-turing" in kinds)]
    return [*found, *_zeros("bautin", _cubic_test, crossing, work, is_costly=True)]
