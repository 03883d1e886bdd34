"""The note that a run has kept a symmetry of its start, so that its outcome may be unstable without it."""

import numpy as np

from hopfscope.domains.domain import Domain
from hopfscope.domains.planar import PlanarDomain
from hopfscope.outcomes.reflections import kept_reflections
from hopfscope.runs.records import Pattern
from hopfscope.runs.schedule import Schedule

_REMEDY = "A `perturbation` shows whether the outcome is stable without that symmetry."


def _held_modes(domain: Domain, symmetry: int) -> str:
    if not isinstance(domain, PlanarDomain):
        return f"holds only the modes 0, {symmetry}, {2 * symmetry}, …"
    steps = domain.symmetry_steps(symmetry)
    letters = "nm" if domain.kind == "disk" else "mn"
    rules = [
        f"{letter} is {f'a multiple of {step}' if step else '0'}"
        for letter, step in zip(letters, steps, strict=True)
        if step != 1
    ]
    return f"holds only the modes ({', '.join(letters)}) in which {' and '.join(rules)}"


def symmetry_note(schedule: Schedule, pattern: Pattern) -> str | None:
    """The note, if some mode that the symmetry excludes is known to grow, or the run ends on a pattern."""
    domain, symmetry = schedule.problem.domain, schedule.symmetry
    if not domain.has_space:
        return None
    if schedule.is_uniform:
        return f"The start is uniform, so the solution stays uniform. {_REMEDY}"
    if domain.has_symmetry(np.arange(schedule.noise_modes), symmetry).all():
        kept = kept_reflections(schedule) if pattern.mode else []
        return (
            f"The start is unchanged by {kept[0]}, and but for rounding so is the solution. {_REMEDY}" if kept else None
        )
    if pattern.mode or not all(domain.has_symmetry(mode.mode, symmetry) for mode in schedule.estimates.unstable):
        return f"The start {_held_modes(domain, symmetry)}, and but for rounding so does the solution. {_REMEDY}"
    return None
