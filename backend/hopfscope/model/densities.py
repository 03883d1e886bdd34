"""Which species are densities: those whose reaction terms cannot be negative where they are zero."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats
from hopfscope.model.expression import ZERO, Expr, substitute, variable
from hopfscope.model.symbolic import Input, Model
from hopfscope.model.tape import Tape, compile_tape

_SAMPLES = 512


@lru_cache(maxsize=32)
def _reactions_at_zero(model: Model) -> tuple[Tape, list[int], Floats]:
    """The tape of each species' reactions with that species at zero, the species of its rows, and samples for them.

    Inside an average a species has its values from elsewhere, so it is free there too.
    """
    count = len(model.species)
    local = [key for key in model.inputs if key.channel < count and not key.order]
    flat = {key: ZERO for key in model.inputs if key.order}
    elsewhere: dict[Input, Expr] = flat | {key: variable(("elsewhere", key)) for key in local}
    averages: dict[Input, Expr] = {}
    for m, average in enumerate(model.averages):
        averages[Input(count + m)] = substitute([average.integrand], elsewhere | averages)[0]
    reactions = [substitute([f], flat | averages | {Input(i): ZERO})[0] for i, f in enumerate(model.sources)]
    tape = compile_tape(reactions, [*local, *(("elsewhere", key) for key in local)], model.parameters)
    random = np.random.default_rng(0)
    shape = (2 * len(local), _SAMPLES)
    spread = random.choice([0.7, 3.0, 10.0], size=_SAMPLES)
    sizes = 10.0 ** (spread * random.uniform(-1, 1, shape)) * (random.random(shape) > 0.15)
    return tape, [key.channel for key in local] * 2, sizes * random.choice([-1.0, 1.0], size=shape)


def find_densities(model: Model, values: Floats) -> NDArray[np.bool_]:
    """The largest set of species that pass the test while only those outside it may be negative.

    The reactions are tried at fixed samples from 1e-10 to 1e10, and zero. Where they are undefined (0/0) they pass.
    """
    tape, species, samples = _reactions_at_zero(model)
    densities = np.ones(len(model.species), dtype=np.bool_)
    while True:
        reactions = tape(np.where(densities[species, None], np.abs(samples), samples), values)
        passed = densities & ~(reactions < 0).any(axis=1)
        if (passed == densities).all():
            return densities
        densities = passed
