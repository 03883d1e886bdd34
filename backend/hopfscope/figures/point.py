"""The figures of one point of parameter space: its states, roots, dispersion relation and crossing frequencies."""

from collections.abc import Iterable, Sequence

import numpy as np

from hopfscope.analyses.crossings import CrossingsResult
from hopfscope.analyses.dispersion import DispersionResult
from hopfscope.analyses.equilibria import EquilibriaResult
from hopfscope.core.schema import Complex
from hopfscope.figures.drawing.canvas import DOTTED, Canvas, axis, padded, whole_ticks
from hopfscope.figures.drawing.text import math, number, slot
from hopfscope.figures.tables.table import cell_of
from hopfscope.models.request import ModelRequest
from hopfscope.spectrum.records import StabilityResult

_MOST_NUMBERED_MODES, _MOST_STEMS = 16, 60
_PAIR_WIDTH = 0.13
"""The share of a narrow figure's axis that a label such as (2, 1) takes."""


def draw_states(canvas: Canvas, request: ModelRequest, result: EquilibriaResult) -> None:
    """The constant steady states, in the plane of two species."""
    species = list(result.equilibria[0].state if result.equilibria else request.file().equations)
    across, upright = canvas.species_pair(species)
    canvas.panels(axis(f"{math(across)}*"), axis(f"{math(upright)}*") if upright else axis("", visible=False))
    if not result.equilibria:
        canvas.message("no steady state")
    theme = canvas.theme
    for index, entry in enumerate(result.equilibria):
        name = "saddle of the kinetics" if entry.saddle else "analysed" if entry.chosen else "other state"
        symbol = "diamond" if entry.saddle else "circle"
        marker = canvas.marker(theme.ink if entry.chosen else theme.paper, symbol, 11, theme.ink)
        hover = "<br>".join(
            [f"<b>{name}</b>", *(f"{math(key)}* = {number(value, 8)}" for key, value in entry.state.items())]
        )
        height = entry.state[upright] if upright else 0
        canvas.markers([entry.state[across]], [height], marker, kind="state", hover=hover, customdata=[[index]])
        canvas.marker_key(name, marker)


def draw_spectrum(canvas: Canvas, values: Iterable[tuple[int, Complex]], symbol: str) -> None:
    """Roots or multipliers by mode, each with its conjugate."""
    by_mode: dict[int, list[complex]] = {}
    for mode, value in values:
        if canvas.shows(mode):
            by_mode.setdefault(mode, []).extend(dict.fromkeys([complex(value), complex(value).conjugate()]))
    canvas.mode_keys(by_mode, marker=True)
    for mode, numbers in sorted(by_mode.items()):
        points = np.array(numbers)
        hover = f"<b>mode {mode}</b><br>Re {symbol} = {slot('x', 8)}<br>Im {symbol} = {slot('y', 8)}"
        marker = canvas.marker(canvas.theme.mode(mode), size=9 if len(by_mode) < 30 else 6)
        canvas.markers(points.real, points.imag, marker, kind="root", hover=hover, legendgroup=f"mode {mode}")


def draw_half_plane(canvas: Canvas, by_mode: Sequence[tuple[int, Sequence[Complex]]]) -> None:
    """The complex plane, framed on the roots that decide stability. Zooming out shows the others."""
    roots = [(mode, root) for mode, listed in by_mode for root in listed if canvas.shows(mode)]
    points = np.array([complex(root) for _, root in roots] or [0j])
    right = max(points.real.max(), 0.0)
    leaders = sorted((listed[0].re for mode, listed in by_mode if listed and canvas.shows(mode)), reverse=True)
    stable = np.sort(points.real[points.real < 0])[::-1]
    left = min([0.0, *leaders[:3], *stable[:5], -0.3 * right])
    width = right - left or 1.0
    view = [left - 0.08 * width, right + 0.14 * width]
    height = 1.15 * np.abs(points.imag[points.real >= view[0]]).max(initial=0.0) or 0.5 * width
    canvas.panels(
        axis("Re <i>λ</i>", range=view),
        axis("Im <i>λ</i>", range=[-height, height], zeroline=True, zerolinecolor=canvas.theme.grid),
    )
    canvas.band((0, right + 100 * width), canvas.theme.tint(canvas.theme.most_unstable, 0.14))
    canvas.rule(x=0)
    draw_spectrum(canvas, roots, "<i>λ</i>")
    if not roots:
        canvas.message("no roots to show")


def draw_roots(canvas: Canvas, request: ModelRequest, result: StabilityResult) -> None:
    draw_half_plane(canvas, [(entry.mode, entry.roots) for entry in result.modes])
    if result.verdict == "ill-posed":
        canvas.remark("ill-posed: finer modes grow without bound")
    elif result.unstable_roots is None:
        canvas.remark("infinitely many modes are unstable")


def _mode_names(result: DispersionResult) -> list[str]:
    """Pairs are wide and their wave numbers crowd, so only those with room are named, the fastest growing first."""
    room, ends = _PAIR_WIDTH * np.ptp(result.wavenumber), result.wavenumber[[0, -1]]
    taken, names = [ends[0] - room / 2, ends[1] + room / 2], {}
    for mode in sorted(result.modes, key=lambda mode: -mode.growth):
        if not isinstance(mode.mode, tuple) or all(abs(mode.wavenumber - other) >= room for other in taken):
            taken.append(mode.wavenumber)
            names[mode.mode] = str(mode.mode)
    return [names.get(mode.mode, "") for mode in result.modes]


def draw_dispersion(canvas: Canvas, request: ModelRequest, result: DispersionResult) -> None:
    """Growth rate and frequency against the wave number, with the modes that fit into the domain."""
    theme = canvas.theme
    modes = result.modes
    growth = np.concatenate([result.growth, [mode.growth for mode in modes], [0.0]])
    high = growth.max()
    low = max(growth.min(), 2.5 * min(result.growth[0], np.median(result.growth), 0) - 2.5 * high)
    frequency = np.concatenate([result.frequency, [mode.frequency for mode in modes]])
    upright = [axis("growth, Re <i>λ</i>", range=padded(low, high + 0.3 * (high - low)), nticks=6)]
    if frequency.any():
        upright.append(axis("Im <i>λ</i>", range=padded(0, frequency.max(), 0.12), nticks=4))
    across = axis("wave number", range=padded(result.wavenumber[0], result.wavenumber[-1], 0.02))
    canvas.panels(across, *upright, heights=(2, 1))
    canvas.rule(y=0)

    # The frequency jumps where another root takes the lead.
    steps = np.abs(np.diff(result.frequency))
    around = np.maximum(np.append(steps[1:], 0), np.insert(steps[:-1], 0, 0))
    jumps = 1 + np.flatnonzero((steps > 4 * around) & (steps > 0.03 * frequency.max()))
    broken = np.insert(result.wavenumber, jumps, np.nan), np.insert(result.frequency, jumps, np.nan)
    parts = [
        ("Re", (result.wavenumber, result.growth), [mode.growth for mode in modes]),
        ("Im", broken, [mode.frequency for mode in modes]),
    ]
    numbered = len(modes) <= _MOST_NUMBERED_MODES
    for panel, (part, curve, heights) in enumerate(parts[: len(upright)]):
        for band in result.unstable_bands:
            canvas.band(band, theme.tint(theme.most_unstable, 0.14), panel)
        hover = f"wave number {slot('x')}<br>{part} <i>λ</i> = {slot('y')}"
        canvas.line(*curve, theme.ink, kind="dispersion", hover=hover, panel=panel)
        colours = [theme.mode(mode.mode) for mode in modes]
        canvas.add(
            "mode",
            f"<b>mode %{{customdata[0]}}</b><br>{hover}",
            panel,
            x=[mode.wavenumber for mode in modes],
            y=heights,
            customdata=[[cell_of(mode.mode)] for mode in modes],
            mode="markers+text" if numbered and not panel else "markers",
            marker=canvas.marker(colours, size=9 if numbered else 6),
            text=_mode_names(result),
            textposition="top center",
            textfont={"color": colours},
        )
    canvas.marker_key("modes of the domain", canvas.marker(theme.muted))
    if result.unstable_bands:
        canvas.area_key("growing", theme.tint(theme.most_unstable, 0.14))


def draw_crossings(canvas: Canvas, request: ModelRequest, result: CrossingsResult) -> None:
    """For each mode, the frequencies at which a root can lie on the imaginary axis."""
    theme = canvas.theme
    crossing = [entry for entry in result.modes if entry.frequencies]
    top = max((high for entry in crossing for _, high in entry.frequencies), default=1.0)
    # Pairs have no scale, and stand side by side in the order of their wave numbers.
    has_pairs = any(isinstance(entry.mode, tuple) for entry in result.modes)
    places = {entry.mode: i if has_pairs else entry.mode for i, entry in enumerate(result.modes)}
    last = max(places.values(), default=0)
    named = list(places)[:: 1 + last // _MOST_NUMBERED_MODES]
    ticks = {"tickvals": [places[mode] for mode in named], "ticktext": [str(mode) for mode in named]}
    canvas.panels(
        axis("mode", range=[-0.6, last + 0.6], **(ticks if has_pairs else whole_ticks(last))),
        axis("crossing frequency, <i>ω</i>", range=[0, 1.1 * top], showgrid=True),
    )
    for entry in crossing:
        colour, name = theme.mode(entry.mode), f"<b>mode {entry.mode}</b><br><i>ω</i>"
        for low, high in entry.frequencies if not entry.critical_delays else ():
            ends = f" from {number(low)} to {number(high)}" if low < high else f" = {number(low)}"
            marker = canvas.marker(colour, "line-ew", 16, colour)
            line = {"color": colour, "width": 7 if last < 30 else 2}
            x, y = [places[entry.mode]] * 2, [low, high]
            canvas.add("crossing", name + ends, x=x, y=y, mode="lines+markers", line=line, marker=marker)
        for delays in entry.critical_delays:
            symbol, effect = _EFFECTS[int(np.sign(delays.change))]
            hover = f"{name} = {number(delays.omega)}<br>{math(result.delays[0])} = {number(delays.first)}"
            hover += f" + {number(delays.period)} <i>j</i><br>{effect}"
            if has_room := len(crossing) <= _MOST_STEMS:
                canvas.line([places[entry.mode]] * 2, [0, delays.omega], colour, 1, DOTTED)
            canvas.markers(
                [places[entry.mode]],
                [delays.omega],
                canvas.marker(colour, symbol, 13 if has_room else 8),
                kind="crossing",
                hover=hover,
            )
            canvas.marker_key(effect, canvas.marker(theme.muted, symbol, 11))
    if not crossing:
        canvas.message("no root can cross" + (": stable for every delay" if result.stable_for_all_delays else ""))


_EFFECTS = {
    1: ("triangle-right", "destabilises"),
    -1: ("triangle-left", "stabilises"),
    0: ("circle", "touches the axis"),
}
