"""Which species are densities.

`[species]` may say so. Otherwise it is a guess: a density is a species whose reactions are never seen to be negative
where it is zero, and which no boundary condition drains there.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hopfscope.core.schema import Floats, Range
from hopfscope.expressions.expression import ZERO, Expr, substitute, variable
from hopfscope.expressions.keys import Input, T
from hopfscope.expressions.magnitude import magnitudes
from hopfscope.expressions.tape import Tape, compile_tape
from hopfscope.models.boundary import Side, domain_sides, point_of
from hopfscope.models.ends import inward_pull
from hopfscope.models.forcing.forcing import sample_times
from hopfscope.models.model import Model
from hopfscope.models.singularities import without_removable_singularities
from hopfscope.numerics.tolerances import ROUNDING

_SAMPLES = 512
_FRACTIONS = [("fraction", 0), ("fraction", 1)]
"""The keys of the two numbers that pick a point of the domain."""


@lru_cache(maxsize=32)
def _reactions_at_zero(model: Model) -> tuple[Tape, list[int], Floats]:
    """The tape of each species' reactions with that species at zero, the species of its rows, and samples for them.

    The rows go on with the pull of its condition at each side. Inside an average a species has its values from
    elsewhere, so it is free there too.
    """
    model, count = without_removable_singularities(model), len(model.species)
    local = [key for key in model.inputs if key.channel < count and not key.order]
    flat = {key: ZERO for key in model.inputs if key.order}
    elsewhere = flat | {key: variable(("elsewhere", key)) for key in local}
    averages = {key: value for key, value in model.with_averages(elsewhere).items() if key.channel >= count}
    # A flux that holds x changes a constant state too.
    gains: dict[Side | None, Sequence[Expr]] = {None: model.rates if model.has_coordinates else model.sources}
    for side in domain_sides(model.domain) if model.has_profiles else ():
        gains[side] = [inward_pull(model, side, i) for i in range(count)]
    reactions = []
    first, second = map(variable, _FRACTIONS)
    for where, functions in gains.items():
        at_zero = [substitute([f], flat | averages | {Input(i): ZERO})[0] for i, f in enumerate(functions)]
        reactions += substitute(at_zero, point_of(model.domain, first, second, where))
    keys = [*local, *(("elsewhere", key) for key in local), *_FRACTIONS, *model.parameters, *[T] * model.is_forced]
    tape = compile_tape([*reactions, *magnitudes(reactions)], keys)
    random = np.random.default_rng(0)
    shape = (2 * len(local), _SAMPLES)
    spread = random.choice([0.7, 3.0, 10.0], size=_SAMPLES)
    sizes = 10.0 ** (spread * random.uniform(-1, 1, shape)) * (random.random(shape) > 0.15)
    sizes *= random.choice([-1.0, 1.0], size=shape)
    fractions = random.random((len(_FRACTIONS), _SAMPLES))
    return tape, [key.channel for key in local] * 2 + [0] * len(fractions), np.concatenate([sizes, fractions])


def _parameter_samples(values: Floats, ranges: Mapping[int, Range]) -> Floats:
    """values[parameter, sample]. A varied parameter is at an end of its range in half of the samples."""
    samples, random = np.repeat(values[:, None], _SAMPLES, axis=1), np.random.default_rng(1)
    for index, span in ranges.items():
        fractions = random.uniform(-0.5, 1.5, _SAMPLES).clip(0, 1)
        samples[index] = np.where(fractions == 1, span.end, span.at(fractions))
    return samples


def find_densities(
    model: Model, values: Floats, equilibrium: Floats | None = None, ranges: Mapping[int, Range] | None = None
) -> NDArray[np.bool_]:
    """The largest set of species that pass the test while only those outside it may be negative.

    The reactions are tried at zero and at fixed samples from 1e-10 to 1e10, with the parameters whose indices are in
    `ranges` anywhere in those. Where they are undefined (0/0) they pass. A species that `equilibrium` makes negative
    is no density.
    """
    declared = np.array([sign == "positive" for sign in model.signs])
    guessed = np.array([sign is None for sign in model.signs])
    # An oscillator passes through zero however its forces act there.
    guessed[[species for pair in model.velocities for species in pair]] = False
    if not guessed.any():
        return declared
    tape, species, samples = _reactions_at_zero(model)
    parameters = _parameter_samples(values, ranges or {})
    times = sample_times(model, dict(zip(model.parameters, parameters[:, 0].tolist(), strict=True)), _SAMPLES)
    parameters = np.vstack([parameters, *times.values()])
    densities = declared | (guessed if equilibrium is None else guessed & ~(equilibrium < 0))
    while True:
        inputs = np.where(densities[species, None], np.abs(samples), samples)
        reactions, sizes = tape(np.concatenate([inputs, parameters])).reshape(2, -1, len(densities), _SAMPLES)
        falls = (reactions < -ROUNDING * sizes) | (reactions == -np.inf)
        passed = declared | (densities & ~falls.any(axis=(0, 2)))
        if (passed == densities).all():
            return densities
        densities = passed
