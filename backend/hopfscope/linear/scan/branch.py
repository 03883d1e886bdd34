"""The branch of steady states that a scan follows."""

from collections.abc import Iterator

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Axis, Floats
from hopfscope.core.work import Work
from hopfscope.linear.critical.arclength import BORDER, CLOSED, FULL, STALLED, UNBOUNDED, VANISHED, Course
from hopfscope.linear.critical.axis_search import at_zero
from hopfscope.linear.critical.events import Event
from hopfscope.linear.critical.family import UNIFORM, Family
from hopfscope.linear.critical.path import Path
from hopfscope.linear.critical.track import Track, follow, trimmed, vanishing
from hopfscope.linear.scan.types import BranchStop
from hopfscope.linear.states.choice import AbsentState, choose_state
from hopfscope.linear.states.field import state_field

STOPS: dict[int, BranchStop] = {
    BORDER: "range",
    VANISHED: "extinction",
    CLOSED: "closed",
    UNBOUNDED: "unbounded",
    STALLED: "failed",
    FULL: "failed",
}
SENTENCES: dict[BranchStop, str] = {
    "range": "The branch reaches an end of the range.",
    "extinction": "A density reaches zero.",
    "closed": "The branch closes on itself.",
    "unbounded": "The state runs off while the parameter stands still.",
    "failed": "The state could not be followed any further: its equations become singular or undefined.",
}

_LONGEST_STEP = 1 / 16
_SINGULAR_END = 1e-5
_PROBES = 1001
_STANDING, _CLEARLY_APART = 1e-11, 1e-6


def branch_through(family: Family, point: Floats, work: Work) -> Track | None:
    """The branch through (share, state), both ways. None if the state is degenerate and leads nowhere."""
    equations = family.equations([], point, family.sizes(point))
    course = Course(np.zeros(1), np.ones(1), _LONGEST_STEP, sag=1.0, reach=1e-9)
    track = follow(equations, course, point, _LONGEST_STEP / 3.1, work)
    if track is None or np.ptp(track.points[:, 0]) <= 1e-8:
        return None
    margins = np.minimum(track.points[:, 0], 1 - track.points[:, 0])
    return trimmed(track, margins > _SINGULAR_END, int(np.argmax(margins)))


def _starts(family: Family) -> Iterator[Floats]:
    """The state at the start of the range; then, as that is often a degenerate place, states further on."""
    for share in (0.0, 1e-4):
        try:
            yield np.concatenate([[share], choose_state(family.setting_at(np.array([share])))])
        except Refusal:
            continue
    line = Axis(**family.ranges[0].model_dump(exclude={"points"}), points=_PROBES)
    # A wave number axis varies no parameter, and so makes the plane of a field a line.
    field = state_field(family.setting, line, Axis(name="wavenumber", start=0, end=1, points=2))
    states = field.at(line.values(), np.ones(_PROBES))
    present = np.flatnonzero(~np.isnan(states[:, 0]))
    for i in present[[*range(min(3, len(present))), *range(3, len(present), 100)]]:
        yield np.concatenate([[i / (_PROBES - 1)], states[i]])


def first_branch(family: Family, work: Work) -> Track:
    """The branch of the state that is meant at the start of the range, or where one first exists."""
    for point in _starts(family):
        work.check()
        if (track := branch_through(family, point, work)) is not None:
            return track
    span, name = family.ranges[0], family.names[0]
    try:
        choose_state(family.setting_at(np.array([0.5])))
    except AbsentState as absent:
        raise AbsentState(
            f"There is no state to follow for {name} from {span.start:g} to {span.end:g}. "
            f"At {name} = {span.at(0.5):g}: {absent.detail}",
            **absent.fields,
        ) from None
    raise Refusal(
        f"The steady state cannot be followed in {name}: it is degenerate, or the equations have no derivative there. "
        "Choose another with `equilibrium`."
    )


def last_moving(path: Path) -> tuple[int, int]:
    """The first and the last piece whose middle lies at another value of the parameter than that end of the path.

    Where a density dies out like a high root of the parameter's distance, as in Mackey and Glass's equation, the
    parameter stands still on the pieces beyond, and the root that is about to cross is lost in rounding there.
    """
    shares = path.points[:, path.points.shape[1] // 2, 0]
    first, last = (np.abs(shares - end) > _CLEARLY_APART for end in (path.points[0, 0, 0], path.points[-1, -1, 0]))
    return int(np.argmax(first)), len(shares) - 1 - int(np.argmax(last[::-1]))


def is_part_of(event: Event, deaths: list[Event]) -> bool:
    """Whether the event is the root of one of these extinctions, changing sign through rounding as it fades."""
    real = event.block == UNIFORM and event.omega == 0
    return real and any(abs(event.point[0] - death.point[0]) <= _STANDING for death in deaths)


def extinctions(path: Path) -> list[Event]:
    """The transcritical points at which the path ends, because a density reaches zero."""
    family, events = path.family, []
    for end, (piece, node) in zip(path.track.ends, ((0, 0), (-1, -1)), strict=True):
        if end != VANISHED:
            continue
        # One Newton step from 0 tells on which side the root lies that is about to cross.
        value = np.empty(1, dtype=np.complex128)
        read = last_moving(path)[node]
        matrices, delays = family.matrices(path.outputs[read], UNIFORM)
        place = 1.0 + node if read == piece % len(path.points) else 0.5
        at_zero(matrices, delays, path.rates[read], family.zero_roots(UNIFORM), np.array([place]), value)
        gained = 1 if value[0].real * value[0].imag > 0 else -1
        position = float(len(path.points)) if node else 0.0
        events.append(Event(UNIFORM, position, 0.0, gained if node else -gained, path.points[piece, node]))
    return events


def limit_point(path: Path, event: Event) -> Floats:
    """Where the densities that vanish at an end of the path are exactly zero."""
    last, before = path.track.points[[0, 1] if event.position == 0 else [-1, -2]]
    fading = vanishing(path.track.equations, last, before)
    first = np.flatnonzero(fading)[0]
    return np.where(fading, 0, last + (last - before) * last[first] / (before[first] - last[first]))
