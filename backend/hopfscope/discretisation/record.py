"""A solution in the compact form in which an answer carries it: enough to draw it, or to start a run on it."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from hopfscope.core.limits import LIMITS
from hopfscope.core.schema import Complexes, Floats, Record
from hopfscope.discretisation.course import Course, course_at, course_texts
from hopfscope.domains.domain import COORDINATE_TEXTS, Domain
from hopfscope.domains.interval import Interval
from hopfscope.domains.point import Point
from hopfscope.domains.rectangle import Rectangle
from hopfscope.domains.ring import Ring
from hopfscope.models.units import RATE, TIME, Units

_SHORTENING = 0.95
"""A Chebyshev series that is too long for an expression is cut to this share of its terms, until it fits."""


class SolutionSeries(Record):
    """Σ amplitude · cos(mode·πx/length) · cos(harmonic·2πt/period + phase), for one species, with x from the origin.

    On a rectangle each term also has the factor cos(n·πy/width), where n is its entry in `modes_in_y`. On a ring the
    factor in x is cos(mode·2π(x − speed·t)/length), or the sine of that angle where its entry in `sines` is true.
    Under `chebyshev` it is the polynomial T_mode(2x/length − 1).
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
    non_negative: bool = Field(
        False, exclude_if=lambda flag: not flag, description="Whether a sum below zero stands for 0, as in a density."
    )
    walls: tuple[bool, bool] | None = Field(
        None,
        exclude_if=lambda walls: walls is None,
        description="Whether the species has the further factor x/length, and whether it has 1 − x/length.",
    )

    course: Course | None = Field(
        None,
        exclude_if=lambda course: course is None,
        description="Only for an orbit that is too sharp for the terms: [mode, its coefficient at each of the "
        "solution's `phases`], the uniform mode first. A periodic cubic spline through them then is the sum.",
    )

    @property
    def highest_modes(self) -> tuple[int, int]:
        """Along x and along y."""
        modes = [term[0] for term in self.terms] + [mode for mode, _ in self.course or []]
        return max(modes), max(self.modes_in_y or [0])

    def times(self, factor: float) -> "SolutionSeries":
        """The series of `factor` times the species."""
        if self.logarithmic:
            (mode, harmonic, level, phase), *others = self.terms
            terms = [(mode, harmonic, level + math.log(factor), phase), *others]
        else:
            terms = [(mode, harmonic, factor * amplitude, phase) for mode, harmonic, amplitude, phase in self.terms]
        course = self.course
        if course and self.logarithmic:
            course = [(0, np.add(course[0][1], math.log(factor)).tolist()), *course[1:]]
        elif course:
            course = [(mode, np.multiply(values, factor).tolist()) for mode, values in course]
        return self.model_copy(update={"terms": terms, "course": course})

    @property
    def ends(self) -> Complexes:
        """The harmonics [harmonic, (left, right)] of a Chebyshev series at the ends of the domain."""
        degree, harmonic, amplitude, phase = np.array(self.terms).T
        ends = np.zeros((int(harmonic.max()) + 1, 2), dtype=np.complex128)
        np.add.at(ends, harmonic.astype(int), (amplitude * np.exp(1j * phase) * [(-1) ** degree, 1**degree]).T)
        return ends

    def with_ends(self, ends: Complexes) -> "SolutionSeries":
        """A Chebyshev series with the terms of the degrees 0 and 1 that give each of its harmonics these `ends`.

        A value that a boundary condition prescribes is thus kept, however many terms have been left out.
        """
        terms, harmonics = [term for term in self.terms if term[0] > 1], sorted({term[1] for term in self.terms})
        made = self.model_copy(update={"terms": [*terms, (0, harmonics[-1], 0.0, 0.0)]}).ends
        for harmonic in harmonics:
            left, right = ends[harmonic] - made[harmonic]
            for degree, term in enumerate([(right + left) / 2, (right - left) / 2]):
                amplitude, phase = (abs(term), np.angle(term)) if harmonic else (term.real, 0.0)
                terms.append((degree, harmonic, float(f"{amplitude:.9g}"), round(float(phase), 9)))
        terms.sort(key=lambda term: (any(term[:2]), -abs(term[2])))
        return self.model_copy(update={"terms": terms})


class BranchSolution(Record):
    """The leading terms of a solution: good for a picture, while the numbers of its point come from all of them."""

    origin: float = Field(0.0, exclude_if=lambda origin: not origin, description="The lowest x, if that is not 0.")
    length: float | None = Field(description="Of an interval, a ring or a rectangle. Elsewhere all is uniform.")
    width: float | None = Field(None, exclude_if=lambda width: width is None, description="Only on a rectangle.")
    periodic: bool = Field(False, exclude_if=lambda periodic: not periodic, description="True on a ring.")
    period: Annotated[float | None, TIME] = Field(description="Null if it is steady, or only travels.")
    speed: Annotated[float | None, RATE] = Field(
        None, exclude_if=lambda speed: speed is None, description="At which all its terms travel toward rising x."
    )
    series: dict[str, SolutionSeries]
    chebyshev: dict[str, SolutionSeries] | None = Field(
        None,
        exclude_if=lambda chebyshev: chebyshev is None,
        description="Only where the steady states are profiles. It is then the solution, and `series` a rough copy.",
    )
    phases: list[float] | None = Field(
        None, exclude_if=lambda phases: phases is None, description="Of any `course`, as fractions of the period."
    )
    memory: Annotated[float | None, TIME] = Field(
        None, exclude_if=lambda memory: memory is None, description="With `phases`: how far back the delays reach."
    )

    @classmethod
    def on(cls, domain: Domain, period: float | None, series: dict[str, SolutionSeries]) -> Self:
        """The record of series in the modes of this domain."""
        if isinstance(domain, Rectangle):
            length, width = domain.sizes
            return cls(origin=domain.origin, length=length, width=width, period=period, series=series)
        origin, length = (domain.origin, domain.extent) if domain.dimension == 1 else (0.0, None)
        return cls(origin=origin, length=length, periodic=isinstance(domain, Ring), period=period, series=series)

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
        self.chebyshev = self.chebyshev and {name: own.times(units.of(name)) for name, own in self.chebyshev.items()}

    def sample(self, species: str, x: Floats, t: Floats) -> Floats:
        """The values [j, i] of a species at t[j] and x[i]. On a rectangle they are those along y = 0."""
        return self._sum((self.chebyshev or self.series)[species], x, t, 0.0)

    def field(self, species: str, x: Floats, y: Floats, t: float = 0.0) -> Floats:
        """The values [j, i] of a species at y[j] and x[i]."""
        return self._sum((self.chebyshev or self.series)[species], x, t, y)

    def initial(self) -> dict[str, str]:
        """The `initial` of a simulation that starts on this solution, with as many terms as an expression may hold."""
        room = min(LIMITS.expression_length, LIMITS.model_length // len(self.series)) - len("exp()")
        written = self._polynomial if self.chebyshev else self._expression
        return {
            species: self._history(series, series.course, room) if series.course else written(series, room)
            for species, series in (self.chebyshev or self.series).items()
        }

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
        if series.course and self.phases and self.period:
            mode = np.array([mode for mode, _ in series.course])
            factors = course_at(series.course, self.phases, np.ravel(t) / self.period) * np.ones((np.size(y), 1))
        else:
            mode, harmonic, amplitude, phase = np.array(series.terms).T
            factors = amplitude * np.cos(np.outer(t, harmonic * self._frequency) + phase)
            factors = factors * across.eigenfunction(np.array(series.modes_in_y or 0), np.reshape(y, (-1, 1)))
        x = np.ravel(x) - self.origin
        if self.chebyshev:
            values = factors @ np.cos(mode[:, None] * np.arccos(np.clip(2 * x / along.extent - 1, -1, 1)))
        elif self.periodic:
            wavenumbers = along.wavenumber(mode)
            lags = np.outer(t, wavenumbers * (self.speed or 0.0)) + np.pi / 2 * np.array(series.sines or False)
            values = ((factors * np.exp(-1j * lags)) @ np.exp(1j * np.outer(wavenumbers, x))).real
        else:
            values = factors @ along.eigenfunction(mode[:, None], x)
        if series.walls:
            place = np.clip(x / along.extent, 0, 1)
            return np.asarray(np.exp(values) * place ** series.walls[0] * (1 - place) ** series.walls[1])
        return np.exp(values) if series.logarithmic else values.clip(0) if series.non_negative else values

    def _history(self, series: SolutionSeries, course: Course, room: int) -> str:
        """The text of a course over the time that the delays reach back."""
        assert self.phases and self.period
        modes = [(mode, 0) for mode, _ in course]
        room -= len("max(0,)") + sum(len(self._in_space(mode, "")) for mode in modes)
        texts = course_texts(course, self.phases, self.period, self.memory or 0.0, room)
        text = "".join(map(self._in_space, modes, texts))[1:]
        return f"exp({text})" if series.logarithmic else f"max(0,{text})" if series.non_negative else text

    def _polynomial(self, series: SolutionSeries, room: int) -> str:
        """The text of as many terms of a Chebyshev series as fit, with the values at the ends of all of them."""
        count, shorter, wrapper = len(series.terms), series, "max(0,{})" if series.non_negative else "{}"
        place = f"(x{-self.origin:+})/{self.length}"
        for has_wall, factor in zip(series.walls or (), (place, f"1-{place}"), strict=False):
            wrapper += f"*max(0,{factor})" * has_wall
        while len(text := wrapper.format(self._expression(shorter, math.inf))) > room and count > 1:
            count = int(_SHORTENING * count)
            shorter = series.model_copy(update={"terms": series.terms[:count]}).with_ends(series.ends)
        return text

    def _expression(self, series: SolutionSeries, room: float) -> str:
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
        x, y = COORDINATE_TEXTS
        x = f"({x}{-self.origin:+})" if self.origin else x
        if self.chebyshev and mode[0]:
            # This is half of acos(2x/L − 1). That name would be read as a product in a model that has an `a`.
            half_angle = f"atan(sqrt(max(0,1/max(1e-30,{1 / self._sides[0].extent:.9g}*{x})-1)))"
            return f"+({terms})*cos({2 * mode[0]}*{half_angle})"
        if self.periodic and mode[0]:
            x = f"({x}{-self.speed:+.9g}*t)" if self.speed else x
            return f"+({terms})*{'cos' if mode[0] > 0 else 'sin'}({self._sides[0].wavenumber(abs(mode[0])):.12g}*{x})"
        factors = zip(self._sides, mode, (x, y), strict=True)
        return f"+({terms})" + "".join(f"*cos({side.wavenumber(k):.9g}*{name})" for side, k, name in factors if k)
