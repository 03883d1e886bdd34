"""The characteristic functions of many points and modes, in the form in which the kernels take them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.linear.spectrum.expansion import expand
from hopfscope.model.expression import ONE, ZERO, total, variable
from hopfscope.model.tape import Tape, compile_tape

# Past this many products the determinant is no cheaper than the matrix, and takes too long to write out.
_EXPANSION_BUDGET = 12_000


class Table(NamedTuple):
    """Mode k at a point has the terms Σ_b k^(2b)·(b-th run of its row), and the delays that end the row.

    The terms, of the given shape, are the matrices of Δ or the coefficients of its determinant.
    """

    rows: Floats
    shape: tuple[int, int, int]


def matrix_table(parts: Floats, delays: Floats) -> Table:
    """From parts[point, b, term, row, column]: M = parts[0] − k²·parts[1], or just parts[0]."""
    signs = np.array([1.0, -1.0])[: parts.shape[1], None, None, None]
    return Table(np.hstack([(parts * signs).reshape(len(parts), -1), delays]), parts.shape[2:])


@lru_cache(maxsize=32)
def _determinant_tape(pattern: bytes, shape: tuple[int, ...]) -> tuple[Tape, tuple[int, int, int]] | None:
    """From (the entries that do not vanish, the delays) to the rows of a table."""
    present = np.frombuffer(pattern, dtype=np.bool_).reshape(shape)
    entries = np.full(shape, None, dtype=object)
    entries[present] = [variable(i) for i in range(present.sum())]
    coefficients = expand(entries.tolist(), ONE, _EXPANSION_BUDGET)
    if coefficients is None:
        return None
    lags = sorted({monomial.lags for monomial in coefficients})
    orders, powers = range(max(monomial.order for monomial in coefficients) + 1), range(shape[-1] + 1)
    outputs = [coefficients.get((lag, a, b), ZERO) for b in orders for lag in lags for a in powers]  # type: ignore[call-overload]
    outputs += [total(times * variable(("delay", j)) for j, times in enumerate(lag, 1)) for lag in lags]
    inputs = [*range(present.sum()), *(("delay", j) for j in range(shape[1]))]
    return compile_tape(outputs, inputs), (len(lags), 1, len(powers))


def polynomial_table(parts: Floats, delays: Floats, pattern: np.ndarray) -> Table | None:
    """The same through the determinant, if it is short enough. Entries outside `pattern` must be zero."""
    compiled = _determinant_tape(pattern.tobytes(), pattern.shape)
    if compiled is None:
        return None
    tape, shape = compiled
    inputs = np.concatenate([parts.reshape(len(parts), -1).T[pattern.ravel()], delays.T])
    return Table(np.ascontiguousarray(tape(inputs).T), shape)
