"""The figures and tables of one analysis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from hopfscope.core.errors import Refusal
from hopfscope.core.validation import unknown
from hopfscope.figures.options import FigureOptions

Figure: TypeAlias = dict[str, Any]
ExportFormat: TypeAlias = Literal["csv", "npz", "tex"]


class Export(NamedTuple):
    content: bytes
    media_type: str
    filename: str
    """Only ASCII letters, digits, dots and hyphens."""


@dataclass(frozen=True)
class Views:
    analysis: str
    figures: Mapping[str, Callable[..., Figure]] = field(default_factory=dict)

    def names(self, result: Any) -> list[str]:
        """The figures that this result has, the main one first."""
        return list(self.figures)

    def figure(self, name: str | None, request: Any, result: Any, options: FigureOptions) -> Figure:
        """Plotly JSON: `data`, `layout` and, for an animation, `frames`."""
        names = self.names(result)
        if name is not None and name not in names:
            raise Refusal(unknown("figure", name, names))
        return self.figures[name or names[0]](request, result, options)

    def export(self, format: str, request: Any, result: Any, table: str | None = None) -> Export:
        raise Refusal(f"The analysis {self.analysis} has no table to export.")
