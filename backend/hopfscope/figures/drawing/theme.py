"""Colours. Those of the modes start from Okabe and Ito's palette, and colour-blind readers can tell them apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hopfscope.domains.domain import ModeLabel

FONT = "system-ui, 'Helvetica Neue', Arial, sans-serif"


def mix(first: str, second: str, fraction: float) -> str:
    """The colour `fraction` of the way from `first` to `second`."""
    pairs = zip(bytes.fromhex(first[1:]), bytes.fromhex(second[1:]), strict=True)
    return "#" + bytes(round(a + fraction * (b - a)) for a, b in pairs).hex()


def mode_rank(mode: ModeLabel) -> int:
    """A number for a label, which sets its colour. Pairs are counted along the diagonals: (0, 0), (1, 0), (0, 1), …"""
    return sum(mode) * (sum(mode) + 1) // 2 + mode[1] if isinstance(mode, tuple) else mode


def steps(colours: Sequence[str]) -> dict[str, Any]:
    """The colour scale of a heatmap in which the value i has colours[i]."""
    count = len(colours)
    scale = [[(i + side) / count, colour] for i, colour in enumerate(colours) for side in (0, 1)]
    return {"colorscale": scale, "zmin": -0.5, "zmax": count - 0.5}


@dataclass(frozen=True)
class Theme:
    paper: str
    ink: str
    muted: str
    grid: str
    warning: str
    stable: str
    unstable: str
    most_unstable: str
    """Where the shading by the number of unstable roots ends."""
    infinite: str
    ill_posed: str
    absent: str
    modes: tuple[str, ...]

    def mode(self, mode: ModeLabel | None) -> str:
        """The one colour of a mode; ink for what has none."""
        return self.ink if mode is None else self.modes[mode_rank(mode) % len(self.modes)]

    def dash(self, mode: ModeLabel) -> str:
        """For lines that have only a legend to name them: the colours repeat, and then come dotted."""
        return "solid" if mode_rank(mode) < len(self.modes) else "dot"

    def tint(self, colour: str, strength: float = 0.3) -> str:
        return mix(self.paper, colour, strength)


THEMES = {
    "light": Theme(
        paper="#ffffff",
        ink="#1d2330",
        muted="#667085",
        grid="#e9ecf1",
        warning="#9a5b00",
        stable="#d3e9f4",
        unstable="#fdf8f0",
        most_unstable="#c9a26b",
        infinite="#f0d9b5",
        ill_posed="#c9bfd6",
        absent="#e0dfdb",
        modes=("#0072b2", "#c04e00", "#009e73", "#c0609a", "#cd8400", "#332288", "#369cd5", "#882255", "#514c11"),
    ),
    "dark": Theme(
        paper="#171a21",
        ink="#e6e9ef",
        muted="#9aa3b5",
        grid="#272c38",
        warning="#f0b95c",
        stable="#1d3f4f",
        unstable="#201f22",
        most_unstable="#7d6238",
        infinite="#4d3d24",
        ill_posed="#514769",
        absent="#36383d",
        modes=("#3f90cc", "#ff8541", "#2fc89b", "#e79ac5", "#f7c642", "#af9cff", "#a5dcf7", "#e25974", "#7f7f3c"),
    ),
}
