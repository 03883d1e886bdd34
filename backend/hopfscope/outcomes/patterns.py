"""A finding put into numbers and words, and whether two such patterns are the same solution."""

import numpy as np

from hopfscope.domains.domain import Domain
from hopfscope.models.problem import Problem
from hopfscope.outcomes.extremes import extremes_since
from hopfscope.outcomes.finding import Finding
from hopfscope.outcomes.settling import pattern_height
from hopfscope.outcomes.window import NOISE_FLOOR, Window, diameter
from hopfscope.runs.records import Pattern, PatternType
from hopfscope.runs.scales import user_time

_TIMES = 129
"""The amplitudes of the modes are compared at this many times."""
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
}


def _dominant_mode(window: Window, domain: Domain, begin: float) -> tuple[int, bool]:
    """The strongest mode above 0 of the first species that has any, and whether its amplitude changes sign."""
    times = np.linspace(begin, window.end, 1 if begin == window.end else _TIMES)
    amplitudes = window.grid.amplitudes(domain, window.history.sample(times))[:, :, 1:]
    strengths = np.abs(amplitudes).max(axis=0)
    species = int(((strengths.max(axis=1) > NOISE_FLOOR * window.scales) & ~window.dying).argmax())
    mode = int(strengths[species].argmax())
    amplitude = amplitudes[:, species, mode]
    return mode + 1, bool(amplitude.min() < 0 < amplitude.max())


def _is_led_by_its_mean(window: Window) -> bool:
    """Whether a run is nearly uniform, and its mean moves more than its pattern is high, or grows faster than that."""
    living = ~window.dying | window.dying.all()
    halves = [np.concatenate(window.scaled_quarters[k : k + 2])[:, living] for k in (0, 2)]
    was_high, high = map(pattern_height, halves)
    moved, moves = (diameter(window.grid.mean(half)) for half in halves)
    growing_faster = moves > moved > NOISE_FLOOR and moves * was_high > moved * high
    return high < _NEARLY_UNIFORM and (moves > high or growing_faster)


def _described_since(window: Window, finding: Finding) -> float:
    """A pattern describes the final state, the last period, the last cycles, or all that is kept of an attractor."""
    if finding.type in ("constant", "pattern"):
        return window.end
    if finding.period is not None:
        return window.end - finding.period
    if finding.type == "unsettled":
        return max(window.begin, window.end - (2 * finding.cycle if finding.cycle else 0.1 * window.end))
    return window.begin


def pattern_of(window: Window, finding: Finding, problem: Problem) -> Pattern:
    kind, species, begin = finding.type, problem.model.species, _described_since(window, finding)
    uniform = finding.uniform or (kind == "unsettled" and _is_led_by_its_mean(window))
    mode, alternates = (0, False) if uniform else _dominant_mode(window, problem.domain, begin)
    if kind == "synchronous-oscillation" and alternates:
        kind = "staggered-oscillation"
    period = user_time(problem, finding.period or 0)
    words = _WORDS[kind].format(of_mode=f" of mode {mode}" if mode else "", period=f"{period:.5g}")
    gone = [name for name, dying in zip(species, window.dying, strict=True) if dying and kind != "unsettled"]
    if gone:
        words += f"; {' and '.join(gone)} {'tends' if len(gone) == 1 else 'tend'} to 0"
    least, greatest = map(problem.model.by_species, extremes_since(window, begin))
    return Pattern(
        type=kind,
        mode=mode,
        period=finding.period,
        min=least,
        max=greatest,
        cycle=finding.cycle,
        vanishing=gone,
        description=words + ".",
    )


def same_solution(a: Pattern, b: Pattern) -> bool:
    """Whether they agree up to a shift in time or a reflection.

    An aperiodic end has no exact extremes, and an irregular one has no exact mode either.
    """
    if a.type != b.type or (a.mode != b.mode and a.type not in ("irregular", "unsettled")):
        return False
    if a.type in ("irregular", "unsettled", "quasi-periodic"):
        return True
    if a.period and b.period and abs(a.period - b.period) > _SAME_PERIOD * a.period:
        return False
    for name in a.max.keys() - (set(a.vanishing) & set(b.vanishing)):
        allowed = _SAME_RANGE * (a.max[name] - a.min[name]) + _SAME_SIZE * max(abs(a.max[name]), abs(a.min[name]))
        if max(abs(a.min[name] - b.min[name]), abs(a.max[name] - b.max[name])) > allowed:
            return False
    return True
