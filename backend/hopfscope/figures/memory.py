"""The figure of a model's memory kernels."""

from typing import Any

import numpy as np

from hopfscope.analyses.characteristic import CharacteristicResult
from hopfscope.figures.drawing.canvas import DOTTED, Canvas, axis, padded
from hopfscope.figures.drawing.text import number, slot
from hopfscope.models.request import ModelRequest


def draw_kernels(canvas: Canvas, request: ModelRequest, result: CharacteristicResult) -> None:
    """Each density against the age, with a dotted line at its mean."""
    oldest = max(kernel.age.max(initial=kernel.mean) for kernel in result.kernels) or 1.0
    highest = max(kernel.density.max(initial=0) for kernel in result.kernels) or 1.0
    canvas.panels(
        axis("age, <i>s</i>", range=[0, 1.05 * oldest]),
        axis("weight, <i>K</i>(<i>s</i>)", range=[0, padded(0, highest)[1]], nticks=5),
    )
    for index, kernel in enumerate(result.kernels):
        colour, name = canvas.theme.mode(index + 1), f"<i>K</i><sub>{index + 1}</sub>"
        key = f"{name}: mean {number(kernel.mean)}, deviation {number(kernel.deviation)}"
        canvas.line([kernel.mean] * 2, [0, 2 * highest], colour, 1, DOTTED, legendgroup=key)
        if len(kernel.age):
            ages, values = np.concatenate([[0, kernel.age[0]], kernel.age]), np.append([0, 0], kernel.density)
            if kernel.kind != "gamma":
                ages, values = np.append(ages, ages[-1]), np.append(values, 0)
            hover = f"age {slot('x')}<br>{name} = {slot('y')}"
            is_alone = len(result.kernels) < 2
            fill: dict[str, Any] = {"fill": "tozeroy", "fillcolor": canvas.theme.tint(colour, 0.14)} if is_alone else {}
            canvas.line(ages, values, colour, kind="kernel", hover=hover, legendgroup=key, **fill)
        canvas.line_key(key, colour)
