"""The symmetries of the equations under the mirrors x → −x and y → −y, on which the modes of a domain rest."""

from collections.abc import Hashable, Mapping

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.expressions.expression import Expr, evaluate, variables
from hopfscope.expressions.keys import Input

_SAMPLES = 48
_REORDERING = 1e-10
"""The order of a sum changes it by less than this fraction, even if its terms cancel to five digits."""


def _samples(keys: list[Hashable], parameters: Mapping[str, float]) -> dict[Hashable, Floats]:
    """Fixed samples, half with the given parameters and half with others, since a slider may move them."""
    random = np.random.default_rng(0)
    values = {key: 10 ** random.uniform(-1.5, 1, _SAMPLES) for key in keys}
    for name in parameters.keys() & values.keys():
        values[name][: _SAMPLES // 2] = parameters[name]
    return values


def has_parity(expression: Expr, sign: int, parameters: Mapping[str, float], direction: int = 0) -> bool:
    """Whether the mirror that reverses x (direction 0) or y (1) multiplies `expression` by `sign`.

    Reversal is exact in floating point, so only the order of sums makes the two sides differ.
    """
    keys = variables([expression])
    odd = {key for key in keys if isinstance(key, Input) and key.orders[direction] % 2}
    if sign == 1 and not odd:
        return True
    values = _samples(keys, parameters)
    mirrored = {key: -value if key in odd else value for key, value in values.items()}
    here, there = evaluate([expression], values)[0], evaluate([expression], mirrored)[0]
    with np.errstate(all="ignore"):
        one_sided = np.isfinite(here) & ~np.isfinite(there)
        differs = np.abs(sign * here - there) > _REORDERING * (np.abs(here) + np.abs(there))
    return not (np.any(differs) or np.all(one_sided))
