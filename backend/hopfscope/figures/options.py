"""What a reader may choose about a figure."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from hopfscope.core.schema import Number, Strict

_MOST_SNAPSHOTS = 12


def _entries(value: Any) -> Any:
    """In a query string, commas separate the entries of a list."""
    parts = [value] if isinstance(value, str) else value
    if isinstance(parts, list | tuple) and all(isinstance(part, str) for part in parts):
        return [entry.strip() for part in parts for entry in part.strip("[]()").split(",")]
    return value


def _label(value: Any) -> Any:
    entries = _entries(value)
    return entries[0] if isinstance(entries, list) and len(entries) == 1 else entries


_Count = Annotated[int, Field(ge=0)]
_Mode = Annotated[_Count | tuple[_Count, _Count], BeforeValidator(_label)]
_Times = Annotated[list[Number], Field(min_length=1, max_length=_MOST_SNAPSHOTS), BeforeValidator(_entries)]


class FigureOptions(Strict):
    """Flat, so that it can be a query string. A figure ignores the options that do not concern it."""

    theme: Literal["light", "dark"] = "light"
    species: str | None = Field(None, max_length=100, description="The species shown; by default all, or the first.")
    against: str | None = Field(None, max_length=100, description="The upright species of a phase portrait.")
    cells: Literal["verdict", "count", "mode"] = Field("verdict", description="What colours the cells of a map.")
    curves: Literal["all", "boundary", "none"] = Field("all", description="Which curves a map or an atlas shows.")
    coexisting: Literal["show", "hide"] = Field("hide", description="The curves of a map's coexisting states.")
    mode: _Mode | None = Field(None, description="Show this mode alone. In two dimensions it is a pair: `2,1`.")
    window: Literal["all", "end"] | None = Field(
        None, description="The whole of a run or its last periods. By default the whole, unless that would alias."
    )
    t_from: Number | None = Field(None, description="With `t_to`, a stretch of a run to show instead of `window`.")
    t_to: Number | None = None
    x: Number | None = Field(None, description="Where in the domain a time series or phase portrait is taken.")
    y: Number | None = None
    t: Number | None = Field(None, description="The time of a field or a power spectrum; by default the end.")
    times: _Times | None = Field(None, description="Those of the snapshots; by default four, evenly spaced.")
    colours: Literal["run", "frame"] = Field(
        "run", description="Whether the colours of a field or an animation span the whole run, or each frame."
    )
    width: int = Field(672, ge=200, le=4000, description="The pixels across a figure with pictures of a domain.")
    height: int = Field(560, ge=150, le=4000, description="The most that it takes downward.")
    measure: Literal["extremes", "period"] = Field("extremes", description="The upright axis of a diagram.")
    branch: int = Field(0, ge=0, description="An index into a diagram's `branches`.")
    point: int = Field(
        0, ge=0, description="An index into the `points` of that branch or a map, `onsets` or `bifurcations`."
    )
