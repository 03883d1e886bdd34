"""Figures and tables of results: one `Views` for each analysis."""

from hopfscope.figures.views import Export, FigureOptions, Views

__all__ = ["Export", "FigureOptions", "Views"]
