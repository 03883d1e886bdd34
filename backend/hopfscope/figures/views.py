"""The figures and tables of one analysis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from hopfscope.core.errors import Refusal
from hopfscope.core.validation import unknown
from hopfscope.figures.drawing.canvas import Canvas, Figure
from hopfscope.figures.drawing.unresolved import remark_unresolved
from hopfscope.figures.options import FigureOptions
from hopfscope.figures.tables.digest import Digest, digest
from hopfscope.figures.tables.files import to_csv, to_npz
from hopfscope.figures.tables.latex import to_latex
from hopfscope.figures.tables.provenance import provenance
from hopfscope.figures.tables.table import ResultTable

_ANIMATIONS = {"gif": "image/gif", "apng": "image/apng"}
MEDIA_TYPES = {"csv": "text/csv; charset=utf-8", "npz": "application/octet-stream", "tex": "application/x-tex"}
MEDIA_TYPES |= _ANIMATIONS


class Export(NamedTuple):
    content: bytes
    media_type: str
    filename: str
    """Nothing that a user wrote is in it."""


def _with_own_mode(options: FigureOptions, request: Any) -> FigureOptions:
    """The option `mode` is read as in a request: 0 is the constant mode, and a label of another kind is refused."""
    if options.mode is None or isinstance(options.mode, tuple) == (request.file().dimension == 2):
        return options
    domain = request.problem().model.domain
    return options.model_copy(update={"mode": domain.label(domain.index(options.mode))})


def _always(result: Any) -> bool:
    return True


@dataclass(frozen=True)
class FigureView:
    name: str
    draw: Callable[[Canvas, Any, Any], None]
    """Of the canvas, the request and the result."""
    applies: Callable[[Any], bool] = _always


@dataclass(frozen=True)
class TableView:
    name: str
    build: Callable[[Any, Any], ResultTable]
    """Of the request and the result."""
    applies: Callable[[Any], bool] = _always
    printable: bool = True
    """False for curves and fields, which nobody would typeset."""


@dataclass(frozen=True)
class Views:
    analysis: str
    figures: Sequence[FigureView]
    tables: Sequence[TableView]
    tolerances: Callable[[Any, Any], Mapping[str, Any]]
    """Of the request and the result: how accurate an export is."""
    animate: Callable[[str, Any, Any, FigureOptions, Mapping[str, Any]], bytes] | None = None
    """Of the format, the request, the result, the options and the record of how it was made."""

    def names(self, result: Any) -> list[str]:
        """The figures that this result has, the main one first."""
        return [view.name for view in self.figures if view.applies(result)]

    def table_names(self, result: Any) -> list[str]:
        return [view.name for view in self.tables if view.applies(result)]

    def table(self, name: str | None, request: Any, result: Any) -> ResultTable:
        """The table called `name`, or the first."""
        views = self._table_views(result, name)
        return views[name or next(iter(views))].build(request, result)

    def digest(self, request: Any, result: Any) -> Digest:
        """What a reader wants to see first, with the first table that is fit for print."""
        views = self._table_views(result)
        table = next((view.build(request, result) for view in views.values() if view.printable), None)
        subject = request.file().title or (request.model if isinstance(request.model, str) else None)
        title = f"{self.analysis}: {subject}" if subject else self.analysis
        return digest(title, result, table, self.names(result), list(views))

    def _table_views(self, result: Any, wanted: str | None = None) -> dict[str, TableView]:
        views = {view.name: view for view in self.tables if view.applies(result)}
        if wanted is not None and wanted not in views:
            raise Refusal(unknown("table", wanted, list(views)))
        return views

    def _record(self, request: Any, result: Any) -> dict[str, Any]:
        return provenance(self.analysis, request, result, self.tolerances(request, result))

    def figure(self, name: str | None, request: Any, result: Any, options: FigureOptions) -> Figure:
        """Plotly JSON: `data`, `layout` and, for an animation, `frames`."""
        views = {view.name: view for view in self.figures if view.applies(result)}
        if not views:
            raise Refusal(f"The answer of `{self.analysis}` has no figure; export it as a table instead.")
        name = next(iter(views)) if name is None else name
        if name not in views:
            raise Refusal(unknown("figure", name, list(views)))
        canvas = Canvas(_with_own_mode(options, request))
        canvas.layout["meta"] |= {"figure": name, "figures": list(views), "tables": self.table_names(result)}
        canvas.layout["meta"]["provenance"] = self._record(request, result)
        views[name].draw(canvas, request, result)
        remark_unresolved(canvas, result.unresolved)
        return canvas.figure()

    def export(
        self, format: str, request: Any, result: Any, table: str | None = None, options: FigureOptions | None = None
    ) -> Export:
        """One table as a file. By default CSV takes the first, LaTeX the first printable one, and NPZ all of them.

        An animation takes no table, but the options of a figure.
        """
        if format not in MEDIA_TYPES:
            raise Refusal(unknown("format", format, list(MEDIA_TYPES)))
        views = self._table_views(result, table)
        printable = [name for name, view in views.items() if view.printable]
        record = self._record(request, result)
        if format in _ANIMATIONS:
            if self.animate is None or table is not None:
                raise Refusal(f"`{format}` is for a simulation in two dimensions, and takes no `table`.")
            content = self.animate(format, request, result, options or FigureOptions(), record)
        elif format == "npz":
            content = to_npz(
                {name: views[name].build(request, result) for name in ([table] if table else views)}, record
            )
        elif format == "csv":
            table = table or next(iter(views))
            content = to_csv(views[table].build(request, result), record)
        else:
            table = table or printable[0]
            if table not in printable:
                raise Refusal(f"The table `{table}` is data for CSV or NPZ. LaTeX has: {', '.join(printable)}.")
            content = to_latex(views[table].build(request, result), record)
        model = request.model if isinstance(request.model, str) else "model"
        stem = "-".join(dict.fromkeys([model, self.analysis, table or self.analysis])).replace("_", "-")
        return Export(content, MEDIA_TYPES[format], f"{stem}.{format}")
