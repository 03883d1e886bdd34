"""How the model's delays depend on the chosen parameters: e^(−iωτ_j) = e^(−iω·offset_j) · Π_s z_s^powers[j, s].

The z_s range freely over the unit circle. There are as many of them as the delays have independent directions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import lcm

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.delays.delay import Delays
from hopfscope.expressions.calculus import jacobian
from hopfscope.expressions.expression import evaluate, variables
from hopfscope.models.problem import Problem
from hopfscope.numerics.tolerances import COINCIDENT, NEGLIGIBLE, SUM_ROUNDING

_HIGHEST_POWER = 24
"""The size of the eigenvalue problem for the gains grows with the highest power of a phase."""


@dataclass(frozen=True)
class Phases:
    held: Delays
    """The delays with the chosen parameters at zero. Their lengths are the offsets, which may be negative."""
    powers: NDArray[np.int64]
    unit: float | None
    """If one parameter p is chosen and the delays are linear in it: z = e^(−iω·unit·p)."""

    @property
    def offsets(self) -> Floats:
        return self.held.lengths

    @property
    def moving(self) -> NDArray[np.bool_]:
        return self.powers.sum(axis=1) > 0


def _slopes(problem: Problem, names: Sequence[str]) -> tuple[Floats, Floats, bool]:
    """slopes[delay, parameter], the offsets, and whether the delays are linear.

    A delay such as τ² takes any value as well, so it serves as the parameter itself if no other delay moves with it.
    """
    model = problem.model
    for kernel in model.memories.values():
        if shaping := [name for name in names if name in kernel.parameters]:
            raise Refusal(
                f"`{shaping[0]}` shapes a distributed delay, whose transform changes in size as well as in phase. "
                "Use `scan` or `map` for its critical values."
            )
    uses = np.array([[name in variables([delay]) for name in names] for delay in model.delays])
    for name, used in zip(names, uses.sum(axis=0), strict=True):
        if not used:
            known = sorted(variables(model.delays[j] for j in model.fixed_delays))
            raise Refusal(
                f"`{name}` is not a delay. " + (f"Delays: {', '.join(known)}." if known else "There is none.")
            )
    gradients = jacobian(model.delays, names)
    slopes = np.array([evaluate(gradient, problem.named) for gradient in gradients], dtype=np.float64)
    offsets = problem.delays.lengths - slopes @ [problem.named[name] for name in names]
    offsets[np.abs(offsets) <= SUM_ROUNDING * problem.delays.lengths] = 0.0
    curved = [j for j, gradient in enumerate(gradients) if set(variables(gradient)) & set(names)]
    for j in curved:
        if uses[:, uses[j]].any(axis=1).sum() > 1:
            raise Refusal(
                f"The delay `{model.delay_texts[j]}` is not linear in {' and '.join(names)}, and another delay moves "
                "with it, so their phases are tied in no fixed way. Use `scan` or `map`, which follow any dependence."
            )
        slopes[j], offsets[j] = uses[j], 0.0
    return slopes, offsets, not curved


def _extreme_rays(slopes: Floats) -> Floats:
    """One or two of the slopes, of which all are combinations without negative weights, if there are such."""
    if slopes.shape[1] == 1:
        return np.abs(slopes[:1])
    angles = np.arctan2(slopes[:, 1], slopes[:, 0])
    return slopes[[angles.argmin(), angles.argmax()] if np.ptp(angles) > NEGLIGIBLE else [0]]


def phases(problem: Problem, names: Sequence[str]) -> Phases:
    slopes, offsets, linear = _slopes(problem, names)
    moving = np.abs(slopes).sum(axis=1) > 0
    texts = ", ".join(f"`{text}`" for text, moves in zip(problem.model.delay_texts, moving, strict=True) if moves)
    if not moving.any():
        raise Refusal(f"At these parameter values no delay changes with {' or '.join(names)}.")
    rays = _extreme_rays(slopes[moving])
    weights = np.linalg.lstsq(rays.T, slopes.T)[0].T
    if (weights < -NEGLIGIBLE).any() or not np.allclose(weights @ rays, slopes) or (rays.max(axis=1) <= 0).any():
        raise Refusal(
            f"Of the delays {texts}, one falls as {' and '.join(names)} rise, so they cannot take every value. "
            "Use `scan` or `map` over the range in which no delay is negative."
        )
    fractions = [[Fraction(weight).limit_denominator(_HIGHEST_POWER) for weight in column] for column in weights.T]
    denominators = np.array([lcm(*(fraction.denominator for fraction in column)) for column in fractions])
    powers = np.rint(weights * denominators).astype(np.int64)
    if powers.max() > _HIGHEST_POWER or np.abs(powers - weights * denominators).max() > COINCIDENT:
        raise Refusal(
            f"The delays {texts} are not whole multiples of one delay, up to the limit of {_HIGHEST_POWER} times it. "
            "Give each a parameter of its own and choose two of them, or use `scan`."
        )
    return Phases(
        problem.delays.with_lengths(offsets),
        powers,
        float(rays[0, 0] / denominators[0]) if len(names) == 1 and linear else None,
    )
