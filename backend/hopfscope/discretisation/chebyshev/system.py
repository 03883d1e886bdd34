"""What holds about the profiles of a problem for all values of the parameters that an analysis varies."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hopfscope.core.errors import Refusal
from hopfscope.discretisation.chebyshev.equations import ProfileEquations, profile_equations
from hopfscope.discretisation.chebyshev.totals import ProfileLaws, profile_laws
from hopfscope.expressions.expression import ZERO
from hopfscope.models.conserved import Total, total_text
from hopfscope.models.problem import Problem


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
