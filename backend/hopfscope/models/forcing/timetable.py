"""The times at which something happens in some expressions of t, found from their form before any run.

A function can jump, or make a pulse, only where its argument passes through 0 or turns round. Those times are the
`landmarks`. They are found from the inside out, so that those of an argument bracket those of the function around it.
What holds no sine is searched once, at times that are evenly spaced in their logarithm, so that no unit of time is
preferred. What holds one is searched stretch by stretch, at a spacing that follows the fastest phase.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, ZERO, Expr, evaluate, variables
from hopfscope.expressions.keys import T
from hopfscope.expressions.kinks import KINKED_OPERATIONS
from hopfscope.expressions.timing import bending_nodes, nodes_above, timed_nodes

OSCILLATING_OPERATIONS = ("sin", "cos", "tan", "besselj")
EVERY_SCALE = np.logspace(-30, 30, 961)
JUMP_MARGIN = 4e-14
"""A jump is put this fraction of its time early, so that the equations there are surely those before it. The shortest
step is longer, and so is surely past it."""
_SAME_TIME = 1e-12
"""Landmarks that are closer than this fraction are one."""
_TURNS, _SAMPLES_PER_TURN = 64, 16
"""A stretch lasts about the first number of turns of the fastest phase. No step is longer than the samples' spacing."""
_LEAST_STRETCH = 1e-6
"""It lasts at least this fraction of the time so far, even where a phase runs off to infinity."""
_HALVINGS = 54
_SHARP = 0.3
"""A landmark needs a stop if some function changes by this fraction of its range between it and the next sample."""


class Landmarks(NamedTuple):
    jumps: Floats
    """The times at which the expressions, or their slopes, jump at every place and in every state."""
    others: Floats


class TimeStretch(NamedTuple):
    start: float
    end: float
    longest_step: float
    landmarks: Landmarks
    """Without those that steps of that length cannot miss."""


def apart(times: Floats, others: Floats | None = None) -> Floats:
    """The times in ascending order, without any that only repeats the one before it or one of the sorted `others`."""
    times = np.sort(times)
    times = times[np.diff(times, prepend=-np.inf) > _SAME_TIME * np.abs(times)]
    if others is None:
        return times
    margin = _SAME_TIME * np.abs(times)
    return times[np.searchsorted(others, times - margin) == np.searchsorted(others, times + margin)]


class Timetable:
    """That of some `roots` whose parameters are numbers. `samples` has a few values of each other variable."""

    def __init__(self, roots: Sequence[Expr], samples: Mapping[Any, Floats]) -> None:
        self._samples, self._rows = samples, max(map(len, samples.values()), default=1)
        timed, self._bending = timed_nodes(roots), bending_nodes(roots)
        waves = [node for node in self._bending if node.op in OSCILLATING_OPERATIONS]
        self.oscillating = nodes_above(roots, set(waves).__contains__)
        self._phase_rates = directional([wave.args[-1] for wave in waves], {T: ONE})
        self._distances: dict[Expr, bool] = {}
        """The expressions whose zeros are landmarks, the inner ones first, each with whether it makes a jump."""
        for node in timed:
            for argument in self._arguments(node, timed) if node in self._bending else ():
                self._distances.setdefault(directional([argument], {T: ONE})[0], False)
                is_jump = node.op in KINKED_OPERATIONS and variables([argument]) == [T]
                self._distances[argument] = self._distances.get(argument, False) or is_jump
            if node.op in ("mul", "div") and all(operand in timed for operand in node.args):
                self._distances.setdefault(directional([node], {T: ONE})[0], False)
        self._repeating = nodes_above(self._distances, lambda n: n.op in OSCILLATING_OPERATIONS and T in variables([n]))
        self._stretches: list[TimeStretch] = []

    @staticmethod
    def _arguments(node: Expr, timed: Mapping[Expr, None]) -> list[Expr]:
        if node.op in ("min", "max"):
            return [node.args[0] - node.args[1]]
        return [operand for operand in node.args[node.op == "div" :] if operand in timed]

    def values(self, expressions: Sequence[Expr], times: Floats) -> Floats:
        """values[expression, sample, time]"""
        known = {key: column[:, None] for key, column in self._samples.items()} | {T: times}
        shape = (self._rows, len(times))
        return np.reshape([np.broadcast_to(value, shape) for value in evaluate(expressions, known)], (-1, *shape))

    def _zeros(self, distance: Expr, times: Floats) -> Floats:
        """The last times at which the distance has the sign that it had at the sample before."""
        values = self.values([distance], times)[0, : 1 if variables([distance]) == [T] else None]
        is_above, is_defined = values >= 0, ~np.isnan(values)
        rows, before = np.nonzero((is_above[:, 1:] != is_above[:, :-1]) & is_defined[:, 1:] & is_defined[:, :-1])
        low, high, side = times[before], times[before + 1], is_above[rows, before]
        known = {key: column[rows] for key, column in self._samples.items()}
        for _ in range(_HALVINGS if len(rows) else 0):
            middle = (low + high) / 2
            is_early = (evaluate([distance], known | {T: middle})[0] >= 0) == side
            low, high = np.where(is_early, middle, low), np.where(is_early, high, middle)
        return low

    def landmarks_among(self, times: Floats, repeating: bool | None = None) -> Landmarks:
        """Those between these ascending times: of the distances that hold a sine, of those that do not, or of all."""
        found: dict[bool, list[Floats]] = {True: [np.zeros(0)], False: [np.zeros(0)]}
        for distance, is_jump in self._distances.items():
            if distance is not ZERO and distance.op != "constant" and repeating in (None, distance in self._repeating):
                zeros = self._zeros(distance, times)
                found[is_jump].append(zeros - is_jump * JUMP_MARGIN * np.abs(zeros))
                times = np.union1d(
                    times, np.append(zeros, zeros + JUMP_MARGIN * np.abs(zeros)).clip(times[0], times[-1])
                )
        jumps = apart(np.concatenate(found[True]))
        return Landmarks(jumps, apart(np.concatenate(found[False]), jumps))

    @cached_property
    def singular(self) -> Landmarks:
        """The landmarks that do not come again."""
        return self.landmarks_among(EVERY_SCALE, repeating=False)

    @cached_property
    def every_scale(self) -> Floats:
        """Times of all sizes, with those landmarks and the moments just after their jumps."""
        jumps, others = self.singular
        return np.unique(np.concatenate([EVERY_SCALE, others, jumps, jumps * (1 + 2 * JUMP_MARGIN)]))

    def stretch(self, index: int) -> TimeStretch:
        """The stretches follow each other from t = 0."""
        while len(self._stretches) <= index:
            self._stretches.append(self._stretch_from(self._stretches[-1].end if self._stretches else 0.0))
        return self._stretches[index]

    def _stretch_from(self, start: float) -> TimeStretch:
        spans = np.union1d(EVERY_SCALE, self.every_scale - start)
        spans = spans[spans > _LEAST_STRETCH * start]
        rates = np.nan_to_num(np.abs(self.values(self._phase_rates, start + spans)), posinf=0)
        rates = np.maximum.accumulate(rates.max(axis=(0, 1), initial=0))
        last = max(int(np.count_nonzero(rates <= 2 * np.pi * _TURNS / spans)) - 1, 0)
        end = start + spans[last] if rates.any() else np.inf
        jumps, others = (times[(times > start) & (times <= end)] for times in self.singular)
        if not rates[last]:
            return TimeStretch(start, end, np.inf, Landmarks(jumps, others))
        even = np.linspace(start, end, _TURNS * _SAMPLES_PER_TURN + 1)
        within = self.every_scale[(self.every_scale > start) & (self.every_scale < end)]
        more = self.landmarks_among(np.union1d(even, within), repeating=True)
        jumps = apart(np.append(jumps, more.jumps[more.jumps > EVERY_SCALE[0]]))
        others = apart(np.append(others, self._sharp(more.others, even)), jumps)
        return TimeStretch(start, end, 2 * np.pi / (_SAMPLES_PER_TURN * rates[last]), Landmarks(jumps, others))

    def _sharp(self, landmarks: Floats, even: Floats) -> Floats:
        """Those at which some smooth function differs much from what it is a sample earlier or later."""
        if not len(landmarks):
            return landmarks
        smooth, spacing = [node for node in self._bending if node.op not in KINKED_OPERATIONS], even[1] - even[0]
        there, before, after = (self.values(smooth, landmarks + shift) for shift in (0, -spacing, spacing))
        with np.errstate(all="ignore"):
            ranges = np.ptp(np.concatenate([there, self.values(smooth, even)], axis=2), axis=2, keepdims=True)
            is_gentle = np.maximum(np.abs(there - before), np.abs(there - after)) <= _SHARP * ranges
        return landmarks[~is_gentle.all(axis=(0, 1))]
