"""A check, from the equations, that the species which seem to die out at the end of a run can do so."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats
from hopfscope.expressions.expression import ZERO, substitute
from hopfscope.expressions.keys import Input
from hopfscope.integration.integrator import Integrator
from hopfscope.models.model import Model
from hopfscope.outcomes.window import NOISE_FLOOR, SETTLED, SHRINKING, Window

_RARE = 1e-15
"""At this fraction of its peak a species no longer affects the others, and its own rate is linear."""
_RATIOS = np.logspace(-9, 9, 37)
"""The ratios at which one rare species is tried against the other rare ones, since a rate may depend on that ratio."""


@lru_cache(maxsize=32)
def _grows_per_capita(model: Model) -> NDArray[np.bool_]:
    """The species whose reactions vanish where they are absent, whatever the others do."""
    reactions = model.at_constant_state(model.sources) if model.is_forced else model.kinetics
    return np.array([substitute([f], {Input(i): ZERO})[0] is ZERO for i, f in enumerate(reactions)])


def would_grow_back(integrator: Integrator, gone: NDArray[np.bool_], proportions: Floats) -> NDArray[np.bool_]:
    """Which of the species that are `gone` would increase now if they were very rare, in these proportions."""
    history = integrator.history_in_use.copy()
    shapes = np.ones_like(history.values[-1, gone])
    if integrator.problem.model.has_profiles:
        # A uniform trace would meet neither the ends nor the habitat as the dying species has come to.
        # Below the negligible value, underflow has cut off the edges of that shape.
        heights = np.abs(last := history.values[-1, gone]).max(axis=1, keepdims=True)
        np.divide(np.abs(last), heights, out=shapes, where=heights > integrator.method.negligible)
    history.values[:, gone] = (
        _RARE * shapes * proportions[gone, None] / (proportions[gone] / integrator.peaks[gone]).max()
    )
    return gone & (integrator.grid.mean(integrator.method.rates(history)) > 0)


def _invades(integrator: Integrator, rare: NDArray[np.bool_], species: int) -> bool:
    """Whether a species grows among the other `rare` ones, in whatever ratio to them."""
    own, peaks = np.arange(len(rare)) == species, np.where(rare, integrator.peaks, 1.0)
    ratios = _RATIOS if rare.sum() > 1 else _RATIOS[:1]
    return all(would_grow_back(integrator, rare, peaks * np.where(own, ratio, 1))[species] for ratio in ratios)


def _supplies(window: Window, integrator: Integrator) -> list[Floats]:
    """The largest rate of each species once the dying ones are removed, in the middle of the window and at its end."""
    # The integrator may have changed its grid after the last step.
    history, method = window.history.copy(), integrator.method.changed(integrator.problem, window.grid)
    history.values[:, window.dying] = 0
    nodes = (history.node_at(t) for t in (0.5 * (window.begin + window.end), window.end))
    return [np.abs(method.rates(history.only(slice(node + 1)))).max(axis=1) for node in nodes]


def some_will_not_vanish(window: Window, integrator: Integrator) -> bool:
    """Whether a species that is far below what it was would grow if it were rare, or has a lasting supply.

    The first is so at each saddle of a heteroclinic cycle, and either may be so on the way down from a violent start.
    """
    rare = window.dying & (window.peaks > 0) & _grows_per_capita(integrator.problem.model)
    if any(_invades(integrator, rare, species) for species in np.flatnonzero(rare).tolist()):
        return True
    falling = window.dying & ~rare & (window.sizes[-1] > NOISE_FLOOR * window.peaks)
    if not falling.any():
        return False
    before, now = _supplies(window, integrator)
    return bool((falling & (now > SHRINKING * before) & (now * window.end > SETTLED * window.sizes[-1])).any())
