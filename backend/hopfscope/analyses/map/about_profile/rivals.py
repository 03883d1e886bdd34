"""A warning where a map shows a saddle, and the usual rule chooses a profile that the map has not found."""

import numpy as np
from scipy.ndimage import distance_transform_cdt, label

from hopfscope.analyses.map.schema import MapResult
from hopfscope.core.errors import Refusal
from hopfscope.core.work import Work
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.models.problem import Problem
from hopfscope.profiles.choice import ProfileChoice
from hopfscope.profiles.linearised import LinearisedProfile

_REGIONS = 3
"""The profiles are searched in the middle of so many regions of saddles, the largest first."""


def rival_warnings(problem: Problem, result: MapResult, work: Work) -> list[str]:
    """A saddle has an odd number of unstable roots. So if the chosen profile is none there, it is another one."""
    if problem.equilibrium is not None:
        return []
    regions, _ = label(np.nan_to_num(np.array(result.unstable_roots, dtype=np.float64)) % 2 == 1)
    for region in 1 + np.argsort(-np.bincount(regions.ravel())[1:], kind="stable")[:_REGIONS]:
        depths = distance_transform_cdt(np.pad(regions == region, 1))[1:-1, 1:-1]
        j, i = np.unravel_index(depths.argmax(), depths.shape)
        place = {result.x_name: float(result.x[i]), result.y_name: float(result.y[j])}
        try:
            there = problem.changed(place).checked()
            chosen = ProfileChoice(ProfileSystem(there), there.values, work).meant()
        except Refusal:
            work.check()
            continue
        if chosen is not None and LinearisedProfile(chosen).is_saddle is False:
            return [
                f"At {', '.join(f'{name} = {value:.4g}' for name, value in place.items())} other analyses choose a "
                f"profile with the means {problem.model.state_text(chosen.means)}, and not the saddle that this map "
                "follows. Give `equilibrium` to choose one yourself."
            ]
    return []
