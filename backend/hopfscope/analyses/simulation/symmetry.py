"""The note that a run has kept a symmetry of its start, so that its outcome may be unstable without it."""

import numpy as np

from hopfscope.discretisation.choice import reference_grid_for
from hopfscope.discretisation.isotropy import is_isotropic
from hopfscope.domains.domain import Domain
from hopfscope.domains.planar import PlanarDomain
from hopfscope.numerics.tolerances import NEGLIGIBLE
from hopfscope.runs.records import Pattern
from hopfscope.runs.schedule import Schedule

_POINTS, _PAST = 48, np.array([-0.83, -0.29, 0.0])
"""A start is compared with its images on so many points each way, at these fractions of the longest delay."""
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


def _kept_image(schedule: Schedule) -> str | None:
    """A reflection or a turn of a square that keeps the start, the domain and the equations.

    The labels of the modes do not show these, since a label may stand for both a cosine and a sine.
    """
    problem, start = schedule.problem, schedule.start
    if problem.domain.dimension < 2 or any(leg.perturbation for leg in schedule.legs):
        return None
    points = reference_grid_for(problem).points([_POINTS, _POINTS])
    values = np.nan_to_num(np.where(points.inside, start.values(start.memory * _PAST, points), 0))
    values = values.reshape(len(_PAST), -1, *points.shape)
    turned = values[..., ::-1, ::-1]
    images = [("a reflection", values[..., ::-1]), ("a reflection", values[..., ::-1, :]), ("a half turn", turned)]
    if len(set(problem.domain.sizes)) == 1 and is_isotropic(problem):
        images += [("a reflection in a diagonal", own.swapaxes(2, 3)) for own in (values, turned)]
    allowed = NEGLIGIBLE * np.abs(values).max(axis=(0, 2, 3))[:, None, None]
    return next((name for name, image in images if (np.abs(image - values) <= allowed).all()), None)


def symmetry_note(schedule: Schedule, pattern: Pattern) -> str | None:
    """The note, if some mode that the symmetry excludes is known to grow, or the run ends on a pattern."""
    domain, symmetry = schedule.problem.domain, schedule.symmetry
    if not domain.has_space:
        return None
    if schedule.is_uniform:
        return f"The start is uniform, so the solution stays uniform. {_REMEDY}"
    if domain.has_symmetry(np.arange(schedule.noise_modes), symmetry).all():
        image = _kept_image(schedule) if pattern.mode else None
        return image and f"The start is unchanged by {image}, and but for rounding so is the solution. {_REMEDY}"
    if pattern.mode or not all(domain.has_symmetry(mode.mode, symmetry) for mode in schedule.estimates.unstable):
        return f"The start {_held_modes(domain, symmetry)}, and but for rounding so does the solution. {_REMEDY}"
    return None
