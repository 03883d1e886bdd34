"""Which constant states a diagram shows."""

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Unresolved
from hopfscope.core.work import Work
from hopfscope.linear.cells.survey import survey
from hopfscope.linear.scan.analysis import scan, scan_through
from hopfscope.linear.scan.types import ScanRequest, ScanResult
from hopfscope.linear.states.choice import positive_states, steady_states
from hopfscope.model.setting import Setting
from hopfscope.nonlinear.branches.constant.polyline import Polyline
from hopfscope.nonlinear.branches.ending import past_limit
from hopfscope.nonlinear.branches.limits import DIAGRAM_LIMITS
from hopfscope.nonlinear.branches.schema import DiagramRequest

# Just off the ends and off round numbers, where states are often degenerate.
_PROBES = np.linspace(0.00137, 0.99871, 25)
_MOST_FACES = 6
"""With more densities than this, the states in which some are absent are not looked for."""


def constant_scans(request: DiagramRequest, notes: list[Unresolved], work: Work) -> list[ScanResult]:
    """The state that a scan follows. Unless `equilibrium` chose it, also those that coexist with it.

    These are every state with all densities positive, and those with some absent that are stable somewhere.
    What is left out is added to `notes`.
    """
    setting, vary = request.setting(), request.vary
    common = {"model": request.model, "parameters": request.parameters, "equilibrium": request.equilibrium}
    scans = [scan(ScanRequest.model_validate({**common, "vary": vary, "graphs": False}), work.portion(0, 0.6))]
    if request.equilibrium:
        return scans
    lines = [Polyline(setting, scans[0])]
    inner = [value for value in request.at if vary.start < value < vary.end]
    for value, state in _candidates(setting, vary.name, [*vary.at(_PROBES).tolist(), *inner[:8]], work):
        if any(line.holds(value, state) for line in lines):
            continue
        if len(scans) >= DIAGRAM_LIMITS.constant_branches:
            notes.append(Unresolved(reason=f"There are more constant states. {past_limit('constant_branches').reason}"))
            break
        try:
            found = scan_through(setting, vary, value, state, work.portion(0.6, 1))
        except Refusal as refusal:
            work.check()
            notes.append(Unresolved(reason=f"A coexisting constant state is not shown. {refusal.detail}"))
            continue
        if found is not None:
            scans.append(found)
            lines.append(Polyline(setting, found))
    return scans


def _candidates(setting: Setting, name: str, values: list[float], work: Work) -> list[tuple[float, Floats]]:
    """The positive states at these values of the parameter, then the stable ones on the boundary."""
    positive: list[tuple[float, Floats]] = []
    boundary: list[tuple[float, Floats]] = []
    for value in values:
        work.check()
        here = setting.changed({name: value})
        for state in steady_states(here, work) if here.densities.sum() <= _MOST_FACES else positive_states(here):
            (positive if (state[here.densities] > 0).all() else boundary).append((value, state))
    if not boundary:
        return positive
    parameters = np.array([setting.changed({name: value}).values for value, _ in boundary])
    states = np.array([state for _, state in boundary])
    cells = survey(setting, (setting.index(name),), parameters, states, work, leaders=False)
    return positive + [entry for entry, count in zip(boundary, cells.total, strict=True) if count == 0]
