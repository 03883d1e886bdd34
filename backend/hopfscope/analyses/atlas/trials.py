"""The starts that an atlas tries when it is given none."""

from hopfscope.runs.estimates import LinearEstimates
from hopfscope.runs.start import default_initial, displaced_initial

_SMALL, _LARGE = 0.02, 0.7
"""A small push only selects among the modes that grow. A large one finds what lies beyond a subcritical point."""
_PLANAR_PUSHES = 3


def _planar_starts(estimates: LinearEstimates, ranked: list[int], thorough: bool) -> list[dict[str, str]]:
    """Weak and strong noise, and if `thorough` a push along each leading mode, which favours stripes or squares.

    Spots and holes are born subcritically, and strong noise finds either, since it has both peaks and troughs.
    """
    problem, state = estimates.problem, estimates.levels
    starts = [default_initial(problem, state), displaced_initial(problem, state, _LARGE, "noise()")]
    pushed = ranked[: _PLANAR_PUSHES if thorough else 0]
    return starts + [displaced_initial(problem, state, _LARGE, problem.domain.mode_text(mode)) for mode in pushed]


def trial_starts(estimates: LinearEstimates, thorough: bool) -> list[dict[str, str]]:
    """Noise, a small push along each of the modes that grow fastest, and a large push along the leading ones.

    The patterns of a mode that is its own mirror image come in two kinds, with a peak or a trough at the ends, so a
    `thorough` search tries both signs of it.
    """
    problem, domain, state = estimates.problem, estimates.problem.domain, estimates.levels
    ranked = [mode.mode for mode in estimates.ranked] or list(range(domain.grid_size(3)))
    if domain.dimension == 2:
        return _planar_starts(estimates, ranked, thorough)
    growing = [mode.mode for mode in estimates.unstable]
    pushes = [(mode, _SMALL) for mode in growing[: 5 if thorough else 2] if len(growing) > 1]
    pushes += [(mode, _LARGE) for mode in ranked[: 4 if thorough else 1]]
    if thorough and not domain.is_periodic:
        pushes += [(mode, -size) for mode, size in pushes if domain.mirror_sign(mode) > 0]
    pushed = [displaced_initial(problem, state, size, domain.mode_text(mode)) for mode, size in pushes]
    return [default_initial(problem, state), *pushed]
