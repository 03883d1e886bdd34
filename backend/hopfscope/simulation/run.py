"""One pass through a course at one accuracy: stepping, changing the grid, and knowing when to give up."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Protocol

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.simulation import failures
from hopfscope.simulation.accuracy import Accuracy
from hopfscope.simulation.course import Course, Stage
from hopfscope.simulation.noise import gaussian_field, noise_modes
from hopfscope.simulation.result import EarlyStop
from hopfscope.simulation.space.diffusion import backward_cells
from hopfscope.simulation.space.grid import Needs, roughness_of
from hopfscope.simulation.space.limiter import SIGNED
from hopfscope.simulation.space.resampling import centres, match_mean
from hopfscope.simulation.space.signs import species_kinds
from hopfscope.simulation.time.bdf import RUNNING
from hopfscope.simulation.time.nodes import Nodes
from hopfscope.simulation.time.stepper import Stepper

_GRACE_STEPS, _GRACE_SHARE = 256, 1 / 400
_MOST_BREAKPOINTS = 24
_PROBE_STRIDE = 4


class Observer(Protocol):
    def see(self, nodes: Nodes, first: int) -> None:
        """The nodes from `first` on are new, and final. They are a view, which the run will overwrite."""


def _breakpoints(delays: Floats, duration: float) -> list[float]:
    """Where u″, and then u‴, jumps because u′ did at t = 0; descending. Later jumps are left to the error control."""
    distinct = sorted({float(delay) for delay in delays if 1e-9 * duration < delay < duration})
    sums = sorted({a + b for a, b in combinations_with_replacement(distinct, 2)})
    return sorted({*distinct, *sums[: max(_MOST_BREAKPOINTS - len(distinct), 0)]}, reverse=True)


class Run:
    """After construction the earlier legs are done, and `advance` runs the last one from its t = 0."""

    def __init__(self, course: Course, accuracy: Accuracy, work: Work) -> None:
        self.course, self.rule, self._work = course, accuracy.grid, work
        start = course.start
        history = start.nodes(start.cells(self.rule), accuracy.local_error)
        self.stepper = Stepper(start.setting, history, start.memory, accuracy.local_error)
        self.stopped: EarlyStop | None = None
        self.steps, self.most_cells = 0, self.stepper.cells
        self.cost = 0.0
        """Values computed, with an allowance for the fixed cost of a step."""
        self.too_rough: tuple[float, float] | None = None
        """When the finest grid was not fine enough."""
        self._needs, self._ranges = Needs(), np.zeros(history.values.shape[1])
        self._needs.note(0.0, self.stepper.cells)
        self._watch = failures.Watch(self.stepper)
        for index, stage in enumerate(course.stages):
            self._begin(index, stage)
            if index < len(course.stages) - 1:
                self.advance(stage.duration, [])
                if self.stopped:
                    raise Refusal(f"Leg {index + 1} of `before` cannot be completed. {self.stopped.detail}")

    def advance(self, until: float, observers: Sequence[Observer]) -> None:
        """Run to the time `until`, unless the run has to stop."""
        stepper = self.stepper
        for observer in observers if stepper.t == 0 else ():
            observer.see(stepper.nodes, stepper.last)
        while stepper.t < until and self.stopped is None:
            status, first = stepper.stretch(min([until, *self._breakpoints[-1:]]))
            finer = self._finer_grid(first)
            self.stopped = failures.backward_diffusion(stepper, first)
            if self.stopped is None and finer is None:
                self.stopped = (
                    self._watch.check(until, self.steps) if status == RUNNING else self._watch.explain(status)
                )
            self.steps += stepper.last + 1 - first
            self.cost += (stepper.last + 1 - first) * (stepper.nodes.values[0].size + 40)
            for observer in observers:
                observer.see(stepper.nodes, first)
            self._work.check()
            if self._breakpoints and stepper.t >= self._breakpoints[-1]:
                self._breakpoints.pop()
                stepper.restart(min(self._duration, stepper.t))
            if self.stopped is None and stepper.t < until:
                self._regrid(finer or self._needs.coarser(stepper.cells, stepper.t - stepper.memory))

    def _begin(self, index: int, stage: Stage) -> None:
        stepper = self.stepper
        if index:
            self._needs.shift(-stepper.t)
            stepper.reset_clock()
            stepper.use(stage.setting)
            nodes = stepper.nodes
            nodes.kinds[:] = species_kinds(stage.setting, (nodes.values < 0).any(axis=(0, 2)))
        if stage.perturbation:
            self._perturb(index, stage.perturbation)
        if backward_cells(stepper.equations, stepper.system, stepper.nodes, np.array([stepper.last]), True).any():
            raise Refusal(
                "The start is ill-posed: diffusion runs backward there (the diffusion matrix has an eigenvalue with a "
                "negative real part), so the finest ripples grow without bound. Change the parameters or `initial`."
            )
        self._duration = (
            min(stage.duration, self.course.horizons[0]) if stage is self.course.stages[-1] else stage.duration
        )
        self._breakpoints = _breakpoints(stage.setting.delays, stage.duration)
        self.too_rough = None
        stepper.control["longest"] = stage.outlook.longest_step(stage.duration)
        stepper.restart(min(stage.duration, stage.outlook.natural_length))

    def _perturb(self, index: int, size: float) -> None:
        """Add noise to the whole history, so that it stays continuous. Signs and conserved masses are kept."""
        stepper, modes = self.stepper, noise_modes(self.course.finest_mode)
        if stepper.setting.domain:
            self._regrid(self.rule.admissible(max(stepper.cells, 4 * modes)))
            self._needs.note(0.0, stepper.cells)
        values, x = stepper.nodes.values, centres(stepper.cells)
        for species, kind in enumerate(stepper.nodes.kinds):
            ripple = size * gaussian_field(self.course.seed, (1 + index, species), modes, x)
            own, mean = values[:, species], values[:, species].mean(axis=1)
            if kind == SIGNED:
                own += ripple * (np.abs(own).max() or 1.0)
            else:
                own *= np.exp(ripple)
            if species in self.course.stages[index].outlook.conserved_species:
                match_mean(own, mean, with_ends=False)

    def _regrid(self, cells: int | None) -> None:
        if cells is not None and cells != self.stepper.cells:
            self.stepper.regrid(cells)
            self.most_cells = max(self.most_cells, cells)

    def _roughness(self, which: np.ndarray) -> Floats:
        """At first it is taken on average, to give diffusion time to round off a kink in the start."""
        nodes, control = self.stepper.nodes, self.stepper.control
        early = (self.steps + which - which[0] < _GRACE_STEPS) & (nodes.times[which] < _GRACE_SHARE * self._duration)
        noise = control["tolerance"] * control["activity"]
        parts = [(which[early], True), (which[~early], False)] if early[0] else [(which, False)]
        return np.concatenate([roughness_of(nodes.values, part, mean, self._ranges, noise) for part, mean in parts])

    def _finer_grid(self, first: int) -> int | None:
        """If the new nodes are not all resolved, go back to the last that is, and return the grid to go on with."""
        stepper, cells = self.stepper, self.stepper.cells
        if cells == 1 or first > stepper.last:
            return None
        which = np.arange(stepper.last, first - 1, -_PROBE_STRIDE)[::-1].copy()
        roughness = self._roughness(which)
        rough = np.flatnonzero(roughness > self.rule.roughness)
        if len(rough) and cells < self.rule.most:
            stepper.rewind(which[rough[0] - 1] if rough[0] else first - 1)
            self._needs.refined()
            self._needs.note(stepper.t, cells)
            return self.rule.needed(cells, roughness[rough[0] : rough[0] + 8].max())
        self._needs.note(stepper.t, self.rule.needed(cells, roughness.max()))
        if len(rough):
            times = stepper.nodes.times[which[rough]]
            self.too_rough = (self.too_rough[0] if self.too_rough else float(times[0]), float(times[-1]))
        if self.course.cells is None:
            self._watch.note_roughness(roughness[-1], self.rule.roughness)
        return None
