"""The solutions of the amplitude equations as ranges of the parameter, and as curves to draw."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hopfscope.analyses.planforms.schema import LatticeName, Onset, Planform, PlanformBranch
from hopfscope.core.schema import Floats, Range
from hopfscope.normal_forms.planforms import SolutionFamily
from hopfscope.numerics.tolerances import COINCIDENT

_VERTICES, _AIR = 60, 1.4
"""A drawn stretch has this many vertices, and the drawing reaches this many times as far as the last change."""
_UNSEEN = 1e-4
"""Changes within this fraction of the trusted range are too close to the onset to set the scale of the drawing."""
_LATTICES: dict[str, LatticeName] = {"stripes": "both", "squares": "square"}


def parameter_at(onset: Onset, span: Range, growth: Floats) -> Floats:
    """The parameter at these growth rates, which is exact at the ends of the range."""
    values, error = onset.value + growth / onset.linear, COINCIDENT * (span.end - span.start)
    return np.where(values < span.start + error, span.start, np.where(values > span.end - error, span.end, values))


def _joined(intervals: Iterable[Floats]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for low, high in sorted(sorted(ends.tolist()) for ends in intervals):
        if joined and low <= joined[-1][1]:
            low, high = joined[-1][0], max(high, joined.pop()[1])
        joined.append((low, high))
    return joined


def _growth_range(onset: Onset, span: Range) -> list[float]:
    return sorted(onset.linear * (end - onset.value) for end in (span.start, span.end))


def planform_ranges(onset: Onset, span: Range, solutions: SolutionFamily) -> Planform:
    stretches = list(solutions.stretches(*_growth_range(onset, span)))
    ends = [parameter_at(onset, span, solutions.growth_at(np.array([low, high]))) for low, high, _ in stretches]
    stable = (each for each, stretch in zip(ends, stretches, strict=True) if stretch.is_stable and onset.on_boundary)
    lattice = _LATTICES.get(solutions.name, "hexagonal")
    return Planform(name=solutions.name, lattice=lattice, exists=_joined(ends), stable=_joined(stable))


def drawn_branches(
    onset: Onset, span: Range, families: Sequence[SolutionFamily], reach: float
) -> Iterator[PlanformBranch]:
    """The stretches past the last change of stability in the range. Without one to see, past the rate `reach`."""
    least, greatest = _growth_range(onset, span)
    changes = [float(each.growth_at(change)) for each in families for change in each.changes]
    last = max((abs(change) for change in changes if least < change < greatest), default=0.0)
    width = _AIR * (max(last, min(reach, 2 * last)) if last > _UNSEEN * reach else reach)
    is_subcritical = any(each.growth[0] < 0 for each in families)
    before = width if is_subcritical else max([width / 5, *(-_AIR * change for change in changes)])
    for solutions in families:
        for low, high, is_stable in solutions.stretches(max(least, -before), min(greatest, width)):
            amplitude = np.linspace(low, high, _VERTICES)
            yield PlanformBranch(
                name=solutions.name,
                stable=is_stable and onset.on_boundary,
                value=parameter_at(onset, span, solutions.growth_at(amplitude)),
                amplitude=np.maximum(amplitude, solutions.fixed),
                norm=np.sqrt(solutions.fixed**2 + solutions.equal * amplitude**2),
            )
