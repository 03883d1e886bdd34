"""The figures, tables and files of a result that a Python function returned."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from hopfscope.api.reporting import validated
from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Result
from hopfscope.figures.views import MEDIA_TYPES, FigureOptions, Views
from hopfscope.models.request import ModelRequest
from hopfscope.registry import ANALYSES


@dataclass(frozen=True)
class Presentation:
    """It holds only data, so that a result can be pickled and still draw itself."""

    analysis: str
    request: ModelRequest

    @property
    def _views(self) -> Views:
        return ANALYSES[self.analysis].views

    def figure_names(self, result: Result) -> list[str]:
        return self._views.names(result)

    def table_names(self, result: Result) -> list[str]:
        return self._views.table_names(result)

    def figure(self, result: Result, name: str | None, options: dict[str, Any]) -> Any:
        from plotly.graph_objects import Figure

        return Figure(self._views.figure(name, self.request, result, validated(FigureOptions, options)))

    def table(self, result: Result, name: str | None) -> dict[str, NDArray[Any]]:
        return self._views.table(name, self.request, result).flattened()

    def save(self, result: Result, path: Path, table: str | None, options: dict[str, Any]) -> None:
        format = path.suffix.lower().removeprefix(".")
        if format in MEDIA_TYPES:
            export = self._views.export(format, self.request, result, table, validated(FigureOptions, options))
            path.write_bytes(export.content)
        elif format != "json":
            raise Refusal(
                f"The name `{path.name}` must end in {', '.join(f'.{known}' for known in MEDIA_TYPES)} or .json. "
                "A figure saves itself, as in `result.figure().write_html(path)`."
            )
        elif table is not None:
            raise Refusal("A JSON file holds the whole answer. Save one `table` as .csv, .npz or .tex.")
        else:
            path.write_bytes(result.model_dump_json().encode())

    def html(self, result: Result) -> str:
        return self._views.digest(self.request, result).as_html()

    def text(self, result: Result) -> str:
        return self._views.digest(self.request, result).as_text()
