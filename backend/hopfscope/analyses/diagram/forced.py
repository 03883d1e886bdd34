"""The cycles of a periodically forced model along one parameter.

Without its forcing, each steady state is such a cycle. If one parameter silences the forcing, they are followed from
there as it is turned up. Runs then look for stable cycles wherever none has been found.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from hopfscope.analyses.diagram.analysis import combine_trees, preview_trees
from hopfscope.analyses.diagram.assembly import assemble_diagram
from hopfscope.analyses.diagram.builder import BranchTree
from hopfscope.analyses.diagram.forced_guesses import Guess, GuessPlace, guess_from_run, steady_guesses
from hopfscope.analyses.diagram.starts import RUN_ERROR, tree_through_node
from hopfscope.analyses.simulation.ending import Ending, run_to_end
from hopfscope.branches.corrector import Corrector
from hopfscope.branches.limits import DIAGRAM_LIMITS
from hopfscope.branches.records import BranchPoint, DiagramRequest, DiagramStart
from hopfscope.continuation.problem import BranchEnded, Node
from hopfscope.continuation.stepper import Stepper
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Range, Unresolved
from hopfscope.core.work import Payload, Stages, Work
from hopfscope.discretisation.choice import why_not_followed
from hopfscope.discretisation.forcing_cycle import forcing_cycle
from hopfscope.models.forcing.unforced import silences, without_idle_forcing
from hopfscope.models.problem import Problem

_PATIENCE, _FIRST_STEP = 30, 0.02
_LONGER = 8
"""Such a run that has not settled is repeated, this many times as long."""
_TINY_RANGE = 1e-6
"""Two cycles are one if their extremes agree to the error of a run, or to this in the engine's units."""


class _ForcedDiagram:
    def __init__(self, request: DiagramRequest, work: Work) -> None:
        self._request, self._vary, self._work, self._problem = request, request.vary, work, request.problem()
        self._cycle, self.trees = forcing_cycle(self._problem, request.vary), list[BranchTree]()
        self._name = self._problem.model.parameters[self._problem.index(request.vary.name)]
        vary, own = self._vary, self._problem.named[self._name]
        inside = [own] * (vary.start < own < vary.end)
        self._tried = list(dict.fromkeys([vary.start, vary.end, *inside, float(vary.at(0.5))]))
        """The values at which a run may be tried."""
        self._rest = min(max(0.0, vary.start), vary.end)
        """The value at which the forcing is weakest, if the parameter is its amplitude."""
        self._marks = [*request.at, *self._tried, self._rest, *([request.start.value] if request.start else [])]

    def _at(self, value: float) -> Problem:
        return self._problem.changed({self._name: value})

    def _place(self, value: float) -> GuessPlace:
        return GuessPlace(self._at(value), self._vary, self._marks, self._request.tolerance)

    def _note(self, reason: str, value: float) -> None:
        reason = f"At {self._name} = {value:.6g} {reason}"
        self.trees.append(BranchTree(unresolved=[Unresolved(reason=reason, region={self._vary.name: (value, value)})]))

    def _points_at(self, value: float) -> Iterator[BranchPoint]:
        return (p for tree in self.trees for branch in tree.branches for p in branch.points if p.value == value)

    def _is_known(self, corrector: Corrector[Any], node: Node[Any], value: float) -> bool:
        extremes, period = corrector.discretisation.extremes(node.state), node.state.period
        allowed = RUN_ERROR * np.ptp(extremes, axis=1, keepdims=True) + _TINY_RANGE
        return any(
            abs((point.period or 0) - period) < RUN_ERROR * period
            and (np.abs(np.transpose([[*point.min.values()], [*point.max.values()]]) - extremes) <= allowed).all()
            for point in self._points_at(value)
        )

    def _follow(self, discretisation: Any, guess: Any, value: float, mode: int, origin: str) -> bool:
        """Add the tree through the cycle near a guess, unless it is known. Say whether there is such a cycle."""
        done = len(self.trees) / (len(self.trees) + 3)
        corrector = Corrector(discretisation, self._work.portion(done, (len(self.trees) + 1) / (len(self.trees) + 4)))
        node = corrector.at_fraction(guess, float(self._vary.fraction(value)), _PATIENCE)
        if node and not self._is_known(corrector, node, value):
            name = f"the branch of forced cycles through {self._name} = {value:.6g}"
            self.trees.append(tree_through_node(self._request, corrector, node, [], name, mode=mode, origin=origin))
            self._work.preview(lambda: assemble_diagram(self._request, _copies(self.trees), pending=1))
        return node is not None

    def _turned_up(self, guess: Guess, amplitude: str, value: float) -> Any:
        """The cycle that a steady state becomes as the `amplitude` goes from 0 to what it is at this value."""
        problem = self._at(value)
        if not (full := problem.named[amplitude]):
            return guess(self._place(value))[1]
        span = Range(name=amplitude, start=min(full, 0), end=max(full, 0))
        chosen, state = guess(GuessPlace(problem.changed({amplitude: 0}), span, (), self._request.tolerance))
        corrector, first = Corrector(chosen, self._work), state.fraction
        if (node := corrector.at_fraction(state, first, _PATIENCE)) is None:
            return None
        node, stepper = node.reversed() if first else node, Stepper(corrector, node.state, _FIRST_STEP)
        for _ in range(DIAGRAM_LIMITS.branch_steps):
            node = stepper.advance(node).last
            if node.state.fraction in (0, 1):
                return None if node.state.fraction == first else node.state
        return None

    def add_unforced_states(self) -> None:
        if not (amplitudes := self._cycle.amplitudes):
            return
        amplitude = self._name if self._name in amplitudes else amplitudes[0]
        for value in [self._rest] if amplitude == self._name else [self._vary.start, self._vary.end]:
            silent = self._at(value).changed({amplitude: 0})
            guesses: list[Guess] = []
            with suppress(Refusal):
                unforced = replace(silent, model=without_idle_forcing(silent.model, (amplitude,)))
                guesses = steady_guesses(unforced, self._work.portion(0, 0))
            for guess in guesses[: DIAGRAM_LIMITS.branches]:
                try:
                    state = self._turned_up(guess, amplitude, value)
                    if state is None or not self._follow(guess(self._place(value))[0], state, value, 0, "unforced"):
                        self._note(f"a steady state does not lead to a cycle as {amplitude} is raised from 0.", value)
                except BranchEnded as ended:
                    self._note(f"a steady state was lost as {amplitude} was raised from 0. {ended.reason}", value)

    def _ending(self, value: float, start: DiagramStart | None) -> Ending:
        problem, quiet = self._at(value), self._work.portion(0, 0)
        if start:
            period = self._cycle.period(problem.named)
            return run_to_end(problem, start.initial, period * max(round(start.t_end / period), 1), quiet, start.seed)
        ending = run_to_end(problem, None, None, quiet)
        is_unsettled = ending.pattern.type == "unsettled"
        return run_to_end(problem, None, _LONGER * ending.t_end, quiet) if is_unsettled else ending

    def _add_run(self, value: float, start: DiagramStart | None) -> None:
        """A run that was not asked for needs no note if it ends on a torus or in chaos."""
        ending = self._ending(value, start)
        pattern, model = ending.pattern, self._problem.model
        is_patterned = pattern.mode > 0 and not model.has_profiles
        if not (pattern.locking or pattern.type in ("constant", "pattern")):
            if start or pattern.type == "unsettled":
                self._note(f"a run ends {pattern.type.replace('-', ' ')}, so it starts no branch.", value)
        elif reason := why_not_followed(model.domain, is_patterned, periodic=True, forced=True):
            self._note(f"a run ends on a cycle that starts no branch. {reason}", value)
        else:
            chosen, guess = guess_from_run(ending)(self._place(value))
            if not self._follow(chosen, guess, value, pattern.mode * is_patterned, "start"):
                self._note("no cycle was found near the end of a run (a longer `start` may help).", value)

    def add_runs(self) -> None:
        start = self._request.start
        for value, asked in [*([(start.value, start)] if start else []), *((value, None) for value in self._tried)]:
            is_silent = not value and silences(self._problem.model, [self._name])
            if asked or not (is_silent or any(point.stable for point in self._points_at(value))):
                try:
                    self._add_run(value, asked)
                except (BranchEnded, Refusal) as fault:
                    self._work.check()
                    reason = fault.detail if isinstance(fault, Refusal) else fault.reason
                    self._note(f"a run starts no branch. {reason}", value)


def _copies(trees: list[BranchTree]) -> list[BranchTree]:
    return [tree.model_copy(deep=True) for tree in trees]


def _plan(request: DiagramRequest, work: Work) -> list[Payload]:
    """There is one part, since each branch rules out others."""
    problem = request.problem()
    for value in (request.vary.start, request.vary.end):
        problem.changed({request.vary.name: value}).checked()
    if reason := why_not_followed(problem.model.domain, patterned=False, periodic=True, forced=True):
        raise Refusal(f"{reason} This model is forced, so it has nothing else. Use `sweep`.")
    forcing_cycle(problem, request.vary)
    return [{}]


def _compute(request: DiagramRequest, part: Payload, work: Work) -> Payload:
    diagram = _ForcedDiagram(request, work)
    diagram.add_unforced_states()
    diagram.add_runs()
    if not any(tree.branches for tree in diagram.trees):
        notes = [note.reason for tree in diagram.trees for note in tree.unresolved]
        raise Refusal(" ".join(["No forced cycle was found. Give a `start` that ends on one.", *notes[:1]]))
    return [tree.model_dump_json() for tree in diagram.trees]


forced_diagram = Stages(_plan, _compute, combine_trees, preview_trees)
