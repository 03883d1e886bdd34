"""A solution in the compact form in which an answer carries it: enough to draw it, or to start a run on it."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from hopfscope.core.limits import LIMITS
from hopfscope.core.schema import Floats, Record
from hopfscope.domains.domain import Domain
from hopfscope.domains.interval import Interval
from hopfscope.domains.point import Point
from hopfscope.models.units import TIME, Units


class SolutionSeries(Record):
    """Σ amplitude · cos(mode·πx/length) · cos(harmonic·2πt/period + phase), for one species."""

    logarithmic: bool = Field(description="Whether the sum is the logarithm of the species, not the species itself.")
    terms: list[tuple[int, int, float, float]] = Field(
        description="[mode, harmonic, amplitude, phase]: the constant term, then the others, largest first."
    )

    def times(self, factor: float) -> "SolutionSeries":
        """The series of `factor` times the species."""
        if self.logarithmic:
            (mode, harmonic, level, phase), *others = self.terms
            terms = [(mode, harmonic, level + math.log(factor), phase), *others]
        else:
            terms = [(mode, harmonic, factor * amplitude, phase) for mode, harmonic, amplitude, phase in self.terms]
        return self.model_copy(update={"terms": terms})


class BranchSolution(Record):
    """The leading terms of a solution: good for a picture, while the numbers of its point come from all of them."""

    length: float | None = Field(description="Of the domain; null without space.")
    period: Annotated[float | None, TIME] = Field(description="Null for a steady solution.")
    series: dict[str, SolutionSeries]

    @classmethod
    def on(cls, domain: Domain, period: float | None, series: dict[str, SolutionSeries]) -> Self:
        """The record of series in the modes of this domain. `_domain` recovers the domain from it."""
        return cls(length=domain.extent if domain.has_space else None, period=period, series=series)

    @classmethod
    def constant(cls, domain: Domain, values: dict[str, float]) -> Self:
        terms = {species: [(0, 0, value, 0.0)] for species, value in values.items()}
        return cls.on(domain, None, {name: SolutionSeries(logarithmic=False, terms=terms[name]) for name in values})

    def _convert(self, units: Units) -> None:
        self.series = {species: series.times(units.of(species)) for species, series in self.series.items()}

    def sample(self, species: str, x: Floats, t: Floats) -> Floats:
        """The values [j, i] of a species at t[j] and x[i]."""
        series = self.series[species]
        mode, harmonic, amplitude, phase = np.array(series.terms).T
        in_time = amplitude * np.cos(np.outer(t, harmonic * self._frequency) + phase)
        values = in_time @ self._domain.eigenfunction(mode[:, None], np.ravel(x))
        return np.exp(values) if series.logarithmic else values

    def initial(self) -> dict[str, str]:
        """The `initial` of a simulation that starts on this solution, with as many terms as an expression may hold."""
        room = min(LIMITS.expression_length, LIMITS.model_length // len(self.series)) - len("exp()")
        return {species: self._expression(series, room) for species, series in self.series.items()}

    @property
    def _frequency(self) -> float:
        return 2 * np.pi / self.period if self.period else 0.0

    @property
    def _domain(self) -> Domain:
        return Interval(self.length) if self.length else Point(1.0)

    def _expression(self, series: SolutionSeries, room: int) -> str:
        by_mode: dict[int, str] = {}
        for mode, harmonic, amplitude, phase in series.terms:
            term = f"{amplitude:+}" + (f"*cos({harmonic * self._frequency:.7g}*t{phase:+})" if harmonic else "")
            room -= len(term) + (0 if mode in by_mode else len(self._in_space(mode, "")))
            if room < 0:
                break
            by_mode[mode] = by_mode.get(mode, "") + term
        text = "".join(self._in_space(mode, terms.removeprefix("+")) for mode, terms in by_mode.items())[1:]
        return f"exp({text})" if series.logarithmic else text

    def _in_space(self, mode: int, terms: str) -> str:
        return f"+({terms})" + (f"*{self._domain.mode_text(mode, digits=9)}" if mode else "")
