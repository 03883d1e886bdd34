"""The symmetries of the equations under the mirrors x → −x and y → −y, and other identities tried at samples."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.expressions.calculus import jacobian
from hopfscope.expressions.expression import ZERO, Expr, evaluate, substitute, variable, variables
from hopfscope.expressions.keys import Input, X, Y
from hopfscope.expressions.magnitude import magnitudes
from hopfscope.expressions.timing import with_free_signals
from hopfscope.numerics.tolerances import ACCURACY, ROUNDING

_SAMPLES, _WIDE_SAMPLES = 48, 256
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
    expression = with_free_signals(expression)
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


def vanishes(expression: Expr) -> bool:
    """Whether it is zero to within its own rounding, however small its terms are, at samples of many sizes."""
    if expression is ZERO:
        return True
    random, expression = np.random.default_rng(0), with_free_signals(expression)
    signs = np.where(np.arange(_WIDE_SAMPLES) % 2, 1, -1)
    samples = {
        key: 10 ** (np.linspace(1, 9, _WIDE_SAMPLES) * random.uniform(-1, 1, _WIDE_SAMPLES)) * random.permutation(signs)
        for key in variables([expression])
    }
    value, size = evaluate([expression, *magnitudes([expression])], samples)
    return not np.any(np.abs(value) > ROUNDING * size)


def is_even(expression: Expr, parameters: Mapping[str, float], directions: Sequence[int] = (0, 1)) -> bool:
    """Whether these mirrors leave it alone. A drift that is too slow to show in its values shows in its slopes."""
    derivatives = [key for key in variables([expression]) if isinstance(key, Input) and key.order]
    odd = [key for key in derivatives if any(key.orders[direction] % 2 for direction in directions)]
    slopes = substitute(jacobian([expression], odd)[0], dict.fromkeys(derivatives, ZERO))
    return all(has_parity(expression, 1, parameters, along) for along in directions) and all(map(vanishes, slopes))


def is_convolution(kernel: Expr, parameters: Mapping[str, float]) -> bool:
    """Whether it depends on x − y alone. The samples have few digits, so that a shift leaves that difference exact."""
    random = np.random.default_rng(0)
    x, y, shift = random.integers(1, 64, (3, _SAMPLES)) * 2.0 ** random.integers(-14, 3, _SAMPLES)
    values = _samples(variables([kernel]), parameters)
    here, there = (evaluate([kernel], {**values, X: x + s, Y: y + s})[0] for s in (0, shift))
    return bool(np.allclose(here, there, rtol=ACCURACY, atol=0, equal_nan=True))


def is_multiple(expression: Expr, other: Expr) -> bool:
    """Whether the two differ by a factor that holds no input."""
    keys = [key for key in variables([expression, other]) if isinstance(key, Input)]
    first, second = substitute([expression, other], {key: variable(("again", key)) for key in keys})
    return other is not ZERO and vanishes(expression * second - other * first)
