"""What keeps a wave equation stable on cells that cluster at the ends.

The stencils of the ends give the Laplacian a few complex eigenvalues, with modes that live in the outermost cells.
Diffusion damps those, but under a second derivative in time they would grow. So the velocity diffuses there, by about
the speed times the width of such a cell. That width and the layer both shrink as 1/cells², which leaves order 4.
"""

from dataclasses import replace
from functools import lru_cache

from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import ONE, apply, variable
from hopfscope.expressions.keys import Input, X
from hopfscope.models.model import Model

_STRENGTH, _DEPTH = 10.0, 100.0
"""The diffusion over the speed, and the depth of the layer, in units of the length over the square of the cells."""


@lru_cache(maxsize=32)
def with_damped_ends(model: Model, cells: int) -> Model:
    if not model.velocities or model.domain.is_periodic:
        return model
    unit, x = model.domain.extent / cells**2, variable(X) - model.domain.origin
    layers = apply("exp", -x / (_DEPTH * unit)) + apply("exp", (x - model.domain.extent) / (_DEPTH * unit))
    fluxes = list(model.fluxes[0])
    for species, velocity in model.velocities:
        (stiffness,) = model.at_constant_state(directional([model.rates[velocity]], {Input(species, 0, 2): ONE}))
        speed = apply("sqrt", apply("abs", stiffness))
        fluxes[velocity] += _STRENGTH * unit * speed * layers * variable(Input(velocity, 0, 1))
    return replace(model, fluxes=(tuple(fluxes),))
