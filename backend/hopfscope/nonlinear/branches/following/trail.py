"""What has been found of a branch, in the form of the answer."""

from dataclasses import dataclass, field

import numpy as np

from hopfscope.nonlinear.branches.balance.corrector import Node
from hopfscope.nonlinear.branches.balance.family import Family
from hopfscope.nonlinear.branches.following.events import Crossing
from hopfscope.nonlinear.branches.following.junction import Junction
from hopfscope.nonlinear.branches.schema import (
    BranchEigenvalue,
    BranchEnd,
    BranchEvent,
    BranchEventType,
    BranchPoint,
)
from hopfscope.nonlinear.branches.series.state import State
from hopfscope.nonlinear.branches.series.summary import extremes, leading_terms
from hopfscope.nonlinear.branches.solution import BranchSolution
from hopfscope.nonlinear.branches.spectrum.spectrum import Spectrum

LISTED = 8
"""Roots or multipliers in a point, besides which every unstable one is listed up to `MOST_LISTED`."""
MOST_LISTED = 60


@dataclass
class Stop:
    point: BranchPoint
    event: BranchEvent | None = None
    """Its `point` is filled in when the branch is put together."""
    crossing: Crossing | None = None
    doubts: list[str] = field(default_factory=list)


@dataclass
class Trail:
    """A branch from one solution on, in one direction."""

    stops: list[Stop]
    end: BranchEnd
    junction: Junction | None = None


def bare_point(family: Family, state: State, stable: bool) -> BranchPoint:
    """A point without its spectrum."""
    chart, species = family.chart, family.setting.model.species
    low, high = chart.values(extremes(state)).T.tolist()
    domain = family.member(state.share).setting.domain
    series = {
        name: leading_terms(state, i, bool(chart.logarithmic[i]), chart.scales[i]) for i, name in enumerate(species)
    }
    return BranchPoint(
        value=family.value(state.share),
        min=dict(zip(species, low, strict=True)),
        max=dict(zip(species, high, strict=True)),
        period=state.period,
        stable=stable,
        resolution=(int(state.basis.modes[-1]), state.basis.harmonics),
        solution=BranchSolution(length=domain.length if domain else None, period=state.period, series=series),
    )


def solution_stop(
    family: Family, node: Node, spectrum: Spectrum, tolerance: float, crossing: Crossing | None = None
) -> Stop:
    counts = {residue: spectrum.count(residue) for residue in spectrum.residues}
    if crossing:
        counts[crossing.residue] = crossing.others
    endless = spectrum.finer_modes_grow()
    point = bare_point(family, node.state, stable=not endless and not any(counts.values()))
    point.unstable = sum(counts.values()) if spectrum.is_complete and not endless else None
    floquet = spectrum.floquet
    point.error, point.trivial_multiplier = node.error, floquet.trivial if floquet else None
    (point.multipliers if point.period else point.roots).extend(_leading(spectrum, point.period is not None))
    doubts = {
        "the solution is not resolved to the tolerance": node.error > tolerance,
        "not every unstable root or multiplier could be found, and events may be missing": not spectrum.is_complete,
        "very fine modes grow, and the events that they cause are not located": endless,
        "the multipliers are less accurate than asked for": floquet and floquet.error > 100 * tolerance,
    }
    event = None
    if crossing:
        event = event_at(point, crossing.type, crossing.mode, crossing.imaginary)
        event.can_switch = crossing.type in ("branch", "period-doubling", "hopf")
    return Stop(point, event, crossing, [doubt for doubt, holds in doubts.items() if holds])


def bifurcation_stop(family: Family, state: State, kind: BranchEventType, mode: int, neighbour: BranchPoint) -> Stop:
    """An end of a branch on another one. It takes the stability of the solutions that tend to it."""
    point = bare_point(family, state, neighbour.stable)
    point.unstable = neighbour.unstable
    return Stop(point, event_at(point, kind, mode, state.frequency))


def event_at(point: BranchPoint, kind: BranchEventType, mode: int, imaginary: float) -> BranchEvent:
    omega, angle = (imaginary if kind == "hopf" else None), (imaginary if kind == "torus" else None)
    return BranchEvent(type=kind, value=point.value, point=0, mode=mode, omega=omega, angle=angle)


def _leading(spectrum: Spectrum, as_multipliers: bool) -> list[BranchEigenvalue]:
    classes = [spectrum.of(residue) for residue in spectrum.residues]
    values, modes = np.concatenate([c.values for c in classes]), np.concatenate([c.modes for c in classes])
    values, modes = values[values.imag >= 0], modes[values.imag >= 0]
    order = np.argsort(-values.real)[: min(MOST_LISTED, max(LISTED, int((values.real > 0).sum()) + 2))]
    if as_multipliers:
        values = np.where(values.imag == np.pi, -np.exp(values.real), np.exp(values))
    return [BranchEigenvalue(re=values[i].real, im=values[i].imag, mode=int(modes[i])) for i in order]
