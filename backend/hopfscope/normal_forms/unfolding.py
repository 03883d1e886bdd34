"""The solutions of r_i′ = r_i (μ_i + Σ_j cubic[i][j] r_j²) in each sector around μ = 0.

In ρ = r² this is a Lotka–Volterra system, whose equilibria are the constant state, the two pure modes and the mixed
mode. They appear and change stability only along rays of the μ plane.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from hopfscope.core.schema import Floats
from hopfscope.domains.domain import ModeLabel
from hopfscope.normal_forms.records import Sector, SectorSolution

_CASES = {
    "++++": "Ia",
    "+++-": "Ib",
    "++-+": "II",
    "+-++": "III",
    "+--+": "IVa",
    "+---": "IVb",
    "-++-": "V",
    "-+-+": "VIa",
    "-+--": "VIb",
    "--++": "VIIa",
    "--+-": "VIIb",
    "----": "VIII",
}
"""The cases by the signs of d, b, c and d − bc in r₁′ = r₁(μ₁ + r₁² + b r₂²), r₂′ = r₂(μ₂ + c r₁² + d r₂²)."""


class CriticalMode(NamedTuple):
    label: ModeLabel
    omega: float


class _Names(NamedTuple):
    first: str
    second: str
    mixed: str


def _names_of(first: CriticalMode, second: CriticalMode) -> _Names:
    """The names of the solutions of the model that the equilibria of the amplitude equations stand for."""

    def pure(mode: CriticalMode) -> str:
        if not mode.omega:
            return f"steady pattern, mode {mode.label}"
        name = f"staggered oscillation, mode {mode.label}" if np.any(mode.label) else "uniform oscillation"
        return name + f" (ω = {mode.omega:.3g})" * (first.label == second.label and bool(first.omega))

    mixed = "torus" if first.omega else "oscillating pattern" if second.omega else "mixed pattern"
    return _Names(pure(first), pure(second), f"{mixed}, modes {first.label} and {second.label}")


def _determinant(cubic: Floats) -> float:
    return float(cubic[0, 0] * cubic[1, 1] - cubic[0, 1] * cubic[1, 0])


def case_of(cubic: Floats) -> str:
    """The case, in the numbering of Guckenheimer and Holmes. Time is reversed if the first coefficient is negative."""
    forward = cubic * np.sign(cubic[0, 0])
    signs = (forward[1, 1], forward[0, 1], forward[1, 0], _determinant(forward))
    return _CASES["".join("+" if value >= 0 else "-" for value in signs)]


def _mixed_amplitudes(cubic: Floats, mu: Floats) -> tuple[float, float]:
    (a, b), (c, d) = cubic
    return (b * mu[1] - d * mu[0]) / _determinant(cubic), (c * mu[0] - a * mu[1]) / _determinant(cubic)


def _solutions_at(cubic: Floats, mu: Floats, names: _Names) -> list[SectorSolution]:
    """The solutions at these values of μ, with their stability within the two critical modes."""
    found = [SectorSolution(kind="constant", name="constant state", stable=bool(mu[0] < 0 and mu[1] < 0))]
    kinds: tuple[Literal["first"], Literal["second"]] = ("first", "second")
    for i, kind in enumerate(kinds):
        if (rho := -mu[i] / cubic[i, i]) > 0:
            stable = cubic[i, i] < 0 and mu[1 - i] + cubic[1 - i, i] * rho < 0
            found.append(SectorSolution(kind=kind, name=names[i], stable=bool(stable)))
    first, second = _mixed_amplitudes(cubic, mu)
    if first > 0 and second > 0:
        stable = _determinant(cubic) > 0 and cubic[0, 0] * first + cubic[1, 1] * second < 0
        found.append(SectorSolution(kind="mixed", name=names.mixed, stable=bool(stable)))
    return found


def _rays(cubic: Floats, modes: Sequence[CriticalMode], names: _Names) -> list[tuple[Floats, str]]:
    """The directions in the μ plane along which a bifurcation takes place, each with its description."""
    rays = []
    for i, mode in enumerate(modes):
        onset = f"{'Hopf' if mode.omega else 'Turing'} bifurcation of mode {mode.label}"
        rays += [(sign * np.eye(2)[1 - i], onset) for sign in (1, -1)]
        rays.append((-cubic[:, i], f"the {names.mixed.partition(',')[0]} branches from the {names[i]}"))
    if _determinant(cubic) > 0 > cubic[0, 0] * cubic[1, 1]:
        text = "the mixed mode's amplitudes begin to cycle; fifth-order terms decide on which side of this line"
        rays.append((-cubic @ np.abs([cubic[1, 1], cubic[0, 0]]), text))
    return rays


def sectors_of(cubic: Floats, linear: Floats, modes: Sequence[CriticalMode], widths: Floats) -> list[Sector]:
    """The sectors in anticlockwise order, where μ = linear·(dx, dy). A direction has length 1 in units of `widths`."""
    names, scaled = _names_of(*modes), linear * widths
    rays = _rays(cubic, modes, names)
    directions = np.linalg.solve(scaled, np.array([mu for mu, _ in rays]).T)
    angles = sorted(zip(np.arctan2(directions[1], directions[0]).tolist(), (text for _, text in rays), strict=True))
    ends = [angle for angle, _ in angles[1:]] + [angles[0][0] + 2 * math.pi]

    def direction(angle: float) -> tuple[float, float]:
        return widths[0] * math.cos(angle), widths[1] * math.sin(angle)

    return [
        Sector(
            start=direction(start),
            end=direction(end),
            boundary=text,
            solutions=_solutions_at(cubic, linear @ direction((start + end) / 2), names),
        )
        for (start, text), end in zip(angles, ends, strict=True)
    ]


def summary_of(sectors: Sequence[Sector]) -> str:
    """A sentence that says which solutions are stable in some sector."""
    stable = [[s for s in sector.solutions if s.stable and s.kind != "constant"] for sector in sectors]
    if pair := next((both for both in stable if len(both) == 2), None):
        return f"Bistability: in one sector the {pair[0].name} and the {pair[1].name} are both stable."
    found = {solution.kind: solution.name for group in stable for solution in group}
    if "mixed" in found:
        return f"The two modes combine: in one sector a mixed solution is stable ({found['mixed']})."
    if found:
        return f"One mode excludes the other. Stable in some sector: {'; '.join(found.values())}."
    return "No small solution is stable: past the boundary the state jumps to something far from it."
