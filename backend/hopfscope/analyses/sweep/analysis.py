"""The `sweep` analysis: a run at each value of a parameter, each from the end of the one before.

To share such a chain among workers, it is cut into stretches. Each starts afresh one value early, on the guess that
this leads to the attractor on which the chain arrives there. The guess is checked when the stretches are joined. Where
it was wrong, the chain itself is carried on, value by value, until it meets the stretch. So a guess saves time, but
does not decide the branch. The stretches depend on the request alone, and so the answer does too.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from hopfscope.analyses.sweep.carrying import Handover
from hopfscope.analyses.sweep.schema import SweepRequest, SweepResult
from hopfscope.analyses.sweep.visits import Visit, visit
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Unresolved
from hopfscope.core.work import Payload, Stages, Work
from hopfscope.models.initial import InitialValues
from hopfscope.models.laws import linear_laws
from hopfscope.outcomes.patterns import same_solution
from hopfscope.runs.records import Pattern
from hopfscope.runs.schedule import check_duration

_MOST_STRETCHES, _SHORTEST_STRETCH = 16, 6
"""Each stretch costs one run more, so they are few, and not short."""
_SURELY_SAME, _SURELY_OTHER = 0.1, 0.3
"""The extremes of a finite stretch of chaos scatter. Within the first fraction of the range two such runs count as one
attractor, and beyond the second as two."""


def _plan(request: SweepRequest, work: Work) -> list[Payload]:
    """A part is the first run of a stretch and the one after its last. Conserved totals must be carried all the way."""
    problem, span, count = request.problem(), request.vary, len(request.itinerary())
    check_duration(problem, request.t_end)
    if request.initial:
        InitialValues(problem.model, request.initial)
    for end in (span.start, span.end):
        problem.changed({span.name: end}).checked()
    if not request.afresh and linear_laws(problem, [problem.index(span.name)]).count:
        return [[0, count]]
    length = max(math.ceil(count / _MOST_STRETCHES), 1 if request.afresh else _SHORTEST_STRETCH)
    return [[first, min(first + length, count)] for first in range(0, count, length)]


def _chain(
    request: SweepRequest, runs: range, handover: Handover | None, work: Work, lead_in: bool = False
) -> Iterator[tuple[Visit, Handover | None]]:
    """These runs, one after another. With `lead_in` the first only leads to the others."""
    problem, itinerary, name = request.problem(), request.itinerary(), request.vary.name
    for done, run in enumerate(runs):
        value, following = itinerary[run][0], itinerary[min(run + 1, len(itinerary) - 1)][0]
        try:
            memory = problem.changed({name: following}).delays.memory
        except Refusal:
            memory = 0.0
        work.report(done / len(runs), f"{name} = {value:.5g}")
        found, handover = visit(request, value, handover, memory, _Quiet(work), measured=done > 0 or not lead_in)
        yield found, handover


class _Quiet(Work):
    """The same work, without the progress of a single run."""

    def __init__(self, whole: Work) -> None:
        self._whole = whole

    def check(self) -> None:
        self._whole.check()


def _compute(request: SweepRequest, part: Payload, work: Work) -> Payload:
    first, end = part
    lead_in, visits, last = first > 0 and not request.afresh, [], None
    for found, handover in _chain(request, range(first - lead_in, end), None, work, lead_in):
        visits.append(found)
        last = handover
        if end - first == len(request.itinerary()):
            work.preview(partial(_answer, request, visits))
    dumped = [found.model_dump() for found in visits]
    return {"guess": dumped[0] if lead_in else None, "visits": dumped[lead_in:], "end": last and last.payload()}


def _is_alike(request: SweepRequest, value: float, a: Pattern, b: Pattern, scatter: float) -> bool:
    """Whether two settled runs at this value are on one attractor, as far as their extremes can tell."""
    if not same_solution(a, b, request.problem().changed({request.vary.name: value}).domain):
        return False
    return a.type not in ("irregular", "quasi-periodic") or all(
        max(abs(a.min[name] - b.min[name]), abs(a.max[name] - b.max[name])) <= scatter * (a.max[name] - a.min[name])
        for name in a.max.keys() - (set(a.vanishing) & set(b.vanishing))
    )


def _settled_pattern(found: Visit | None) -> Pattern | None:
    return found.pattern if found and found.pattern and found.pattern.type != "unsettled" else None


def _have_met(request: SweepRequest, run: int, chain: Visit, guess: Visit) -> bool:
    a, b = _settled_pattern(chain), _settled_pattern(guess)
    return bool(a and b and _is_alike(request, request.itinerary()[run][0], a, b, _SURELY_SAME))


def _hysteresis(request: SweepRequest, visits: Sequence[Visit | None]) -> list[tuple[float, float]]:
    """A value at which either run is unsettled neither begins nor ends a stretch."""
    if request.direction != "both":
        return []
    verdicts = []
    for run, (value, _) in enumerate(request.itinerary()[: request.vary.points]):
        there, back = _settled_pattern(visits[run]), _settled_pattern(visits[-1 - run])
        if there and back:
            verdicts.append((value, not _is_alike(request, value, there, back, _SURELY_OTHER)))
    stretches = ([value for value, _ in own] for differs, own in groupby(sorted(verdicts), lambda v: v[1]) if differs)
    return [(values[0], values[-1]) for values in stretches]


def _unresolved(request: SweepRequest, name: str, visits: Sequence[Visit | None]) -> list[Unresolved]:
    """One entry for each reason and each stretch of consecutive runs that share it."""
    itinerary, runs, entries = request.itinerary(), defaultdict(list), []
    for run, found in enumerate(visits):
        for reason in found.doubts if found else ():
            runs[reason].append(run)
    for reason, own in runs.items():
        for _, stretch in groupby(enumerate(own), lambda pair: pair[1] - pair[0]):
            values = [itinerary[run][0] for _, run in stretch]
            entries.append(Unresolved(reason=reason, region={name: (min(values), max(values))}))
    return entries


def _answer(request: SweepRequest, done: Sequence[Visit | None]) -> SweepResult:
    problem, (values, directions) = request.problem(), zip(*request.itinerary(), strict=True)
    name, visits = problem.model.parameters[problem.index(request.vary.name)], [*done]
    visits += [None] * (len(values) - len(done))
    return SweepResult(
        parameter=name,
        value=np.array(values),
        direction=list(directions),
        maxima={
            species: [found.maxima[i] if found else np.empty(0) for found in visits]
            for i, species in enumerate(problem.model.species)
        },
        lyapunov=np.array([found.lyapunov if found else np.nan for found in visits]),
        lyapunov_error=np.array([found.error if found else np.nan for found in visits]),
        pattern=[found.pattern if found else None for found in visits],
        hysteresis=_hysteresis(request, visits),
        unresolved=_unresolved(request, name, visits),
    )


def _as_guessed(parts: Sequence[Payload], outcomes: Sequence[Payload | None]) -> list[Visit | None]:
    return [
        Visit.model_validate(outcome["visits"][k]) if outcome else None
        for (first, end), outcome in zip(parts, outcomes, strict=True)
        for k in range(end - first)
    ]


def _so_far(request: SweepRequest, parts: Sequence[Payload], outcomes: Sequence[Payload | None]) -> SweepResult:
    return _answer(request, _as_guessed(parts, outcomes))


def _combine(request: SweepRequest, parts: Sequence[Payload], outcomes: Sequence[Payload], work: Work) -> SweepResult:
    visits, problem = [found for found in _as_guessed(parts, outcomes) if found], request.problem()
    handover: Handover | None = None
    for (first, end), outcome in zip(parts, outcomes, strict=True):
        guess = outcome["guess"] and Visit.model_validate(outcome["guess"])
        has_met = not guess or _have_met(request, first - 1, visits[first - 1], guess)
        runs = range(first, first if has_met else end)
        chain = _chain(request, runs, handover, work.portion(first / len(visits), end / len(visits)))
        for run, (found, its_end) in zip(runs, chain, strict=True):
            has_met, visits[run], handover = _have_met(request, run, found, visits[run]), found, its_end
            if has_met:
                break
        if has_met:
            handover = outcome["end"] and Handover.from_payload(outcome["end"], problem)
    if not any(found.pattern for found in visits):
        raise Refusal(f"No run of this sweep could be started. {visits[0].doubts[0]}")
    return _answer(request, visits)


parameter_sweep: Stages[SweepRequest, SweepResult] = Stages(_plan, _compute, _combine, _so_far)
