"""The directions in which branches leave a Turing point at which several modes of a rectangle are critical together.

By the equivariant branching lemma, a branch leaves along each direction that is the only critical one with its
symmetry. The symmetries are those of the plane, as a solution continues evenly across the sides.

- A mode alone is such a direction, unless its square holds another critical mode.
- That happens where (m, n) coincides with (2m, 0) or (0, 2n). Twice the first, plus or minus the second, is a hexagon.
- If swapping x and y turns the wave vector of one mode into that of another, their sum and their difference are too.
"""

from typing import NamedTuple

import numpy as np

from hopfscope.discretisation.family import ModelFamily
from hopfscope.domains.planar import PlanarDomain
from hopfscope.numerics.tolerances import COINCIDENT


class Mixtures(NamedTuple):
    weights: list[dict[int, int]]
    """For each direction the weights of its modes, that which was asked about first. Its opposite is not listed."""
    unexplained: list[int]
    """All the coincident modes if more branches may leave than symmetry provides, and otherwise none."""


def leaving_mixtures(family: ModelFamily, mode: int) -> Mixtures:
    """The directions that are listed under this mode. A mixture is listed under only one of its two."""
    domain, coincident = family.problem.model.domain, family.coincident(mode)
    if len(coincident) == 1 or not isinstance(domain, PlanarDomain):
        return Mixtures([{mode: 1}], [])
    pairs = {other: np.array(domain.pairs(other)) for other in coincident}
    (m, n), aspect = pairs[mode], family.aspect

    def others_at(*pair: float) -> list[int]:
        return [k for k in coincident if k != mode and np.allclose(pairs[k], pair, rtol=COINCIDENT, atol=0)]

    def mixed(weight: int, other: int) -> list[dict[int, int]]:
        """If a mirror reverses one mode and not the other, the difference is only an image of the sum."""
        has_image = ((pairs[mode] - pairs[other]) % 2).any()
        return [{mode: weight, other: sign} for sign in ((1,) if has_image else (1, -1))]

    hexagons = [weights for other in others_at(2 * m, 0) + others_at(0, 2 * n) for weights in mixed(2, other)]
    twins = others_at(n * aspect, m / aspect) if aspect else []
    squares = [weights for twin in twins if pairs[twin][0] < m for weights in mixed(1, twin)]
    return Mixtures((hexagons or [{mode: 1}]) + squares, coincident if len(coincident) > 1 + len(twins) else [])
