"""A finding put into numbers and words, and whether two such patterns are the same solution."""

import math
from typing import NamedTuple

import numpy as np

from hopfscope.discretisation.discretisation import strongest_of
from hopfscope.domains.domain import Domain
from hopfscope.models.forcing.forcing import LongRun
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import NEGLIGIBLE
from hopfscope.outcomes.extremes import extremes_since
from hopfscope.outcomes.finding import Finding
from hopfscope.outcomes.settling import pattern_height
from hopfscope.outcomes.shapes import shape_of
from hopfscope.outcomes.window import NOISE_FLOOR, Window, diameter
from hopfscope.runs.forcing_period import forcing_period
from hopfscope.runs.records import ForcedResponse, Pattern, PatternShape, PatternType
from hopfscope.runs.scales import user_time

_TIMES, _PLANAR_TIMES = 129, 33
"""The amplitudes of the modes are compared at this many times, or at fewer in two dimensions."""
_FEW_MODES, _SAME_TEXTURE = 24, 0.15
"""Past this mode of a planar domain, each start leads to another arrangement of the same spots or stripes. They count
as one solution if their extremes agree to this fraction of the range."""
_NEARLY_UNIFORM = 0.1
"""If the range in space is below this fraction of the species' size, mode 0 may be what matters."""
_SAME_PERIOD, _SAME_RANGE, _SAME_SIZE = 0.01, 0.03, 5e-3
"""Two runs that have settled on one solution may differ by these fractions, as neither has quite reached it."""
_WORDS: dict[PatternType, str] = {
    "constant": "The run settles on a constant state",
    "pattern": "The run settles on a steady pattern{of_mode}",
    "homogeneous-oscillation": "The run settles on a uniform oscillation with period {period}",
    "staggered-oscillation": "The run settles on a staggered oscillation{of_mode} with period {period}",
    "synchronous-oscillation": "The run settles on a pattern{of_mode} that oscillates in step, with period {period}",
    "quasi-periodic": "The run ends in a quasi-periodic oscillation{of_mode}",
    "irregular": "The run ends in an irregular oscillation{of_mode}",
    "unsettled": "The run is still changing at its end: run it longer",
    "travelling-wave": "The run settles on a wave that travels at the speed {speed}",
    "rotating-wave": "The run settles on a wave that rotates {sense} with angular speed {speed} and period {period}",
}
_PROFILE_WORDS: dict[PatternType, str] = {
    "pattern": "The run settles on a steady profile",
    "staggered-oscillation": "The run settles on a profile whose parts swing in turn, with period {period}",
    "synchronous-oscillation": "The run settles on a profile that oscillates with period {period}",
}
_OPPOSED = 0.3
"""About a profile, an oscillation is staggered if some place swings against the strongest by this fraction of it."""
_SHAPE_WORDS: dict[PatternShape, str] = {
    "spots": "spots",
    "holes": "holes",
    "stripes": "stripes",
    "mixed": "a mixture of shapes",
    "spiral": "spirals, or crests that turn about a core",
    "target": "concentric rings",
    "irregular": "no regular shape",
}


class _Dominant(NamedTuple):
    species: int
    mode: int
    alternates: bool


def _dominant_mode(window: Window, domain: Domain, begin: float, has_profiles: bool) -> _Dominant:
    """The first species that has a pattern, its strongest mode above 0, and whether that changes sign.

    The amplitude of a multiple mode is a modulus and has no sign. The mode then alternates if at some time a state a
    points away from the state b in which it peaks, that is, if |a + b|² < |a|² + |b|².
    """
    count = 1 if begin == window.end else _PLANAR_TIMES if domain.dimension == 2 else _TIMES
    values = window.history.sample(np.linspace(begin, window.end, count))
    amplitudes = window.grid.amplitudes(domain, values)[:, :, 1:]
    strengths = np.abs(amplitudes).max(axis=0)
    species = int(((strengths.max(axis=1) > NOISE_FLOOR * window.scales) & ~window.dying).argmax())
    modes = 1 + np.arange(strengths.shape[1])
    mode = int(strongest_of(modes, strengths[species] * np.sqrt(domain.mean_square(modes))))
    amplitude = amplitudes[:, species, mode - 1]
    if has_profiles:
        swings = values[:, species] - values[:, species].mean(axis=0)
        along = swings.T @ swings[:, swings.var(axis=0).argmax()]
        return _Dominant(species, mode, bool(along.min() < -_OPPOSED * along.max()))
    if domain.multiplicity(mode) > 1 or domain.is_periodic:
        sums = window.grid.amplitudes(domain, values + values[amplitude.argmax()])[:, species, mode]
        amplitude = sums**2 - amplitude**2 - amplitude.max() ** 2
    return _Dominant(species, mode, bool(amplitude.min() < 0 < amplitude.max()))


def _is_led_by_its_mean(window: Window) -> bool:
    """Whether a run is nearly uniform, and its mean moves more than its pattern is high, or grows faster than that."""
    living = ~window.dying | window.dying.all()
    halves = [np.concatenate(window.scaled_quarters[k : k + 2])[:, living] for k in (0, 2)]
    was_high, high = map(pattern_height, halves)
    moved, moves = (diameter(window.grid.mean(half)) for half in halves)
    growing_faster = moves > moved > NOISE_FLOOR and moves * was_high > moved * high
    return high < _NEARLY_UNIFORM and (moves > high or growing_faster)


def _described_since(window: Window, finding: Finding) -> float:
    """A pattern describes the final form, the last period, the last cycles, or all that is kept of an attractor."""
    if finding.type in ("constant", "pattern", "travelling-wave", "rotating-wave"):
        return window.end
    if finding.period is not None:
        return window.end - finding.period
    if finding.type == "unsettled":
        return max(window.begin, window.end - (2 * finding.cycle if finding.cycle else 0.1 * window.end))
    return window.begin


def _response(finding: Finding) -> ForcedResponse | None:
    if finding.type == "quasi-periodic" or finding.type == "irregular":
        return finding.type
    return "locked" if finding.locking else None


def _forcing_words(pattern: Pattern, problem: Problem) -> str:
    if pattern.locking:
        return ", locked {}:{} to the forcing".format(*pattern.locking)
    return ", not locked to the forcing" if pattern.response else ""


def _description(pattern: Pattern, problem: Problem) -> str:
    mode, speed = problem.domain.mode_name(pattern.mode), (pattern.speed or 0) / problem.model.units.time
    has_profiles, forcing = problem.model.has_profiles, problem.forcing
    if pattern.type == "unsettled" and forcing and forcing.long_run is LongRun.DRIFTING and not pattern.forcing_period:
        return "The forcing neither repeats nor comes to rest, so the run has no end to settle on."
    words = (_WORDS | _PROFILE_WORDS if has_profiles else _WORDS)[pattern.type].format(
        of_mode=f" of mode {mode}" if pattern.mode and not (pattern.shape or has_profiles) else "",
        period=f"{user_time(problem, pattern.period or 0):.5g}",
        speed=f"{abs(speed):.5g}",
        sense="anticlockwise" if speed > 0 else "clockwise",
    )
    if pattern.speed and problem.domain.dimension == 1:
        words += f" toward {'rising' if speed > 0 else 'falling'} x"
    words += _forcing_words(pattern, problem)
    if gone := pattern.vanishing:
        words += f"; {' and '.join(gone)} {'tends' if len(gone) == 1 else 'tend'} to 0"
    if pattern.shape:
        opening = "So far it" if pattern.type == "unsettled" else "It"
        words += f". {opening} shows {_SHAPE_WORDS[pattern.shape]}"
        words += "" if has_profiles else f", and its strongest mode is {mode}"
    return words + "."


def pattern_of(window: Window, finding: Finding, problem: Problem) -> Pattern:
    kind, domain, begin = finding.type, problem.domain, _described_since(window, finding)
    uniform = finding.uniform or (kind == "unsettled" and _is_led_by_its_mean(window))
    species, mode, alternates = (
        (0, 0, False) if uniform else _dominant_mode(window, domain, begin, problem.model.has_profiles)
    )
    least, greatest = map(problem.model.by_species, extremes_since(window, begin))
    dying = zip(problem.model.species, window.dying, strict=True)
    pattern = Pattern(
        type="staggered-oscillation" if kind == "synchronous-oscillation" and alternates else kind,
        mode=mode,
        shape=shape_of(window, finding, domain, species, problem.model.has_profiles)
        if mode and domain.dimension == 2
        else None,
        period=finding.period,
        min=least,
        max=greatest,
        cycle=finding.cycle,
        speed=finding.speed,
        velocity=finding.velocity,
        forcing_period=(period := forcing_period(problem)),
        response=_response(finding) if period else None,
        locking=finding.locking,
        vanishing=[name for name, gone in dying if gone and kind != "unsettled"],
    )
    pattern.description = _description(pattern, problem)
    return pattern


def same_solution(a: Pattern, b: Pattern, domain: Domain) -> bool:
    """Whether they agree up to a shift in time, or a symmetry of the domain.

    An aperiodic end has no exact extremes, and an irregular one has no exact mode either.
    """
    if (a.type, a.shape, a.locking) != (b.type, b.shape, b.locking):
        return False
    if a.type in ("irregular", "unsettled"):
        return True
    is_texture = domain.dimension == 2 and (min(a.mode, b.mode) > _FEW_MODES or a.shape == "spiral")
    if not is_texture and not math.isclose(*map(domain.wavenumber, (a.mode, b.mode)), rel_tol=NEGLIGIBLE):
        return False
    if a.type == "quasi-periodic":
        return True
    if a.period and b.period and abs(a.period - b.period) > _SAME_PERIOD * a.period:
        return False
    share = _SAME_TEXTURE if is_texture else _SAME_RANGE
    for name in a.max.keys() - (set(a.vanishing) & set(b.vanishing)):
        allowed = share * (a.max[name] - a.min[name]) + _SAME_SIZE * max(abs(a.max[name]), abs(a.min[name]))
        if max(abs(a.min[name] - b.min[name]), abs(a.max[name] - b.max[name])) > allowed:
            return False
    return True
