"""The course of a sharp orbit: each mode as a table over the period, where a short series in time would not hold it."""

from typing import TypeAlias

import numpy as np
from scipy.interpolate import CubicSpline

from hopfscope.core.schema import Floats, Integers

Course: TypeAlias = list[tuple[int, list[float]]]
"""Each mode with its coefficient at each phase."""

_MOST_MODES, _SMALLEST_MODE = 40, 3e-4
"""A picture needs no more modes than this, and none that stays below this fraction of the largest swing."""
_DIGITS = 6
"""The coefficients keep so many digits of that swing."""
_LONGEST_TERM = 44
"""A corner of a broken line takes at most so many characters."""
_CLOSE_ENOUGH = 1e-4
"""A broken line needs no corner where it is within this fraction of the swing."""


def course_phases(knots: Floats) -> Floats:
    """The knots of an orbit and the points between them, without the last, which is the first again."""
    return np.interp(np.arange(2 * len(knots) - 2) / 2, np.arange(len(knots)), knots).round(12)


def course_of(modes: Integers, values: Floats, logarithmic: bool) -> Course:
    """The table of values[phase, mode], of which the first mode is the uniform one."""
    sizes = np.append(np.ptp(values[:, 0]), np.abs(values[:, 1:]).max(axis=0))
    swing = min(sizes.max(), 1.0) if logarithmic else sizes.max()
    order = 1 + np.argsort(-sizes[1:])[: min(_MOST_MODES, int((sizes[1:] > _SMALLEST_MODE * swing).sum()))]
    rounded = values.round(_DIGITS - int(np.log10(swing))) if swing else values
    return [(int(modes[j]), rounded[:, j].tolist()) for j in [0, *order]]


def course_at(course: Course, phases: list[float], at: Floats) -> Floats:
    """The coefficients [time, mode] at any phases, from the periodic cubic spline through the table."""
    values = np.array([[*column, column[0]] for _, column in course]).T
    return np.asarray(CubicSpline([*phases, 1.0], values, bc_type="periodic")(at))


def course_texts(course: Course, phases: list[float], period: float, memory: float, room: float) -> list[str]:
    """Each mode from t = −memory to 0 as a broken line, with as many corners as that many characters allow."""
    turns = np.arange(-np.ceil(memory / period), 1)[:, None]
    times = period * (course_phases(np.append(phases, 1.0)) + turns).ravel()
    times = np.unique([-memory, *times[(-memory < times) & (times < 0)], 0.0])
    values, corners = course_at(course, phases, times / period), sorted({0, len(times) - 1})
    while len(corners) * len(course) * _LONGEST_TERM < room:
        lines = np.transpose([np.interp(times, times[corners], column[corners]) for column in values.T])
        misses = np.abs(values - lines).max(axis=1)
        if misses.max() <= _CLOSE_ENOUGH * np.ptp(values, axis=0).max():
            break
        corners = sorted([*corners, int(misses.argmax())])
    slopes = np.diff(values[corners], axis=0) / np.diff(times[corners])[:, None]
    bends = slopes - np.vstack([slopes[1:], np.zeros(len(course))])[: len(slopes)]
    return [
        f"{last:.8g}"
        + "".join(f"{b:+.11g}*min(t+{abs(at):.11g},0)" for b, at in zip(own, times[corners[1:]], strict=True))
        for last, own in zip(values[-1], bends.T, strict=True)
    ]
