"""Where pictures of a domain stand in a figure, in pixels, so that each has the domain's true shape."""

from dataclasses import dataclass
from math import ceil, inf

from hopfscope.domains.domain import Domain

_AXIS_ROOM, _BAR_ROOM = 48, 70
"""Left of a group of pictures, for the upright axis; and right of it, for its colour bar."""
_TITLE_ROOM, _FOOT_ROOM, _GAP = 24, 44, 20
_SHORTEST_BAR = 64
_LEGIBLE = 100
"""A group stays in one row as long as its pictures are this wide."""
_THINNEST = 3
_SIDE_BY_SIDE = 1.3
"""Groups stand above one another only if that makes their pictures this much larger."""


@dataclass(frozen=True)
class Tiling:
    """Groups of equally many pictures, read like text. A group has one colour bar, and axes at its left and bottom."""

    groups: int
    pictures: int
    group_columns: int
    columns: int
    """Of the pictures within a group."""
    picture_width: int
    picture_height: int

    @property
    def _rows(self) -> int:
        return ceil(self.pictures / self.columns)

    @property
    def bar_length(self) -> int:
        return max(self._rows * (self.picture_height + _TITLE_ROOM) - _TITLE_ROOM, _SHORTEST_BAR)

    @property
    def _group_size(self) -> tuple[int, int]:
        across = self.columns * (self.picture_width + _GAP) - _GAP
        return _AXIS_ROOM + across + _BAR_ROOM, _TITLE_ROOM + self.bar_length + _FOOT_ROOM

    @property
    def size(self) -> tuple[int, int]:
        width, height = self._group_size
        return self.group_columns * width, ceil(self.groups / self.group_columns) * height

    def corner(self, group: int, picture: int = 0) -> tuple[int, int]:
        """The left and the top of a picture, from the figure's top left."""
        (width, height), (down, across) = self._group_size, divmod(group, self.group_columns)
        row, column = divmod(picture, self.columns)
        left = across * width + _AXIS_ROOM + column * (self.picture_width + _GAP)
        return left, down * height + _TITLE_ROOM + row * (self.picture_height + _TITLE_ROOM)

    def bar_corner(self, group: int) -> tuple[int, int]:
        left, top = self.corner(group, self.columns - 1)
        return left + self.picture_width + _GAP // 2, top

    def is_leftmost(self, picture: int) -> bool:
        return picture % self.columns == 0

    def is_lowest(self, picture: int) -> bool:
        return picture + self.columns >= self.pictures


def aspect_of(domain: Domain) -> float:
    """Its height over its width."""
    (left, right), (bottom, top) = domain.bounds
    return (top - bottom) / (right - left)


def fitted_tiling(aspect: float, groups: int, pictures: int, width: int, height: int) -> Tiling:
    """The arrangement with the largest pictures that fits. Where none does, the figure grows."""

    def arranged(group_columns: int, columns: int) -> tuple[float, Tiling]:
        across = (width / group_columns - _AXIS_ROOM - _BAR_ROOM + _GAP) / columns - _GAP
        up = (height / ceil(groups / group_columns) - _FOOT_ROOM) / ceil(pictures / columns) - _TITLE_ROOM
        room = min(across, up / aspect) if across >= _THINNEST else -inf
        wide = max(int(max(room, _THINNEST)), min(int(across), int(_SHORTEST_BAR / aspect)))
        high = max(min(round(wide * aspect), max(int(up), _SHORTEST_BAR)), _THINNEST)
        return room, Tiling(groups, pictures, group_columns, columns, wide, high)

    room, in_rows = arranged(1, pictures)
    if pictures > 1 and room >= _LEGIBLE:
        return in_rows
    choices = (arranged(outer, inner) for outer in range(groups, 0, -1) for inner in range(pictures, 0, -1))
    return max(choices, key=lambda choice: choice[0] * (_SIDE_BY_SIDE if choice[1].group_columns > 1 else 1))[1]
