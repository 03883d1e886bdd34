"""The tables of a map's branch curves, and of the regions in which it is bistable."""

import numpy as np

from hopfscope.analyses.map.schema import MapRequest, MapResult
from hopfscope.figures.tables.linear import repeated_column
from hopfscope.figures.tables.table import ResultTable, column, concatenated, parameter


def has_branch_curves(result: MapResult) -> bool:
    return bool(result.branch_curves)


def vertex_table(request: MapRequest, result: MapResult) -> ResultTable:
    curves = result.branch_curves
    lengths = [len(curve.x) for curve in curves]
    periods = (np.full(len(curve.x), np.nan) if curve.period is None else curve.period for curve in curves)
    return ResultTable(
        "Bifurcation curves of cycles and patterns",
        [
            repeated_column("curve", range(len(curves)), lengths),
            *(
                repeated_column(name, (getattr(curve, name) for curve in curves), lengths)
                for name in ("type", "solution", "mode", "critical_mode")
            ),
            parameter(result.x_name, concatenated(curve.x for curve in curves)),
            parameter(result.y_name, concatenated(curve.y for curve in curves)),
            column("period", concatenated(periods)),
            column("stable", (flag for curve in curves for flag in curve.stable)),
            column("saddle_node", (flag for curve in curves for flag in curve.saddle_node or [False] * len(curve.x))),
        ],
    )


def end_table(request: MapRequest, result: MapResult) -> ResultTable:
    rows = [(index, curve, end) for index, curve in enumerate(result.branch_curves) for end in (0, -1)]
    return ResultTable(
        "The ends of the bifurcation curves of cycles and patterns",
        [
            column("curve", (index for index, _, _ in rows), "curve"),
            *(column(name, (getattr(c, name) for _, c, _ in rows), name) for name in ("type", "solution", "mode")),
            parameter(result.x_name, (curve.x[end] for _, curve, end in rows)),
            parameter(result.y_name, (curve.y[end] for _, curve, end in rows)),
            column("end", (curve.ends[end].type for _, curve, end in rows), "end"),
            column("reason", (curve.ends[end].reason for _, curve, end in rows)),
        ],
    )


def region_table(request: MapRequest, result: MapResult) -> ResultTable:
    regions = result.bistable_regions
    lengths = [len(region.x) for region in regions]
    return ResultTable(
        "The polygons in which a cycle or a pattern is stable beside the stable state",
        [
            repeated_column("region", range(len(regions)), lengths),
            *(repeated_column(name, (getattr(one, name) for one in regions), lengths) for name in ("solution", "mode")),
            parameter(result.x_name, concatenated(region.x for region in regions)),
            parameter(result.y_name, concatenated(region.y for region in regions)),
        ],
    )
