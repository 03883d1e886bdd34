"""The memory kernels of a problem as `characteristic` shows them: their transforms in LaTeX, and their curves."""

from typing import Literal

import numpy as np
from pydantic import Field

from hopfscope.core.schema import Record, Vector
from hopfscope.delays.memory_kernel import MemoryKernel
from hopfscope.delays.transforms import DelayKind
from hopfscope.expressions.collecting import collected
from hopfscope.expressions.expression import ONE, ZERO, Expr, evaluate, substitute, variable
from hopfscope.expressions.keys import AGE
from hopfscope.expressions.printing import printed
from hopfscope.models.problem import Problem

_POINTS, _SHOWN = 240, 0.995
"""An endless kernel is drawn at so many ages, up to the one below which this share of it lies."""


class MemoryKernelDescription(Record):
    """The weight of a distributed delay, divided by its integral. That integral is part of the coefficients."""

    name: str = Field(description="`K1`, `K2`, …, which is the `delay` of its matrices.")
    text: str = Field(description="The integral as it was written.")
    kind: Literal["gamma", "uniform", "general"]
    latex: str = Field(description="Its transform, ∫ K(s)·exp(−λs) ds, in LaTeX.")
    mean: float
    deviation: float = Field(description="The standard deviation of the age.")
    abscissa: float | None = Field(description="The transform is known right of this Re λ, or everywhere.")
    age: Vector
    density: Vector = Field(description="At each `age`. It is empty if the kernel has shrunk to one age.")


def transform_symbol(index: int) -> str:
    return rf"\hat{{K}}_{{{index + 1}}}(\lambda)"


def _factor(expression: Expr) -> str:
    text = printed(expression, latex=True)
    return "" if expression is ONE else f"({text})" if expression.op in ("add", "sub", "neg", "div") else text + r"\,"


def _lag(age: Expr) -> str:
    return "" if age is ZERO else rf"e^{{-{_factor(age)}\lambda}}"


def _transform(kernel: MemoryKernel) -> str:
    if kernel.panelling:
        weight = printed(substitute([kernel.panelling.weight], {AGE: variable("s")})[0], latex=True)
        over = r"\int_0^{" + (printed(kernel.width, latex=True) if kernel.width else r"\infty") + "}"
        quotient = rf"\frac{{{over} w(s)\,e^{{-\lambda s}}\,\mathrm{{d}}s}}{{{over} w(s)\,\mathrm{{d}}s}}"
        return rf"{_lag(kernel.start)}{quotient}, \quad w(s) = {weight}"
    if kernel.width:
        ends = _lag(kernel.start) or "1", _lag(collected(kernel.start + kernel.width))
        return rf"\frac{{{ends[0]} - {ends[1]}}}{{{_factor(kernel.width)}\lambda}}"
    stage, shape = rf"1 + {_factor(kernel.numbers[1])}\lambda", printed(kernel.shape, latex=True)
    below = stage if kernel.shape is ONE else rf"\left({stage}\right)^{{{shape}}}"
    return rf"\frac{{{_lag(kernel.start) or 1}}}{{{below}}}"


def _described(problem: Problem, index: int, term: int) -> MemoryKernelDescription:
    kernel, delays = problem.model.memories[term], problem.delays.only(problem.delays.with_shapes([term]))
    mean, ages, values, deviation = float(delays.lengths[0]), np.empty(0), np.empty(0), 0.0
    if density := delays.density(0):
        nodes, shares = (part.ravel() for part in density.split_at(np.empty(0)))
        deviation = max(float(shares @ (nodes - mean) ** 2), 0.0) ** 0.5
        last = density.edges[-1] if kernel.width else nodes[np.argmax(shares.cumsum() > _SHOWN)] - density.start
        ages = np.linspace(density.edges[0], last, _POINTS + 1)
        ages[0] += (ages[1] - ages[0]) / 8
        if kernel.panelling:
            weight, mass = evaluate([kernel.panelling.weight, kernel.panelling.mass], {**problem.named, AGE: ages})
            values = weight / mass
        else:
            values = density.values(ages) / density.integral
        ages = ages + density.start
    kinds: dict[DelayKind, Literal["gamma", "uniform"]] = {DelayKind.GAMMA: "gamma", DelayKind.WINDOW: "uniform"}
    return MemoryKernelDescription(
        name=problem.model.delay_texts[term],
        text=kernel.text,
        kind=kinds.get(kernel.kind, "general"),
        latex=f"{transform_symbol(index)} = {_transform(kernel)}",
        mean=mean,
        deviation=deviation,
        abscissa=delays.abscissa if delays.abscissa > -np.inf else None,
        age=ages,
        density=values,
    )


def describe_kernels(problem: Problem) -> list[MemoryKernelDescription]:
    return [_described(problem, index, term) for index, term in enumerate(problem.model.memories)]
