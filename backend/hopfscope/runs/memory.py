"""At how many ages a run reads its memory kernels.

A run replaces each kernel by its Gauss rule, which is a sum of fixed delays. After each batch of steps that rule is
compared with one of twice as many ages, on the past that the run has made. If they differ, the batch is taken again.
"""

import math
from dataclasses import replace

import numpy as np

from hopfscope.delays.history import HISTORY_ROUNDING
from hopfscope.integration.integrator import Integrator
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import TINY
from hopfscope.runs.accuracy import step_tolerance
from hopfscope.runs.limits import SIMULATION_LIMITS

_NODES_PER_DECADE = 2.5
"""The fewest ages, for each decade of the tolerance of a step. So the run that checks another has other ages."""
_SHARE, _MARGIN = 0.1, 0.1
"""A reading may be off by this share of the tolerance. The ages are halved if that leaves this margin."""
_TIMES, _CELLS = 1 - np.arange(12) * 0.6180339887 % 1, 8
"""The readings are compared at these fractions of a batch, and in about so many cells."""


class MemoryControl:
    def __init__(self, problem: Problem, tolerance: float) -> None:
        """`tolerance` is that of one step."""
        self._fewest = self._count = max(math.ceil(-_NODES_PER_DECADE * math.log10(tolerance)), 8)
        self._allowed = _SHARE * tolerance / step_tolerance(problem, 1.0)
        self._may_halve_after = 0.0

    def applied(self, problem: Problem) -> Problem:
        self._may_halve_after = 0.0
        return replace(problem, memory_nodes=self._count) if problem.model.memories else problem

    def _errors(self, integrator: Integrator, counts: list[int]) -> list[float]:
        """The root mean square error of each rule but the last, relative to the range of what is read."""
        history, problem = integrator.history, integrator.problem
        cells = slice(None, None, max(integrator.grid.size // _CELLS, 1) | 1)
        few = history.through(history.times, np.ascontiguousarray(history.values[..., cells]))
        few = few._replace(orders=history.orders)
        begin = history.times[integrator.first_new - 1]
        times, errors = begin + (integrator.t - begin) * _TIMES, np.zeros(len(counts) - 1)
        sizes = np.ptp(few.values, axis=(0, 2)) + HISTORY_ROUNDING * integrator.peaks / self._allowed + TINY
        for term in problem.model.memories:
            readings = []
            for ages, weights in (problem.delays.quadrature(term, 2 * count - 1) for count in counts):
                past = few.sample((times - ages[:, None]).ravel()).reshape(len(ages), len(times), len(sizes), -1)
                readings.append(np.tensordot(weights, past, 1)[:, problem.model.remembered(term)])
            gaps = (np.array(readings[:-1]) - readings[-1]) / sizes[problem.model.remembered(term), None]
            errors = np.fmax(errors, np.sqrt((gaps**2).mean(axis=1)).max(axis=(1, 2), initial=0))
        return list(errors)

    def review(self, integrator: Integrator) -> bool:
        """Change the number of ages if the latest batch asks for it, and say whether that batch was undone."""
        if not integrator.problem.model.memories or integrator.last < integrator.first_new:
            return False
        halved, own = self._errors(integrator, [self._count // 2, self._count, 2 * self._count])
        if own > self._allowed and 2 * self._count <= SIMULATION_LIMITS.memory_nodes:
            self._count, self._may_halve_after = 2 * self._count, integrator.t + integrator.memory
            integrator.rewind(integrator.first_new - 1)
        elif halved < _MARGIN * self._allowed and self._count > self._fewest and integrator.t > self._may_halve_after:
            self._count //= 2
        else:
            return False
        integrator.solve_as(replace(integrator.problem, memory_nodes=self._count))
        return integrator.last < integrator.first_new
