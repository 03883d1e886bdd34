"""The amplitude equations of an onset in LaTeX, and what they say in sentences."""

from collections.abc import Iterator

import numpy as np

from hopfscope.analyses.planforms.schema import Onset
from hopfscope.analyses.polynomial_latex import combination, latex_number, matrix
from hopfscope.expressions.spelling import latex_name
from hopfscope.models.model import Model
from hopfscope.normal_forms.lattices import LatticeCoefficients

LARGE_QUADRATIC = 1 / 3
"""The terms that the expansion leaves out are about `quadratic_size` times those that it keeps."""


def typeset_equations(model: Model, parameter: str, onset: Onset, coefficients: LatticeCoefficients) -> list[str]:
    """The solution and the two equations, in the user's units. The amplitudes are Z if the model has an A."""
    letter = "Z" if any(latex_name(name).split("_")[0] == "A" for name in (*model.species, parameter)) else "A"
    first, second, third = (f"{letter}_{j}" for j in (1, 2, 3))
    quadratic, cubic, cross, square = np.divide(coefficients, model.units.time)
    distance = combination([(1.0, latex_name(parameter)), (-onset.value, "")])
    own = (onset.linear / model.units.time, rf"({distance})\, {first}"), (cubic, f"|{first}|^2 {first}")
    resonant = (quadratic, rf"\bar{{{letter}}}_2 \bar{{{letter}}}_3")
    hexagonal = combination([own[0], resonant, own[1], (cross, rf"(|{second}|^2 + |{third}|^2)\, {first}")])
    species = r" \\ ".join(map(latex_name, model.species))
    state, vector = np.array([*onset.state.values()]) * model.units.sizes, np.array([*onset.eigenvector.values()])
    return [
        rf"\begin{{pmatrix}} {species} \end{{pmatrix}} = {matrix(state[:, None])} + {matrix(vector[:, None])} "
        rf"\sum_j {letter}_j e^{{i \mathbf{{k}}_j \cdot \mathbf{{x}}}} + \text{{c.c.}}, "
        rf"\quad |\mathbf{{k}}_j| = {latex_number(onset.wavenumber)}",
        rf"\dot{{{letter}}}_1 = {hexagonal}",
        rf"\dot{{{letter}}}_1 = {combination([*own, (square, f'|{second}|^2 {first}')])}",
    ]


def stable_planforms(parameter: str, onset: Onset) -> str:
    """The summary, in which the patterns come in the order in which they are met past the onset."""
    ranges = [(ends, planform.name) for planform in onset.planforms for ends in planform.stable]
    ranges.sort(key=lambda entry: min(onset.linear * end for end in entry[0]))
    parts = [f"{name} for {low:.6g} < {parameter} < {high:.6g}" for (low, high), name in ranges]
    if not parts:
        return "The amplitude equations have no stable pattern in this range."
    low, high = onset.trusted or (-np.inf, np.inf)
    is_beyond = any(ends[0] < low or ends[1] > high for ends, _ in ranges)
    caveat = f" Outside {low:.4g} < {parameter} < {high:.4g} that is only a guide." * is_beyond
    return f"Stable: {'; '.join(parts)}.{caveat}"


def doubts_of_expansion(model: Model, onset: Onset, coefficients: LatticeCoefficients) -> Iterator[str]:
    a, g, h, s = coefficients
    if onset.quadratic_size is not None and onset.quadratic_size > LARGE_QUADRATIC:
        yield (
            "The quadratic term is too large for the expansion to be trusted: hexagons are not small even at the "
            "onset. The coefficients are right, but the amplitudes and the ranges of stability are only a guide."
        )
    sums = {"stripes": g, "hexagons": g + 2 * h, "squares": g + s}
    if unsaturated := [name for name, total in sums.items() if total >= 0]:
        yield (
            f"The cubic terms do not saturate {', nor '.join(unsaturated)}. Terms of higher order decide how large "
            "these grow, and a large pattern may be stable before the onset."
        )
    if not a and g + 2 * h < 0 and g < h:
        yield "Three waves coexist, but without a quadratic term it takes higher orders to choose spots or holes."
    if h < g < 0 and s >= g:
        yield "Stripes resist the waves at 60° to them, but not the wave at 90°, and so are not stable."
    if (shown := next(name for name, entry in onset.eigenvector.items() if entry)) != model.species[0]:
        yield f"{model.species[0]} has no part in the critical wave, so spots and holes are those of {shown}."
