"""Panels of ages on which any weight is a polynomial, and its moments on them as expressions of the parameters.

The range is first cut at the kinks and jumps of the weight. A panel is then halved until the error that it leaves in
the transform is negligible, at samples of the parameters. An endless range is cut off where its tail is negligible.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise, product
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.delays.density import LEFT_OUT
from hopfscope.delays.panels import MOMENTS, written_age, written_moment
from hopfscope.expressions.collecting import collected, linear_parts
from hopfscope.expressions.expression import ONE, ZERO, Expr, evaluate, ordered, substitute, total, variables
from hopfscope.expressions.keys import AGE

Spans: TypeAlias = Mapping[str, tuple[float, float]]
"""The least and the greatest value of each parameter."""

DIVERGES = "diverges"
MOST_PANELS = 32
_FITTED, _ADMITTED = 1e-9, 1e-7
"""The error of the transform to which each panel is fitted, and that which all may have at other parameters."""
_FASTEST = 50.0
"""The transform is held to that up to this frequency times the mean age. Beyond it a narrow panel may err more."""
_GRADING, _GRADED_NODES = 8, 64
"""Toward a singular first age, so many nodes are spaced like this power of those of Gauss."""
_FINER = 24
"""The moments are checked by a rule of so many parts."""
_AGES = np.geomspace(1e-40, 1e40, 8001)
"""An endless weight is surveyed at these ages, in any unit of time."""
_FRACTIONS = np.array([0, 0.002, *np.arange(1, 8) / 8, 1])
_NEIGHBOURS = np.array([0.8, 1.0, 1.25])
"""Where it is affordable, panels serve these multiples of a parameter too, since a solver may move it."""
_TOO_ROUGH = (
    f"has a kernel that {MOST_PANELS} panels do not resolve, which is the limit. It may diverge. Otherwise it is too "
    "sharp, or changes too much with the parameters: narrow their ranges."
)


class UnservedKernel(Refusal):
    """Its detail ends a sentence that begins with the integral."""


class SignChange(UnservedKernel):
    """The weight is no multiple of a density."""


class _Panel(NamedTuple):
    """The ages from origin + unit·low to origin + unit·high."""

    origin: Expr
    unit: Expr
    low: float
    high: float
    is_graded: bool = False

    def age(self, fraction: float) -> Expr:
        return self.origin + self.unit * (self.low + (self.high - self.low) * fraction)

    def halves(self) -> list["_Panel"]:
        middle = np.sqrt(self.low * self.high) if 0 < 4 * self.low < self.high else (self.low + self.high) / 2
        return [self._replace(high=float(middle), is_graded=False), self._replace(low=float(middle), is_graded=False)]


@lru_cache
def _rule(is_graded: bool, parts: int = 1) -> tuple[Floats, Floats]:
    """The fractions of a panel, and the matrix [node, k] that takes the values there to the moments over width 1."""
    nodes, weights = leggauss(_GRADED_NODES if is_graded and parts == 1 else MOMENTS)
    nodes, weights = (
        (np.arange(parts)[:, None] + (1 + nodes) / 2).ravel() / parts,
        np.tile(weights, parts) / (2 * parts),
    )
    if is_graded:
        nodes, weights = nodes**_GRADING, weights * _GRADING * nodes ** (_GRADING - 1)
    matrix = weights[:, None] * legvander(2 * nodes - 1, MOMENTS + 1)
    return nodes, matrix * (np.arange(MOMENTS + 2) < MOMENTS) if parts == 1 else matrix


class _Measured(NamedTuple):
    """A panel at each sample of the parameters."""

    middle: Floats
    half: Floats
    mass: Floats
    size: Floats
    """The integral of the modulus."""
    errors: Floats
    """errors[sample, k] of the moments, and the sizes of the next two."""


def _values(weight: Expr, samples: Mapping[Any, Any], ages: Floats) -> Floats:
    """values[sample, age]. Far out a factor may overflow where another has vanished, and that counts as 0."""
    values = np.asarray(evaluate([weight], {**samples, AGE: ages})[0] + 0 * ages)
    return np.atleast_2d(np.where(np.isnan(values), 0.0, values))


def _measured(weight: Expr, panel: _Panel, samples: Mapping[Any, Any]) -> _Measured:
    low, high = (np.reshape(age, (-1, 1)) for age in evaluate([panel.age(0), panel.age(1)], samples))
    (nodes, matrix), (fine_nodes, fine_matrix) = _rule(panel.is_graded), _rule(panel.is_graded, _FINER)
    own, fine = (
        (high - low) * evaluate([weight], {**samples, AGE: low + (high - low) * at})[0] for at in (nodes, fine_nodes)
    )
    moments = fine @ fine_matrix
    middle, half = (low + high)[:, 0] / 2, (high - low)[:, 0] / 2
    return _Measured(middle, half, moments[:, 0], np.abs(fine) @ fine_matrix[:, 0], np.abs(own @ matrix - moments))


def _errors(measured: list[_Measured]) -> Floats:
    """errors[panel, sample] of the transform. The k-th moment enters it with a factor of about (e·|λh|/(2k + 1))^k."""
    size = sum(own.size for own in measured)
    frequency, k = _FASTEST * size / sum(own.size * own.middle for own in measured), np.arange(MOMENTS + 2)
    factors = (np.minimum(np.e * (frequency * own.half)[:, None] / (2 * k + 1), 1) ** k for own in measured)
    errors = [(own.errors * factor).sum(axis=1) / size for own, factor in zip(measured, factors, strict=True)]
    return np.nan_to_num(errors, nan=np.inf, posinf=np.inf)


def _changes_sign(measured: list[_Measured]) -> bool:
    return bool(np.any(np.abs(sum(own.mass for own in measured)) < (1 - _FITTED) * sum(own.size for own in measured)))


def _tails(weight: Expr, samples: Mapping[Any, Any], origin: Expr) -> Floats:
    """tails[sample, i] is the share of the weight past the origin that lies beyond it by more than _AGES[i]."""
    shares = np.abs(_values(weight, samples, np.reshape(evaluate([origin], samples)[0], (-1, 1)) + _AGES)) * _AGES
    tails = shares[:, ::-1].cumsum(axis=1)[:, ::-1]
    return np.where(tails[:, :1] == 0, 0.0, tails / tails[:, :1])


def _divergence(weight: Expr, width: Expr | None, named: Mapping[Any, Any]) -> str | None:
    """A weight must be well below 1/r at both ends of the scale of ages."""
    ages = _AGES if width is None else evaluate([width], named)[0] * _AGES[_AGES < 1]
    shares = np.abs(_values(weight, named, ages))[0] * ages
    if width is None and not shares[-1] <= LEFT_OUT * shares.sum() < np.inf:
        return f"{DIVERGES}: its kernel does not decay fast enough. It must fall clearly faster than 1/s."
    if not shares[0] <= shares[len(shares) // 4] / 2 and shares[0] > 0:
        return f"{DIVERGES} at its first age, where its kernel grows like 1/s or faster."
    return None if shares.any() else "has a kernel that is zero, or not a number, at every age."


@dataclass(frozen=True)
class Panelling:
    weight: Expr
    panels: tuple[_Panel, ...]
    width: Expr | None
    is_normalised: bool
    """Whether the mass was 1 at every sample. It is then 1 exactly, as a conservation law may need."""

    @cached_property
    def _moments(self) -> list[list[Expr]]:
        rows = []
        for panel in self.panels:
            nodes, matrix = _rule(panel.is_graded)
            values = [substitute([self.weight], {AGE: panel.age(node)})[0] for node in nodes.tolist()]
            columns, width = matrix.T[:MOMENTS].tolist(), panel.unit * (panel.high - panel.low)
            rows.append([width * total(c * v for c, v in zip(column, values, strict=True)) for column in columns])
        return rows

    @cached_property
    def _integral(self) -> Expr:
        return total(row[0] for row in self._moments)

    @property
    def mass(self) -> Expr:
        return ONE if self.is_normalised else self._integral

    def numbers(self, start: Expr) -> list[Expr]:
        """Those of `delays/panels.py`."""
        pairs = list(zip(self.panels, self._moments, strict=True))
        firsts = (panel.age(0.5) * row[0] + (panel.age(1) - panel.age(0.5)) * row[1] for panel, row in pairs)
        mean = start + total(firsts) / self._integral
        numbers = [mean, written_age(start, mean)]
        for panel, row in pairs:
            numbers.append(written_age(start + panel.age(1), mean))
            numbers += [written_moment(moment / self._integral, mean) for moment in row]
        return numbers

    def fault(self, named: Mapping[str, float]) -> str | None:
        """What keeps these panels from serving at these values of the parameters."""
        ends = [part for panel in self.panels for part in (panel.origin, panel.unit)]
        return _fault(self, tuple((key, named[key]) for key in variables([self.weight, *ends]) if key != AGE))


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def _fault(panelling: Panelling, values: tuple[tuple[str, float], ...]) -> str | None:
    weight, last, named = panelling.weight, panelling.panels[-1], dict(values)
    if cause := _divergence(weight, panelling.width, named):
        return cause
    measured = [_measured(weight, panel, named) for panel in panelling.panels]
    error, mass = _errors(measured).sum(), sum(own.mass[0] for own in measured)
    if panelling.width is None:
        beyond = np.abs(_values(weight, named, evaluate([last.age(1)], named)[0] + _AGES)) @ _AGES
        error += beyond[0] * np.log(_AGES[1] / _AGES[0]) / abs(mass)
    error += abs(mass - 1) * panelling.is_normalised
    if error < _ADMITTED and not _changes_sign(measured) and all(own.half[0] >= 0 for own in measured):
        return None
    where = ", ".join(f"{name} = {value:g}" for name, value in values)
    return f"has a kernel at {where} that is too unlike the one that was resolved. Start from nearer values."


def _cuts(weight: Expr, width: Expr | None, samples: Mapping[Any, Any]) -> list[Expr]:
    """The ages inside the range at which the weight has a kink or a jump, in order."""
    cuts = {}
    for node in ordered([weight]):
        if node.op in ("abs", "sign", "step", "min", "max"):
            line = linear_parts(node.args[0] - node.args[1] if len(node.args) > 1 else node.args[0], AGE)
            if line and line[1] is not ZERO:
                age = collected(-line[0] / line[1])
                value, end = evaluate([age, width or age + 1], samples)
                if np.all((value > 0) & ((width is None) | (value < end * (1 - _FITTED)))):
                    cuts[float(f"{np.mean(value):.12g}")] = age
    return [cuts[place] for place in sorted(cuts)]


def _fitted(weight: Expr, width: Expr | None, samples: Mapping[str, Floats]) -> Panelling:
    ends = [ZERO, *_cuts(weight, width, samples), *([] if width is None else [width])]
    panels = [_Panel(low, collected(high - low), 0.0, 1.0) for low, high in pairwise(ends)]
    if width is None and (tails := _tails(weight, samples, ends[-1])).any():
        last = float(_AGES[np.argmax(tails.max(axis=0) < LEFT_OUT / 10)])
        bulk = float(_AGES[np.argmax(tails[tails[:, 0] > 0].min(axis=0) < 0.5)])
        panels += [_Panel(ends[-1], ONE, low, high) for low, high in ((0.0, bulk), (bulk, last)) if low < high]
    measured = [_measured(weight, panel, samples) for panel in panels]
    while (errors := _errors(measured).max(axis=1)).max() > _FITTED:
        panel = panels[worst := int(errors.argmax())]
        new = panel.halves()
        if panel.age(0) is ZERO and not panel.is_graded:
            graded = _measured(weight, panel._replace(is_graded=True), samples)
            if _errors([graded, *measured[1:]])[0].max() <= _FITTED:
                new = [panel._replace(is_graded=True)]
        panels[worst : worst + 1], measured[worst : worst + 1] = new, [_measured(weight, own, samples) for own in new]
        if len(panels) > MOST_PANELS:
            raise UnservedKernel(_TOO_ROUGH)
    if _changes_sign(measured):
        raise SignChange("has a kernel that changes sign. Write it as the difference of two integrals.")
    is_normalised = bool(np.all(np.abs(sum(own.mass for own in measured) - 1) < _ADMITTED / 10))
    return Panelling(weight, tuple(panels), width, is_normalised)


@np.errstate(all="ignore")
def fit_panels(weight: Expr, width: Expr | None, spans: Spans) -> Panelling:
    """The panels that serve wherever within the spans the integral converges."""
    names = [key for key in variables([weight, width or ZERO]) if key != AGE]
    axes = []
    for low, high in map(spans.__getitem__, names):
        geometric: Any = np.geomspace(low, high, 5)[1:-1] if 0 < 4 * low < high else []
        axes.append(np.unique([*(low + (high - low) * _FRACTIONS), *geometric]))
    points = [dict(zip(names, values, strict=True)) for values in product(*axes)]
    middle = points[len(points) // 2]
    near = [middle | {name: middle[name] * factor} for name in names for factor in _NEIGHBOURS if factor != 1]

    def fitted(chosen: list[dict[str, float]]) -> Panelling:
        kept = [own for own in chosen if evaluate([width or ONE], own)[0] > 0 and not _divergence(weight, width, own)]
        if not kept:
            empty = "is over a range whose upper limit is not above its lower one."
            has_ages = evaluate([width or ONE], middle)[0] > 0
            raise UnservedKernel((has_ages and _divergence(weight, width, middle)) or empty)
        return _fitted(weight, width, {name: np.array([own[name] for own in kept])[:, None] for name in names})

    try:
        return fitted(points + near if not _divergence(weight, width, middle) else points)
    except UnservedKernel:
        return fitted(points)
