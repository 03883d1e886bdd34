"""What holds about the profiles of a problem for all values of the parameters that an analysis varies."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.discretisation.chebyshev.equations import ProfileEquations, profile_equations
from hopfscope.discretisation.chebyshev.totals import ProfileLaws, profile_laws
from hopfscope.expressions.expression import ZERO
from hopfscope.models.boundary import ConditionKind, Side
from hopfscope.models.conserved import Total, total_text
from hopfscope.models.forcing.forcing import sample_times
from hopfscope.models.problem import Problem
from hopfscope.numerics.generic import GENERIC_FRACTION, generic_values, generic_vector
from hopfscope.numerics.tolerances import NEGLIGIBLE


@dataclass(frozen=True, eq=False)
class ProfileSystem:
    problem: Problem
    """Its values of the varied parameters should be in general position. Its `densities` hold for all values."""
    varied: tuple[int, ...] = ()
    _known_laws: dict[tuple[int, ...], ProfileLaws] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def equations(self) -> ProfileEquations:
        model, values = self.problem.model, self.problem.values
        if model.domain.dimension != 1:
            raise Refusal(
                "An analysis about a profile needs an interval or a ring. In two dimensions, use `simulation`."
            )
        zeros = (name for i, name in enumerate(model.parameters) if values[i] == 0 and i not in self.varied)
        return profile_equations(model, tuple(zeros))

    @cached_property
    def void_conditions(self) -> tuple[int, ...]:
        """The conditions of no flux that say nothing, because the flux vanishes at their end whatever the profile.

        That of (1 − x²)·u_x does at ±1. What is meant is the solution that stays regular, so the equation holds there.
        """
        equations, model = self.equations, self.problem.model
        if not model.has_coordinates:
            return ()
        values, geometry = generic_values(self.problem.values, self.varied), equations.geometry
        origin, length = geometry.point_registers(values)[geometry.outputs][:2]
        x = origin + length * np.array([0, GENERIC_FRACTION, 1])
        inputs = np.outer(1 + generic_vector(len(equations.inputs)) / 2, np.ones(len(x)))
        times = [one.repeat(len(x)) for one in sample_times(model, self.problem.named, 1).values()]
        fluxes = np.abs(equations.values(np.vstack([inputs, *times, x]), values)[equations.condition_index(0) :])
        return tuple(
            j
            for j, (condition, flux) in enumerate(zip(equations.conditions, fluxes, strict=True))
            if condition.kind == ConditionKind.NO_FLUX
            and flux[0 if condition.side == Side.LEFT else -1] < NEGLIGIBLE * flux[1]
        )

    def loses_a_motion(self, name: str) -> bool:
        """Whether some species no longer diffuses, or no longer drifts, where this parameter is 0."""
        return ProfileSystem(self.problem.changed({name: 0.0})).equations.motions != self.equations.motions

    def laws(self, absent: tuple[int, ...] = ()) -> ProfileLaws:
        """The laws where these species are absent. If `equilibrium` does not give their amounts, that is refused."""
        if absent not in self._known_laws:
            self._known_laws[absent] = self._derived_laws(absent)
        return self._known_laws[absent]

    def _derived_laws(self, absent: tuple[int, ...]) -> ProfileLaws:
        problem = self.problem
        laws = profile_laws(self.equations, problem.values, self.varied, absent)
        given = np.full(len(problem.densities), np.nan) if problem.equilibrium is None else problem.equilibrium
        needed = [i for i in np.flatnonzero(np.isnan(given)) if any(row[i] is not ZERO for row in laws.rows)]
        if missing := [problem.model.species[i] for i in needed if i not in absent]:
            texts = [total.text for total in self._totals(laws)]
            example = ", ".join(f'"{name}": 1' for name in missing)
            raise Refusal(
                f"The model conserves the total of {' and of '.join(texts)}, so its steady profiles form a continuum. "
                f"Fix the amount with `equilibrium`, giving a mean value for {', '.join(missing)}: for example "
                f"{{{example}}}.",
                conserved=texts,
                missing=missing,
            )
        return laws

    def _totals(self, laws: ProfileLaws) -> list[Total]:
        model = self.problem.model
        rows = [row / model.units.sizes for row in laws.weights(self.problem.named)]
        scaled = [row / row[np.flatnonzero(row)[0]] for row in rows]
        return [Total(row, total_text(row, model.species)) for row in scaled]

    def totals(self, absent: tuple[int, ...] = ()) -> list[Total]:
        """The conserved sums in the user's units, each with the weight 1 on its first species."""
        return self._totals(self.laws(absent))
