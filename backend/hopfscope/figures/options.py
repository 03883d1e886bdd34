"""What a reader may choose about a figure."""

from typing import Literal

from pydantic import Field

from hopfscope.core.schema import Number, Strict


class FigureOptions(Strict):
    """Flat, so that it can be a query string. A figure ignores the options that do not concern it."""

    theme: Literal["light", "dark"] = "light"
    species: str | None = Field(None, max_length=100, description="The species shown; by default all, or the first.")
    against: str | None = Field(None, max_length=100, description="The upright species of a phase portrait.")
    cells: Literal["verdict", "count", "mode"] = Field("verdict", description="What colours the cells of a map.")
    curves: Literal["all", "boundary", "none"] = Field("all", description="Which curves a map or an atlas shows.")
    mode: int | None = Field(None, ge=0, description="Show this mode alone.")
    window: Literal["all", "end"] | None = Field(
        None, description="The whole of a run or its last periods. By default the whole, unless that would alias."
    )
    t_from: Number | None = Field(None, description="With `t_to`, a stretch of a run to show instead of `window`.")
    t_to: Number | None = None
    x: Number | None = Field(None, description="Where in the domain a time series or phase portrait is taken.")
    measure: Literal["extremes", "period"] = Field("extremes", description="The upright axis of a diagram.")
    branch: int = Field(0, ge=0, description="An index into a diagram's `branches`.")
    point: int = Field(0, ge=0, description="An index into the `points` of that branch or a map, or into `onsets`.")
