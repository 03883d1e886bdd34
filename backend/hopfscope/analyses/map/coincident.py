"""The curves and meeting points of coincident modes, which are copies of those of the first of them."""

from dataclasses import replace
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hopfscope.analyses.map.arcs import Arc
from hopfscope.analyses.map.meetings import Meeting
from hopfscope.critical.family import ParameterFamily

_Marked: TypeAlias = list[tuple[Arc, NDArray[np.bool_]]]


def with_coincident(family: ParameterFamily, marked: _Marked, meetings: list[Meeting]) -> tuple[_Marked, list[Meeting]]:
    """The arcs with their marks, still in the order of their modes, and the meetings of each copy with each other."""
    copies = [
        (origin, arc if block == arc.block else replace(arc, block=block, mode=block[0]))
        for origin, (arc, _) in enumerate(marked)
        for block in family.coincident(arc.block)
    ]
    copies.sort(key=lambda copy: (copy[1].change == 0, copy[1].mode))
    indices: list[list[int]] = [[] for _ in marked]
    for index, (origin, _) in enumerate(copies):
        indices[origin].append(index)

    def between(meeting: Meeting, i: int, j: int) -> Meeting:
        one, other = copies[i][1], copies[j][1]
        if one.type == other.type and one.mode > other.mode:
            return Meeting((j, i), meeting.points[::-1], meeting.positions[::-1])
        return meeting._replace(arcs=(i, j))

    pairs = ((meeting, i, j) for meeting in meetings for i, j in product(*(indices[k] for k in meeting.arcs)))
    return [(arc, marked[origin][1]) for origin, arc in copies], [between(*pair) for pair in pairs]
