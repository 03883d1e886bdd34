"""`map` on the discretised path. The curves are followed, and the cells are filled from a few counts and the curves.

plane.py      the chart of the two axes, where the problem has a meaning, and the profile that is shown
tracing.py    the curves that the roots of a sounding, or the end of a profile, lead to
stretches.py  the stretches of a curve that belong to the shown profile, directed
filling.py    labels spread from a few nodes over the grid, and where they disagree
cells.py      the search, which counts at more nodes until the curves explain all the counts
layers.py     the verdicts and the counts that this gives
crossings.py  the meeting points, and the boundary of the stable region
forms.py      the criticality along that boundary, and the normal forms of the meeting points
special.py    the points of codimension two
analysis.py   the answer
"""
