"""Whether the mirror image of a solution is a solution, as the collocation equations show for arbitrary values."""

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.discretisation.chebyshev.collocation import Collocation
from hopfscope.discretisation.chebyshev.mesh import Mesh
from hopfscope.discretisation.chebyshev.system import ProfileSystem
from hopfscope.models.forcing.forcing import sample_times
from hopfscope.numerics.tolerances import ACCURACY

_DEGREE, _TRIALS = 13, 4


def is_mirror_symmetric(system: ProfileSystem, parameters: Floats) -> bool:
    """The rates must be mirrored. A condition must become a fixed multiple of that at the mirrored node.

    Where two elements meet, the two rows hold different conditions, so those are left out.
    """
    collocation = Collocation(system, parameters, Mesh((0.0, 1.0), (_DEGREE,)))
    breaks = np.array(collocation.breaks)
    if not np.allclose(breaks, 1 - breaks[::-1], rtol=0, atol=ACCURACY):
        return False
    collocation = collocation.on(collocation.mesh.cut_at(collocation.breaks))
    places, random = collocation.mesh.places, np.random.default_rng(0)
    weights = random.uniform(0.1, 0.3, (len(collocation.delays.lengths), _TRIALS, collocation.shape[0], 4))
    past = weights @ places ** np.arange(4)[:, None]
    for times in sample_times(collocation.model, collocation.named, _TRIALS).values():
        past = np.concatenate([past, np.broadcast_to(times[:, None, None], past[:1].shape)])
    with np.errstate(all="ignore"):
        rows, images = (
            collocation.rows_of(collocation.equations.values(points, parameters).swapaxes(1, 2))
            for points in map(collocation.points_after, (past, past[..., ::-1]))
        )
    rows, images = rows.reshape(*collocation.shape, -1), images.reshape(*collocation.shape, -1)[:, ::-1]
    has_rate, is_end = collocation.holds_rate.reshape(collocation.shape), np.isin(places, places[[0, -1]])
    if (has_rate != has_rate[:, ::-1]).any():
        return False
    ratios = (images * rows).sum(axis=2) / (rows**2).sum(axis=2).clip(np.finfo(np.float64).tiny)
    gaps = np.abs(images - np.where(has_rate, 1.0, ratios)[..., None] * rows).max(axis=2)
    is_compared = has_rate | (is_end & (not collocation.model.domain.is_periodic))
    return bool((gaps <= ACCURACY * np.abs(rows).max(axis=(1, 2))[:, None])[is_compared].all())
