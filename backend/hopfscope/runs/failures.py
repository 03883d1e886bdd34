"""The reasons why a run cannot go on."""

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.core.work import Work
from hopfscope.integration.consistency import instant_gain
from hopfscope.integration.integrator import Integrator
from hopfscope.integration.step_control import OVERFLOW, StepStatus
from hopfscope.models.instant import instant_names
from hopfscope.runs.limits import SIMULATION_LIMITS
from hopfscope.runs.records import EarlyStop, StopCause
from hopfscope.runs.scales import user_amount, user_time

_PROBE_STRIDE = 12
"""Diffusion is looked at in one node of this many, and in all of them only once it is seen to be backward."""
_MOMENTS = 64
"""The moment at which it turned backward is found among this many within one step."""
_GROSS = 30
"""At this roughness, in units of the allowed one, a peak is carried by a few cells."""
_RISE, _CONCENTRATION = 1.5, 50
"""Such a peak is collapsing if it has this many times its last resolved height, and this many times the mean."""
_GROWTH = 30
"""A stall counts as a blow-up if some species has grown by this factor since the start."""
_SINGULAR = 100
"""It is put down to the instant equations if the inverse of their Jacobian has grown by this factor."""
_PACE_STEPS, _PACE_VALUES = 150_000, 1e8
"""The pace is measured over this many steps, or over fewer that compute this many values."""
_FULL = 0.9
"""A history that fills this fraction of the limit even when thinned would soon have to be thinned again."""


class FailureDetector:
    """It tells a blow-up from the other ways of getting stuck, and keeps a run within the limits."""

    def __init__(self, integrator: Integrator) -> None:
        self._integrator, self._first_peaks = integrator, integrator.peaks.copy()
        self._first_gain = np.inf
        self._resolved_heights: Floats | None = None
        self._counted_steps, self._counted_time, self._pace = 0, 0.0, 0.0

    def note_start(self) -> None:
        """Take the measure of a start whose instant species have been solved for."""
        integrator = self._integrator
        self._first_peaks = np.where(integrator.problem.model.mass, self._first_peaks, integrator.peaks)
        self._first_gain = instant_gain(integrator.method, integrator.history)

    def _is_singular(self) -> bool:
        """Whether the instant species have come to answer far more strongly than at first to their equations."""
        integrator = self._integrator
        if not integrator.problem.model.has_instants:
            return False
        return not instant_gain(integrator.method, integrator.history) < _SINGULAR * self._first_gain

    def backward_diffusion(self) -> EarlyStop | None:
        """If diffusion has turned backward in the latest batch of steps, end the run at the moment when it did."""
        integrator = self._integrator
        first, last, backward = integrator.first_new, integrator.last, integrator.method.backward_cells
        stride = max(_PROBE_STRIDE, (last - first) // 256)
        if first > last or not backward(integrator.history, np.arange(last, first - 1, -stride)).any():
            return None
        integrator.rewind(first + int(backward(integrator.history, np.arange(first, last + 1)).any(axis=1).argmax()))
        history = integrator.history
        times = np.linspace(history.times[-2], history.times[-1], _MOMENTS + 1)[1:]
        for t, values in zip(times, history.sample(times), strict=True):
            # A node that is moved along its own polynomial leaves the solution before it as it was.
            history.times[-1], history.values[-1] = t, values
            if (cells := backward(history, [integrator.last])[0]).any():
                break
        return self._stop(
            "backward-diffusion",
            f"At {self._now(4)} diffusion turns backward{self._place(int(cells.argmax()))}: the diffusion matrix gets "
            "an eigenvalue with a negative real part, and from there on the problem is ill-posed.",
        )

    def check(self, status: StepStatus, roughness: float | None, until: float, steps: int) -> EarlyStop | None:
        """`roughness` is that of the newest node, in units of the allowed one, if the grid is adaptive."""
        if status != StepStatus.RUNNING and self._is_singular():
            return self._stop(
                "undefined",
                f"At {self._now()} the equations `0 = …` become singular, and stop determining "
                f"{instant_names(self._integrator.problem.model)}: their solution ends in a fold, or runs off to "
                "infinity. A small factor before a time derivative decides what happens next.",
            )
        if status == StepStatus.OVERFLOWED:
            return self._blow_up(f"it grows past {OVERFLOW:g} times its scale in the model")
        if status == StepStatus.STALLED and self._growth().max() > _GROWTH:
            return self._blow_up("it grows so fast that no step is short enough")
        if status == StepStatus.STALLED:
            return self._stop(
                "undefined",
                f"At {self._now()} the equations stop having a finite value or a unique solution, so no step "
                "can be taken: look for a division by zero, or a root or logarithm of a negative number.",
            )
        if roughness is not None and self._has_collapsed(roughness):
            return self._blow_up(
                f"its peak is still rising when {self._integrator.grid.size:,} cells can no longer resolve it "
                "(if it levels off later, no grid within the limit can show that)"
            )
        if steps > SIMULATION_LIMITS.steps or self._is_hopeless(until, steps):
            return self._limit("steps", "Shorten `t_end`, or loosen the `tolerance`.")
        return None

    def keep_history_within_limit(self, work: Work) -> EarlyStop | None:
        integrator, limit = self._integrator, SIMULATION_LIMITS.history_values
        if integrator.history_in_use.values.size <= limit:
            return None
        integrator.thin_history(work.check)
        if integrator.history_in_use.values.size <= _FULL * limit:
            return None
        return self._limit("history_values", "Loosen the `tolerance`, or shorten the longest delay.")

    @property
    def _newest(self) -> Floats:
        return self._integrator.history.values[-1]

    def _has_collapsed(self, roughness: float) -> bool:
        """A peak that keeps rising once it is narrower than the finest grid is a blow-up, even if mass is conserved."""
        sizes = np.abs(self._newest)
        heights = sizes.max(axis=1)
        if roughness <= 1:
            self._resolved_heights = heights
        if roughness < _GROSS or self._resolved_heights is None:
            return False
        means = self._integrator.grid.mean(sizes)
        return bool(((heights > _RISE * self._resolved_heights) & (heights > _CONCENTRATION * means)).any())

    def _is_hopeless(self, until: float, steps: int) -> bool:
        """Whether the limit on steps would be passed ten times over, at a pace that is not picking up."""
        t, taken, before = self._integrator.t, steps - self._counted_steps, self._pace
        if taken < min(_PACE_STEPS, _PACE_VALUES / self._newest.size):
            return False
        self._counted_steps, self._counted_time, self._pace = steps, t, (t - self._counted_time) / taken
        return 0 <= self._pace <= 2 * before and until - t > 10 * SIMULATION_LIMITS.steps * self._pace

    def _growth(self) -> Floats:
        """The present size of each species over its size at the start."""
        reference = np.where(self._first_peaks > 0, self._first_peaks, self._first_peaks.max() or 1.0)
        return np.abs(self._newest).max(axis=1) / reference

    def _blow_up(self, evidence: str) -> EarlyStop:
        problem, species = self._integrator.problem, int(self._growth().argmax())
        cell = int(np.abs(self._newest[species]).argmax())
        amount = user_amount(problem, species, self._newest[species, cell])
        peak = f"{problem.model.species[species]} reaches {amount:.3g}{self._place(cell)}"
        return self._stop("blow-up", f"Blow-up at {self._now()}: {peak}, and {evidence}.")

    def _limit(self, name: str, remedy: str) -> EarlyStop:
        limit = SIMULATION_LIMITS.described(name)
        return self._stop("limit", f"The run ends at {self._now()}, as it would pass {limit}. {remedy}")

    def _stop(self, cause: StopCause, detail: str) -> EarlyStop:
        return EarlyStop(t=self._integrator.t, cause=cause, detail=detail)

    def _now(self, digits: int = 6) -> str:
        return f"t = {user_time(self._integrator.problem, self._integrator.t):.{digits}g}"

    def _place(self, cell: int) -> str:
        domain, grid = self._integrator.problem.domain, self._integrator.grid
        return f" near {grid.place_text(domain, cell, 3)}" if grid.size > 1 else ""
