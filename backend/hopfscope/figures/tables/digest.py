"""A result at a glance, as HTML for a notebook and as plain text: its main facts, its caveats and one table."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from hopfscope.analyses.atlas.records import AtlasResult
from hopfscope.analyses.characteristic import CharacteristicResult
from hopfscope.analyses.crossings import CrossingsResult
from hopfscope.analyses.dispersion import DispersionResult
from hopfscope.analyses.locate.schema import LocateResult
from hopfscope.analyses.map.schema import MapResult
from hopfscope.analyses.phase_plane.schema import PhasePlaneResult
from hopfscope.analyses.planforms.schema import PlanformsResult
from hopfscope.analyses.scan.schema import ScanResult
from hopfscope.analyses.sweep.schema import SweepResult
from hopfscope.branches.records import DiagramResult
from hopfscope.core.schema import Result, Unresolved
from hopfscope.figures.tables.provenance import one_line
from hopfscope.figures.tables.table import ResultTable
from hopfscope.runs.records import SimulationResult
from hopfscope.spectrum.records import StabilityResult

_MOST_ROWS = 15
_MOST_CAVEATS = 5
_LEFT = 'style="text-align: left"'


@dataclass(frozen=True)
class Digest:
    """Every string is one line of plain text, and may hold whatever a user wrote."""

    title: str
    facts: Sequence[tuple[str, str]]
    caption: str
    rows: Sequence[Sequence[str]]
    """The headings, then the first rows. Empty if the table is."""
    footer: str

    def as_text(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        rows = ["  ".join(map(str.rjust, row, widths)) for row in self.rows]
        facts = [f"{name}: {text}" for name, text in self.facts]
        return "\n".join(filter(None, [self.title, *facts, self.caption, *rows, self.footer]))

    def as_html(self) -> str:
        def row(tag: str, cells: Iterable[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        parts = [f"<p><strong>{escape(self.title)}</strong></p>"]
        if self.facts:
            facts = (f"<tr><th {_LEFT}>{escape(k)}</th><td {_LEFT}>{escape(v)}</td></tr>" for k, v in self.facts)
            parts.append(f'<table style="margin-left: 0">{"".join(facts)}</table>')
        parts.append(f"<p>{escape(self.caption)}</p>")
        if self.rows:
            head, body = row("th", self.rows[0]), "".join(row("td", cells) for cells in self.rows[1:])
            parts.append(f'<table style="margin-left: 0"><thead>{head}</thead><tbody>{body}</tbody></table>')
        parts.append(f"<p><small>{escape(self.footer)}</small></p>")
        # The classes keep MathJax, in its old and new versions, from typesetting what stands between dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value + 0:.7g}" if math.isfinite(value) else "–"
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {_shown(entry)}" for name, entry in value.items())
    return one_line(str(value)) or "–"


def _intervals(name: str, intervals: Iterable[tuple[float, float]]) -> str:
    return ", ".join(f"{_shown(low)} < {name} < {_shown(high)}" for low, high in intervals)


def _tally(words: Iterable[str], counts: Iterable[int]) -> str:
    return ", ".join(f"{count:,} {word}" for word, count in zip(words, counts, strict=True) if count) or "none"


def _facts(result: Result) -> list[tuple[str, Any]]:
    """What the table does not say. A fact that is None or empty is left out."""
    match result:
        case StabilityResult():
            return [("state", result.state), ("verdict", result.summary)]
        case DispersionResult():
            bands = _intervals("wavenumber", result.unstable_bands) or "none"
            return [("state", result.state), ("growing", bands), ("fastest", result.fastest), ("note", result.note)]
        case CharacteristicResult():
            return [("state", result.state), ("note", result.note)]
        case CrossingsResult():
            return [
                ("state", result.state),
                ("stable without delay", result.stable_without_delay),
                ("stable for all delays", result.stable_for_all_delays),
                ("note", result.note),
            ]
        case LocateResult():
            form = result.normal_form
            return [("other unstable roots", result.unstable_roots), ("born here", form and form.summary)]
        case ScanResult():
            stable = _intervals(result.parameter, result.stable_intervals) or "nowhere"
            return [("stable", stable), ("branch", result.branch.end)]
        case MapResult():
            cells = np.bincount(result.verdict.ravel(), minlength=len(result.verdicts))
            return [
                ("axes", f"{len(result.x)} values of {result.x_name} × {len(result.y)} of {result.y_name}"),
                ("cells", _tally(result.verdicts, cells)),
                ("curves", _tally(*np.unique([curve.type for curve in result.curves], return_counts=True))),
                ("special points", _tally(*np.unique([p.type for p in result.special_points], return_counts=True))),
                ("branch curves", _tally(*np.unique([c.type for c in result.branch_curves], return_counts=True))),
            ]
        case PlanformsResult():
            return [
                *(
                    (f"{result.parameter} = {_shown(onset.value)}", text)
                    for onset in result.onsets
                    for text in (onset.summary, *onset.notes)
                ),
                *(("note", note) for note in result.notes),
            ]
        case SimulationResult():
            return [
                ("outcome", result.pattern.description),
                ("linear analysis", result.prediction and result.prediction.description),
                *(("note", note) for note in result.notes),
            ]
        case AtlasResult():
            reasons = list(dict.fromkeys(failure.reason for failure in result.failures))
            return [("not run", reason) for reason in _first(reasons, "failures")]
        case SweepResult():
            types = [pattern.type if pattern else "not run" for pattern in result.pattern]
            loops = _intervals(result.parameter, result.hysteresis)
            return [("outcomes", _tally(*np.unique(types, return_counts=True))), ("hysteresis", loops)]
        case PhasePlaneResult():
            return [
                *((f"{cycle.stability} cycle", f"period {_shown(cycle.period)}") for cycle in result.cycles),
                *(("note", note) for note in result.notes),
            ]
        case DiagramResult():
            kinds = [f"{branch.wave} wave" if branch.wave else branch.type for branch in result.branches]
            return [("branches", _tally(*np.unique(kinds, return_counts=True)))]
    return []


def _first(sentences: list[str], field: str) -> list[str]:
    rest = len(sentences) - _MOST_CAVEATS
    return [*sentences[:_MOST_CAVEATS], f"And {rest:,} more, in .{field}."] if rest > 0 else sentences


def _doubt(entry: Unresolved) -> str:
    region = ", ".join(f"{_shown(low)} ≤ {name} ≤ {_shown(high)}" for name, (low, high) in entry.region.items())
    return f"{region}: {entry.reason}" if region else entry.reason


def digest(
    title: str, result: Result, table: ResultTable | None, figures: Sequence[str], tables: Sequence[str]
) -> Digest:
    """The table keeps the columns that it has in print, under the names that `Result.table` gives them."""
    facts = [
        *_facts(result),
        *(("unresolved", text) for text in _first(list(map(_doubt, result.unresolved)), "unresolved")),
        *(("warning", text) for text in _first(result.warnings, "warnings")),
    ]
    caption, rows = "", []
    if table is not None:
        count = math.prod(table.shape)
        columns = {name: column.values for name, column in table.named().items() if column.latex}
        cells = zip(*(values[:_MOST_ROWS].tolist() for values in columns.values()), strict=True)
        rows = [list(columns), *([_shown(cell) for cell in row] for row in cells)] if count else []
        extent = ": none" if not count else f" (the first {_MOST_ROWS} of {count:,} rows)" * (count > _MOST_ROWS)
        caption = table.caption + extent
    offers = {".figure(name)": figures, ".table(name)": tables}
    return Digest(
        one_line(title),
        [(name, _shown(value)) for name, value in facts if value is not None and value != ""],
        one_line(caption),
        rows,
        "; ".join(f"{method}: {', '.join(names)}" for method, names in offers.items() if names),
    )
