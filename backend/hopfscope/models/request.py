"""The fields that every request has."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Discriminator, Field, Tag

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Range, Strict
from hopfscope.expressions.spelling import canonical_name
from hopfscope.models.build import build_model
from hopfscope.models.catalogue import builtin_file
from hopfscope.models.file import Constant, ModelFile, NumberOrText
from hopfscope.models.forcing.unforced import without_idle_forcing
from hopfscope.models.initial import with_equilibrium
from hopfscope.models.problem import Problem
from hopfscope.models.rescaling import ScaledFile
from hopfscope.models.units import AMOUNTS


def _form(model: Any) -> str:
    return "<id>" if isinstance(model, str) else "<object>"


ModelChoice = Annotated[
    Annotated[str, Field(max_length=100), Tag("<id>")] | Annotated[ModelFile, Tag("<object>")], Discriminator(_form)
]


def _kernel_spans(problem: Problem, ranges: Sequence[Range]) -> dict[str, tuple[float, float]]:
    """The ranges of the parameters in the kernels on panels, unless the panels of the file's own values will do."""
    kernels = [kernel for kernel in problem.model.memories.values() if kernel.panelling]
    named, varied = problem.named, {canonical_name(axis.name): (axis.start, axis.end) for axis in ranges}
    names = sorted({name for kernel in kernels for name in kernel.parameters})
    if varied.keys().isdisjoint(map(canonical_name, names)) and not any(kernel.fault(named) for kernel in kernels):
        return {}
    return {name: varied.get(canonical_name(name), (named[name], named[name])) for name in names}


class ModelRequest(Strict):
    model: ModelChoice = Field(description="The id of a built-in model, or a model object.")
    parameters: dict[str, Constant] = Field(default_factory=dict, description="Values that replace the model's own.")
    equilibrium: Annotated[dict[str, NumberOrText] | None, AMOUNTS] = Field(
        None, description="Rough values of the species, or expressions of x: the nearest steady state is used."
    )

    lists_states: ClassVar[bool] = True
    """Whether the answer is about the steady states, so that one left out deserves a warning."""

    def ranges(self) -> list[Range]:
        """The ranges of the parameters that the analysis varies."""
        return [value for _, value in self if isinstance(value, Range)]

    def free_parameters(self) -> list[str]:
        """The parameters that it moves without a range."""
        return []

    def start_sizes(self, problem: Problem) -> Floats | None:
        """How large each species is where a run starts, or 0. That sets the units if the equations have no scale."""
        return None

    def file(self) -> ModelFile:
        return builtin_file(self.model) if isinstance(self.model, str) else self.model

    def problem(self) -> Problem:
        """The checked model with this request's values. Built models are cached, so this is cheap to repeat.

        Its delays and length are checked when first used, as an analysis may be about to vary them.
        """
        file = self.file()
        model = build_model(file)
        varied = map(canonical_name, [*self.parameters, *(axis.name for axis in self.ranges())])
        for name in set(varied) - set(map(canonical_name, model.parameters)):
            for derived, text in file.derived().items():
                if canonical_name(derived) == name:
                    raise Refusal(f"`{derived}` is derived, as `{text[:100]}`. Set or vary the parameters in that.")
        defaults = np.array([spec.value for spec in file.specs().values()], dtype=np.float64)
        problem = Problem(model, defaults).changed(self.parameters)
        if model.memories and not isinstance(file, ScaledFile) and (spans := _kernel_spans(problem, self.ranges())):
            problem = replace(problem, model=build_model(ScaledFile.of(file, model.units, spans=spans)))
        if model.is_forced:
            moved = set(map(canonical_name, [*(span.name for span in self.ranges()), *self.free_parameters()]))
            zeros = (name for name, value in problem.named.items() if not value and canonical_name(name) not in moved)
            problem = replace(problem, model=without_idle_forcing(model, tuple(zeros)))
        return with_equilibrium(problem, self.equilibrium) if self.equilibrium else problem
