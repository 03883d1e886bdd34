"""A solution in the compact form in which an answer carries it: enough to draw it, or to start a run on it."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from hopfscope.core.limits import LIMITS
from hopfscope.core.schema import Floats, Record
from hopfscope.domains.domain import COORDINATE_TEXTS, Domain
from hopfscope.domains.interval import Interval
from hopfscope.domains.point import Point
from hopfscope.domains.rectangle import Rectangle
from hopfscope.domains.ring import Ring
from hopfscope.models.units import RATE, TIME, Units


class SolutionSeries(Record):
    """Σ amplitude · cos(mode·πx/length) · cos(harmonic·2πt/period + phase), for one species.

    On a rectangle each term also has the factor cos(n·πy/width), where n is its entry in `modes_in_y`. On a ring the
    factor in x is cos(mode·2π(x − speed·t)/length), or the sine of that angle where its entry in `sines` is true.
    """

    logarithmic: bool = Field(description="Whether the sum is the logarithm of the species, not the species itself.")
    terms: list[tuple[int, int, float, float]] = Field(
        description="[mode, harmonic, amplitude, phase]: the constant term, then the others, largest first."
    )
    modes_in_y: list[int] | None = Field(
        None, exclude_if=lambda modes: modes is None, description="One for each term. Only on a rectangle."
    )
    sines: list[bool] | None = Field(
        None, exclude_if=lambda sines: sines is None, description="One for each term. Only on a ring, if any is true."
    )

    @property
    def highest_modes(self) -> tuple[int, int]:
        """Along x and along y."""
        return max(mode for mode, *_ in self.terms), max(self.modes_in_y or [0])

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

    length: float | None = Field(description="Of an interval, a ring or a rectangle. Elsewhere all is uniform.")
    width: float | None = Field(None, exclude_if=lambda width: width is None, description="Only on a rectangle.")
    periodic: bool = Field(False, exclude_if=lambda periodic: not periodic, description="True on a ring.")
    period: Annotated[float | None, TIME] = Field(description="Null if it is steady, or only travels.")
    speed: Annotated[float | None, RATE] = Field(
        None, exclude_if=lambda speed: speed is None, description="At which all its terms travel toward rising x."
    )
    series: dict[str, SolutionSeries]

    @classmethod
    def on(cls, domain: Domain, period: float | None, series: dict[str, SolutionSeries]) -> Self:
        """The record of series in the modes of this domain."""
        if isinstance(domain, Rectangle):
            return cls(length=domain.sizes[0], width=domain.sizes[1], period=period, series=series)
        length = domain.extent if domain.dimension == 1 else None
        return cls(length=length, periodic=isinstance(domain, Ring), period=period, series=series)

    @classmethod
    def constant(cls, domain: Domain, values: dict[str, float]) -> Self:
        in_y = [0] if isinstance(domain, Rectangle) else None
        series = {
            species: SolutionSeries(logarithmic=False, terms=[(0, 0, value, 0.0)], modes_in_y=in_y)
            for species, value in values.items()
        }
        return cls.on(domain, None, series)

    def _convert(self, units: Units) -> None:
        self.series = {species: series.times(units.of(species)) for species, series in self.series.items()}

    def sample(self, species: str, x: Floats, t: Floats) -> Floats:
        """The values [j, i] of a species at t[j] and x[i]. On a rectangle they are those along y = 0."""
        return self._sum(self.series[species], x, t, 0.0)

    def field(self, species: str, x: Floats, y: Floats, t: float = 0.0) -> Floats:
        """The values [j, i] of a species at y[j] and x[i]."""
        return self._sum(self.series[species], x, t, y)

    def initial(self) -> dict[str, str]:
        """The `initial` of a simulation that starts on this solution, with as many terms as an expression may hold."""
        room = min(LIMITS.expression_length, LIMITS.model_length // len(self.series)) - len("exp()")
        return {species: self._expression(series, room) for species, series in self.series.items()}

    @property
    def _frequency(self) -> float:
        return 2 * np.pi / self.period if self.period else 0.0

    @property
    def _sides(self) -> list[Domain]:
        kind = Ring if self.periodic else Interval
        return [kind(size) if size else Point(1.0) for size in (self.length, self.width)]

    def _sum(self, series: SolutionSeries, x: Floats, t: Floats | float, y: Floats | float) -> Floats:
        """The values [j, i] at x[i], where j runs over the times or over y."""
        along, across = self._sides
        mode, harmonic, amplitude, phase = np.array(series.terms).T
        factors = amplitude * np.cos(np.outer(t, harmonic * self._frequency) + phase)
        factors = factors * across.eigenfunction(np.array(series.modes_in_y or 0), np.reshape(y, (-1, 1)))
        if self.periodic:
            wavenumbers = along.wavenumber(mode)
            lags = np.outer(t, wavenumbers * (self.speed or 0.0)) + np.pi / 2 * np.array(series.sines or False)
            values = ((factors * np.exp(-1j * lags)) @ np.exp(1j * np.outer(wavenumbers, x))).real
        else:
            values = factors @ along.eigenfunction(mode[:, None], np.ravel(x))
        return np.exp(values) if series.logarithmic else values

    def _expression(self, series: SolutionSeries, room: int) -> str:
        by_mode: dict[tuple[int, int], str] = {}
        for index, (in_x, harmonic, amplitude, phase) in enumerate(series.terms):
            signed = -in_x if series.sines and series.sines[index] else in_x
            mode = signed, series.modes_in_y[index] if series.modes_in_y else 0
            term = f"{amplitude:+}" + (f"*cos({harmonic * self._frequency:.7g}*t{phase:+})" if harmonic else "")
            room -= len(term) + (0 if mode in by_mode else len(self._in_space(mode, "")))
            if room < 0:
                break
            by_mode[mode] = by_mode.get(mode, "") + term
        text = "".join(self._in_space(mode, terms.removeprefix("+")) for mode, terms in by_mode.items())[1:]
        return f"exp({text})" if series.logarithmic else text

    def _in_space(self, mode: tuple[int, int], terms: str) -> str:
        """A negative mode stands for the sine."""
        if self.periodic and mode[0]:
            x = f"(x{-self.speed:+.9g}*t)" if self.speed else "x"
            return f"+({terms})*{'cos' if mode[0] > 0 else 'sin'}({self._sides[0].wavenumber(abs(mode[0])):.12g}*{x})"
        factors = zip(self._sides, mode, COORDINATE_TEXTS, strict=True)
        return f"+({terms})" + "".join(f"*cos({side.wavenumber(k):.9g}*{name})" for side, k, name in factors if k)
