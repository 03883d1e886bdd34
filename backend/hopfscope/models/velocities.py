"""Species whose equations are of second order in time.

Each is solved as the pair q′ = q_t, q_t′ = …. If the pair moves, both take a condition at each side: the one that was
written for q, and its derivative in time.
"""

from hopfscope.expressions.calculus import directional
from hopfscope.expressions.expression import variable, variables
from hopfscope.expressions.keys import Input
from hopfscope.models.conditions import WrittenConditions
from hopfscope.models.model import Model


def carries_waves(model: Model) -> bool:
    """Whether a species of second order moves while its velocity does not diffuse, so that no fine mode dies fast."""

    def bends(channel: int, rate: int) -> bool:
        return Input(channel, 0, 2) in variables([model.rates[rate]])

    return any(bends(species, velocity) and not bends(velocity, velocity) for species, velocity in model.velocities)


def with_velocity_conditions(model: Model, written: WrittenConditions) -> WrittenConditions:
    velocity_of, conditions = dict(model.velocities), dict(written)
    for (species, side), (tree, residual) in written.items():
        if species not in velocity_of:
            continue
        keys = [key for key in variables([residual]) if isinstance(key, Input)]
        if any(key.channel not in velocity_of for key in keys):
            raise tree.place.refusal(
                f"the equation of {model.species[species]} is of second order in time, so its condition may hold only "
                "such species and their slopes: no velocity, no average, and no species of first order."
            )
        changes = {key: variable(key._replace(channel=velocity_of[key.channel])) for key in keys}
        conditions[velocity_of[species], side] = tree, directional([residual], changes)[0]
    return conditions
