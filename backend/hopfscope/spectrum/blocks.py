"""Blocks of modes: the sets of modes whose roots have to be found together.

Where the operators are diagonal in the domain's modes, each mode is a block of its own. A kernel couples the modes
above 0. If it is mirror symmetric, the modes that the mirror keeps and those that it turns over form separate blocks.
Unknown position·n + i of a block is species i in the mode block[position]. Where waves drift, a block above 0
is one mode with two positions, for the real and the imaginary part of its amplitude.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from hopfscope.core.schema import Complexes, Floats, Integers
from hopfscope.domains.domain import Domain
from hopfscope.expressions.expression import evaluate
from hopfscope.expressions.keys import X, Y
from hopfscope.models.laws import Laws
from hopfscope.models.model import Model
from hopfscope.models.problem import Problem
from hopfscope.numerics.generic import generic_values
from hopfscope.numerics.tolerances import ACCURACY

Block: TypeAlias = tuple[int, ...]

UNIFORM: Block = (0,)
"""The block of the constant mode."""
WAVE: Block = (1,)
"""The block that stands for a wave with any wave number above 0."""


@lru_cache(maxsize=64)
def _is_mirrored(model: Model, packed: bytes, varied: tuple[int, ...]) -> bool:
    values = np.frombuffer(packed)
    kernels = [average.kernel for average in model.averages if average.kernel is not None]
    x, offset = np.random.default_rng(0).random((2, 64))
    y = x + (offset - x) * np.geomspace(1e-4, 1, 64)
    for trial in (values, generic_values(values, varied)):
        named = dict(zip(model.parameters, trial, strict=True))
        length = model.domain_at(trial).extent
        here, there = (evaluate(kernels, {**named, X: length * a, Y: length * b}) for a, b in ((x, y), (1 - x, 1 - y)))
        if not all(np.allclose(a, b, rtol=ACCURACY, atol=0, equal_nan=True) for a, b in zip(here, there, strict=True)):
            return False
    return True


def has_mirror(problem: Problem, varied: Iterable[int]) -> bool:
    """Whether every kernel has k(L − x, L − y) = k(x, y), here and at other values of the `varied` parameters."""
    return _is_mirrored(problem.model, problem.values.tobytes(), tuple(varied))


def coupled_blocks(problem: Problem, truncation: int) -> list[Block]:
    """The modes from 1 to `truncation`, in the groups that the problem's kernels couple."""
    modes = np.arange(1, truncation + 1)
    is_mirrored = has_mirror(problem, range(len(problem.values)))
    classes = problem.model.domain.mirror_sign(modes) if is_mirrored else np.ones(truncation)
    return [tuple(modes[classes == sign].tolist()) for sign in dict.fromkeys(classes.tolist())]


def strongest_mode(block: Block, vectors: np.ndarray) -> Integers:
    """The mode that holds most of each of vectors[..., unknown]."""
    amplitudes = vectors.reshape(*vectors.shape[:-1], len(block), -1)
    return np.array(block)[np.linalg.norm(amplitudes, axis=-1).argmax(axis=-1)]


def block_width(domain: Domain, block: Block) -> int:
    """How many unknowns a block has for each species."""
    return len(block) * (1 if block == UNIFORM else domain.components)


def block_amplitudes(domain: Domain, block: Block, vector: Complexes) -> tuple[Complexes, int]:
    """amplitudes[mode, species] in a null vector of a root with Im λ ≥ 0, and the way in which its crests move.

    That is 1 toward rising x, −1 the other way, and 0 unless waves drift. The null vector (a, b) of a drifting mode
    holds the wave (a + ib)·e^(λt + iqx) or the wave (a − ib)·e^(λt − iqx), and the other amplitude is zero.
    """
    if block_width(domain, block) == len(block):
        return vector.reshape(len(block), -1), 0
    a, b = vector.reshape(2, 1, -1)
    return (a + 1j * b, -1) if np.linalg.norm(a + 1j * b) > np.linalg.norm(a - 1j * b) else (a - 1j * b, 1)


def block_laws(laws: Laws, block: Block, values: Floats, width: int = 0) -> tuple[Floats, tuple[int, ...]]:
    """weights[..., law, unknown] and the pivots of the laws that give a block permanent zero roots at these values."""
    own, species = laws if block == UNIFORM else laws.everywhere, len(laws.model.species)
    width = width or block_width(laws.model.domain, block)
    pivots = tuple(position * species + pivot for position in range(width) for pivot in own.pivots)
    if not pivots:
        return np.empty((*values.shape[:-1], 0, width * species)), pivots
    return np.nan_to_num(np.kron(np.eye(width), own.weights(values))), pivots
