"""The analysis `crossings`: where a root can lie on the imaginary axis for some value of one or two delays."""

from typing import Annotated

from pydantic import Field

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Record, Result, Unresolved
from hopfscope.core.work import Work
from hopfscope.expressions.expression import variables
from hopfscope.models.linearisation import linearise
from hopfscope.models.request import ModelRequest
from hopfscope.models.units import RATE, Mode, Rate, SpeciesValues
from hopfscope.roots.frequencies import united
from hopfscope.roots.phases import phases
from hopfscope.spectrum.crossings import find_crossings
from hopfscope.states.choice import choose_state

_HELD_NOTE = (
    "The state or the coefficients depend on {0}, and are held at their present values. `scan` along {0} gives the "
    "true bifurcations."
)
_KERNEL_NOTE = "A kernel couples the modes: a frequency is listed under the strongest mode of its eigenfunction."


class CrossingsRequest(ModelRequest):
    delays: list[str] = Field(min_length=1, max_length=2, description="One or two parameters that are delays.")


class CriticalDelays(Record):
    """With one delay: iω is a root where the delay is first + j·period, j = 0, 1, …"""

    omega: Rate
    first: float
    period: float
    change: int = Field(
        description="The change in unstable roots there as the delay rises: 2, −2 or 0, times the mode's multiplicity."
    )


class ModeCrossings(Record):
    mode: Mode
    frequencies: Annotated[list[tuple[float, float]], RATE] = Field(
        description="Intervals, ascending; with one delay, low = high."
    )
    critical_delays: list[CriticalDelays] = Field(default_factory=list)


class CrossingsResult(Result):
    state: SpeciesValues
    delays: list[str]
    modes: list[ModeCrossings] = Field(description="Every mode that can cross, and at least modes 0 to 2.")
    stable_for_all_delays: bool
    stable_without_delay: bool = Field(description="With these delays at zero, the coefficients held as they are.")
    note: str = ""


def crossing_set(request: CrossingsRequest, work: Work) -> CrossingsResult:
    """The ω > 0 with det Δ(iω) = 0 for some value of the chosen delays, the coefficients held as they are."""
    problem = request.problem().checked()
    names = [problem.model.parameters[problem.index(name)] for name in request.delays]
    if len(set(names)) < len(names):
        raise Refusal(f"`delays` names {names[0]} twice. Give one delay, or two different ones.")
    free = phases(problem, names)
    state = choose_state(problem)
    found, linearisation = find_crossings(problem, state, free, work), linearise(problem.model)
    used = variables([*linearisation.entries, *problem.model.kinetics])
    notes = [_HELD_NOTE.format(name) for name in names if name in used] + [_KERNEL_NOTE] * linearisation.couples_modes

    def times(mode: int) -> int:
        return int(problem.domain.multiplicity(mode))

    return CrossingsResult(
        state=problem.model.by_species(state),
        delays=names,
        modes=[
            ModeCrossings(
                mode=mode,
                frequencies=united(found.intervals[mode]),
                critical_delays=[
                    CriticalDelays(omega=omega, first=first, period=period, change=change * times(mode))
                    for omega, first, period, change in found.series[mode]
                ],
            )
            for mode in sorted({*found.modes, *range(3 if problem.domain.has_space else 1)})
        ],
        stable_for_all_delays=found.stable_for_all_delays,
        stable_without_delay=found.stable_without_delay,
        note=" ".join(notes),
        unresolved=[Unresolved(reason=reason) for reason in found.doubts],
    )
