"""What a forcing comes to in the long run, and its period.

Every function of t that tends to a limit is replaced by that limit. If no t is left, the forcing ends. If each t that
is left stands in a phase that grows at a constant rate, the forcing oscillates, and it is periodic if those rates are
in whole ratios. Their common period is then divided as far as the equations still repeat, as for sin(t)².
"""

import math
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.expressions.expression import ZERO, Expr, constant, evaluate, ordered, substitute, variable, variables
from hopfscope.expressions.keys import T
from hopfscope.expressions.timing import bending_nodes, input_nodes, timed_nodes, with_nodes
from hopfscope.models.boundary import point_of
from hopfscope.models.forcing.timetable import Timetable
from hopfscope.models.model import Model
from hopfscope.numerics.generic import GENERIC_FRACTION
from hopfscope.numerics.tolerances import SUM_ROUNDING

_ROWS = 5
"""What also depends on the place or on the state is examined at this many of them."""
_LAST_VALUES, _CONVERGED = 8, 1e-9
"""A function has a limit if so many of its last values agree to this fraction of its change."""
_OVER = 1e-3
"""It has come to that limit once it stays within this fraction."""
_LARGEST_DENOMINATOR, _WHOLE = 64, 1e-9
"""Two rates are in a whole ratio if it is such a fraction, to within this."""
_DIVISORS = (2, 2, 2, 3, 3, 5, 7)
_REPEATS = 1e-7
"""The equations repeat if they differ by less than this fraction of their change in time."""
_BETWEEN = (np.arange(16) + GENERIC_FRACTION) / 16
_ZOOM = np.linspace(0, 1, 257)


class LongRun(Enum):
    CONSTANT = auto()
    PERIODIC = auto()
    QUASI_PERIODIC = auto()
    DRIFTING = auto()
    """It neither ends nor comes again, as in a ramp or a chirp."""


def _phase_rates(roots: Sequence[Expr]) -> list[float] | None:
    """The angular frequencies of all the sines, or None if the time also acts in another way."""
    slopes: dict[Expr, float] = {}
    rates = []
    for node in timed_nodes(roots):
        own = [slopes.get(operand, 0.0) for operand in node.args]
        numbers = [operand.value for operand in node.args[node.op == "div" :] if operand.op == "constant"]
        if not node.args:
            slopes[node] = 1.0
        elif node.op in ("add", "sub", "neg"):
            slopes[node] = own[0] * (node.op != "neg") + (own[-1] if node.op == "add" else -own[-1])
        elif node.op in ("mul", "div") and numbers and numbers[0]:
            slopes[node] = sum(own) * numbers[0] ** (1 if node.op == "mul" else -1)
        elif node.op in ("sin", "cos", "tan"):
            rates += [abs(own[0])] * bool(own[0])
        elif any(own):
            return None
    return None if any(slopes.get(root) for root in roots) or not np.isfinite(rates).all() else rates


def _common_period(rates: Sequence[float]) -> float | None:
    slowest, turns = min(rates), 1
    for rate in rates:
        ratio = Fraction(rate / slowest).limit_denominator(_LARGEST_DENOMINATOR)
        if abs(ratio - rate / slowest) > _WHOLE * min(float(ratio), _LARGEST_DENOMINATOR):
            return None
        turns = math.lcm(turns, ratio.denominator)
    return 2 * math.pi * turns / slowest


def _between(marks: Floats) -> Floats:
    return (marks[:-1, None] + np.diff(marks)[:, None] * _BETWEEN).ravel()


def _probes(timetable: Timetable, span: float) -> Floats:
    """Times in the first `span` that show every pulse, and lie on no jump."""
    jumps, others = (times[times < span] for times in timetable.stretch(0).landmarks)
    return np.concatenate([_between(np.unique([0, span, *jumps, *others])), others, span * _between(_ZOOM[::64])])


class Forcing:
    """That of a model at some values of its parameters."""

    def __init__(self, model: Model, named: Mapping[str, float]) -> None:
        roots = substitute(model.expressions, {name: constant(value) for name, value in named.items()})
        timed = timed_nodes(roots)
        self._roots = [root for root in dict.fromkeys(roots) if root in timed]
        random, keys = np.random.default_rng(0), [key for key in variables(self._roots) if key != T]
        self._samples: dict[Any, Floats] = {key: random.uniform(0.3, 1.5, _ROWS) for key in keys}
        if model.has_space:
            point = point_of(model.domain, variable(0), variable(1))
            along = (np.arange(_ROWS) + GENERIC_FRACTION) / _ROWS
            places = evaluate([*point.values()], {**named, 0: along, 1: np.roll(along, 2)})
            self._samples |= dict(zip(point, places, strict=True))
        self.timetable = Timetable(self._roots, self._samples)

    def _limit(self, node: Expr) -> tuple[Expr, float] | None:
        """What a function tends to, if anything, and the time by which it has come to that."""
        times = self.timetable.every_scale
        values = self.timetable.values([node], times)[0]
        is_finite = np.isfinite(values).all(axis=0)
        times, values = times[is_finite], values[:, is_finite]
        if len(times) <= _LAST_VALUES:
            return None
        limit = values[:, -1:]
        gaps = np.abs(values / 2 - limit / 2).max(axis=0)
        change = gaps.max()
        if gaps[-_LAST_VALUES:].max() > _CONVERGED * change:
            return None
        is_zero = np.abs(limit).max() <= _CONVERGED * change
        final = ZERO if is_zero else substitute([node], {T: constant(times[-1])})[0]
        for _ in range(3 if change else 0):
            last = min(np.flatnonzero(gaps > _OVER * change).max(initial=0), len(times) - 2)
            times = times[last] + (times[last + 1] - times[last]) * _ZOOM
            gaps = np.abs(self.timetable.values([node], times)[0] / 2 - limit / 2).max(axis=0)
        return final, float(times[0]) if change else 0.0

    @cached_property
    def _eventually(self) -> tuple[list[Expr], float]:
        timed, of_state, bending = timed_nodes(self._roots), input_nodes(self._roots), set(bending_nodes(self._roots))
        reached, limits = set(self._roots), dict[Expr, tuple[Expr, float]]()
        for node in (node for node in reversed(ordered(self._roots)) if node in reached and node in timed):
            is_envelope = node not in self.timetable.oscillating and (node in bending or node not in of_state)
            if is_envelope and (limit := self._limit(node)):
                limits[node] = limit
            else:
                reached.update(node.args)
        final = with_nodes(self._roots, {node: limit for node, (limit, _) in limits.items()})
        return final, max((time for _, time in limits.values()), default=0.0)

    @property
    def onset(self) -> float:
        """The time from which it is as in the long run: its last step has been taken, and its last pulse is over."""
        return self._eventually[1]

    @cached_property
    def _rates(self) -> list[float] | None:
        return _phase_rates(self._eventually[0])

    @cached_property
    def _final_timetable(self) -> Timetable:
        final = self._eventually[0]
        return self.timetable if final == self._roots else Timetable(final, self._samples)

    @property
    def long_run(self) -> LongRun:
        if not self._rates:
            return LongRun.DRIFTING if self._rates is None else LongRun.CONSTANT
        return LongRun.PERIODIC if self.period else LongRun.QUASI_PERIODIC

    @property
    def slowest_period(self) -> float:
        """The period, or else that of its slowest sine, or 0 if it does not oscillate."""
        return self.period or (2 * math.pi / min(self._rates) if self._rates else 0.0)

    @cached_property
    def period(self) -> float | None:
        if not self._rates or (period := _common_period(self._rates)) is None:
            return None
        times = _probes(self._final_timetable, period)
        for divisor in _DIVISORS:
            period /= divisor if self._repeats(times, period / divisor, _REPEATS) else 1
        return period

    def _repeats(self, times: Floats, shift: float, tolerance: float) -> bool:
        now, later = (
            np.nan_to_num(self._final_timetable.values(self._eventually[0], own), posinf=0, neginf=0)
            for own in (times, times + shift)
        )
        changes = np.ptp(now, axis=2)
        allowed = tolerance * changes + np.minimum(SUM_ROUNDING * np.abs(now).max(axis=2), changes / 2)
        return bool(changes.any() and (np.abs(later - now).max(axis=2) <= allowed).all())

    def nearly_repeats_after(self, period: float, tolerance: float) -> bool:
        """Whether it differs from itself a period later by less than this fraction of its change."""
        return self._repeats(self.onset + _probes(self._final_timetable, period), period, tolerance)

    @cached_property
    def cycle_jumps(self) -> Floats:
        """The times at which a periodic forcing, or its slope, jumps in its first period."""
        assert self.period
        jumps, index = np.zeros(0), 0
        while (stretch := self._final_timetable.stretch(index)).start <= self.period:
            jumps, index = np.append(jumps, stretch.landmarks.jumps), index + 1
        return jumps[jumps <= self.period]

    @cached_property
    def _telling(self) -> list[Floats]:
        jumps, others = (times[times <= self.onset] for times in self.timetable.singular)
        groups = [np.append(_between(np.unique([0, *jumps, *others, 2 * self.onset])), others)] if self.onset else []
        if span := self.slowest_period:
            groups.append(span * math.ceil(self.onset / span) + _probes(self._final_timetable, span))
        return groups or [np.zeros(1)]

    def telling_times(self, count: int, far_too: bool = False) -> Floats:
        """Times that between them show all that it does. Only with `far_too` do they follow a ramp without end."""
        groups, random = [*self._telling], np.random.default_rng(0)
        groups += [self.timetable.every_scale] * (far_too and self.long_run is LongRun.DRIFTING)
        return np.column_stack([np.resize(random.permutation(group), count) for group in groups]).ravel()[:count]


@lru_cache(maxsize=64)
def _forcing(model: Model, named: tuple[tuple[str, float], ...]) -> Forcing:
    return Forcing(model, dict(named))


def forcing_at(model: Model, named: Mapping[str, float]) -> Forcing:
    return _forcing(model, tuple(named.items()))


def sample_times(model: Model, named: Mapping[str, float], count: int, far_too: bool = True) -> dict[str, Floats]:
    """The values of the time with which to try the equations at `count` samples, if they hold it."""
    return {T: forcing_at(model, named).telling_times(count, far_too)} if model.is_forced else {}
