"""The type of the end of a run, as far as the run itself shows it."""

import numpy as np

from hopfscope.models.forcing.forcing import Forcing, LongRun
from hopfscope.outcomes.extinction import some_will_not_vanish
from hopfscope.outcomes.finding import Finding
from hopfscope.outcomes.locking import find_orbit
from hopfscope.outcomes.rigid_motion import find_rigid_motion
from hopfscope.outcomes.section import poincare_section
from hopfscope.outcomes.sensitivity import is_sensitive
from hopfscope.outcomes.settling import (
    becomes_uniform,
    holds_its_shape,
    pattern_height,
    remaining_drift,
    without_rounding_asymmetry,
)
from hopfscope.outcomes.torus import find_torus
from hopfscope.outcomes.window import NOISE_FLOOR, SETTLED, SHRINKING, Window, diameter
from hopfscope.runs.run import Run
from hopfscope.runs.schedule import Schedule

_CREEP = 3e-6
"""In a run of a fair length, a drift this small that does not grow counts as rest, though it cannot be extrapolated."""
_EQUAL_DRIFTS = NOISE_FLOOR / 10
"""A steady drift covers the same distance in each quarter, so rounding must not decide which is the larger."""
_FEWEST_PERIODS = 3.9
"""The window must hold a period of a forcing in each quarter."""


def _linear_verdict(window: Window, schedule: Schedule) -> str | None:
    """If the run ends beside the analysed steady state, whether that is stable to the modes that the run can hold."""
    estimates, domain = schedule.estimates, schedule.problem.domain
    if estimates.stability is None:
        return None
    offset = (np.abs(window.quarters[-1] - estimates.steady_values(window.grid)) / window.scales[:, None]).max()
    if not NOISE_FLOOR < offset < SETTLED:
        return None
    if any(domain.has_symmetry(mode.mode, schedule.symmetry) for mode in estimates.unstable):
        return "unstable"
    return "stable" if estimates.stability.verdict == "stable" else None


def _find_steady_state(window: Window, schedule: Schedule) -> Finding | None:
    stretches = without_rounding_asymmetry(window.scaled_quarters[1:], window.grid, schedule)
    earlier, later = stretches[-2:]
    verdict, uniform = _linear_verdict(window, schedule), becomes_uniform(earlier, later, NOISE_FLOOR)
    before, now = diameter(earlier), diameter(later)
    creeping = now <= min(before + _EQUAL_DRIFTS, _CREEP) and 2 * window.end >= schedule.estimates.natural_length
    if verdict == "stable" and (creeping or now < SHRINKING * before):
        profile = schedule.estimates.steady_values(window.grid) / window.scales[:, None]
        return (
            Finding("pattern", uniform=False)
            if pattern_height(profile) > SETTLED
            else Finding("constant", uniform=True)
        )
    drift = remaining_drift(earlier, later, NOISE_FLOOR)
    if creeping and not uniform:
        drift = min(drift, 100 * now)
    if drift > SETTLED / 3:
        return None
    if verdict == "unstable" and (uniform or schedule.estimates.profile):
        return None
    if uniform:
        return Finding("constant", uniform=True)
    holds = holds_its_shape(stretches, drift, window.grid, schedule, NOISE_FLOOR)
    return Finding("pattern", uniform=False) if holds else None


def _is_yet_to_act(forcing: Forcing, period: float | None, window: Window) -> bool:
    """Whether the forcing will do something that the window has not seen, or has seen too seldom."""
    if forcing.long_run is LongRun.DRIFTING and not period:
        return True
    return window.end - max(forcing.onset, window.begin) <= _FEWEST_PERIODS * (period or forcing.slowest_period)


def classify_end(window: Window, run: Run) -> Finding:
    """Try a steady state, a wave of fixed form, a periodic orbit, a torus and chaos, in this order."""
    schedule, delay = run.schedule, run.schedule.problem.delays.longest
    uniform = becomes_uniform(window.scaled_quarters[2], window.scaled_quarters[3], NOISE_FLOOR)
    forcing, period = schedule.problem.forcing, schedule.forcing_period
    if window.length == 0 or (forcing and _is_yet_to_act(forcing, period, window)):
        return Finding("unsettled", uniform)
    long_enough = window.end >= 2 * delay
    # A weak forcing leaves a run nearly at rest, so its orbit is looked for first.
    if period and long_enough and (locked := find_orbit(window, None, schedule)) and locked.period:
        return locked
    # Over less than a delay, what looks like rest may be a pause.
    steady = _find_steady_state(window, schedule) if window.length >= delay else None
    # Under an oscillating forcing, the rates at one time do not tell whether a rare species would grow.
    if steady and ((forcing and forcing.slowest_period) or not some_will_not_vanish(window, run.integrator)):
        return steady
    section = poincare_section(window)
    orbit = find_orbit(window, section, schedule) if section and long_enough else None
    # In two dimensions a habitat may be the same all round a disk, or along one direction of a torus.
    is_pinned = schedule.problem.model.has_profiles and schedule.problem.domain.dimension < 2
    may_be_a_wave = long_enough and not (orbit.uniform if orbit else uniform) and not (is_pinned or period)
    cycle = section.cycle if section else None
    if may_be_a_wave and (wave := find_rigid_motion(window, schedule.problem.domain, schedule.tolerance, cycle)):
        return wave
    if orbit:
        return orbit
    if section is None:
        return Finding("unsettled", uniform)
    if section.is_stationary and find_torus(window, schedule.tolerance):
        return Finding("quasi-periodic", uniform, cycle=section.cycle)
    # Of a long run with many steps in a cycle, too few cycles are kept to compare early with late.
    long_since_begun = window.begin > 0.75 * window.end
    if (section.is_stationary or long_since_begun) and is_sensitive(window, run, section.cycle):
        return Finding("irregular", uniform, cycle=section.cycle)
    return Finding("unsettled", uniform, cycle=section.cycle, recurrent=section.is_stationary)
