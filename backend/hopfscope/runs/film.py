"""Many frames of a run in two dimensions, in a form that is small enough for an animation.

Each frame of each species is a text of its own, so any of them can be sent or read without the others. Its pixels, row
after row, are bytes: 0 stands for the frame's `min`, 254 for its `max`, and 255 for a pixel outside the domain. Each
byte is replaced by its difference from the one before, modulo 256, which a smooth field makes small. The differences
are compressed with zlib and written in base64.
"""

import base64
import zlib
from collections.abc import Iterable, Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats, Record, Vector
from hopfscope.core.validation import unknown
from hopfscope.models.units import TIME, States

_TOP_LEVEL, _OUTSIDE = 254, 255


def _encoded(picture: Floats, low: float, high: float) -> str:
    levels = np.rint((picture - low) / (high - low or 1.0) * _TOP_LEVEL)
    pixels = np.nan_to_num(levels, nan=_OUTSIDE).astype(np.uint8).ravel()
    # Such differences seldom repeat from afar, so a search for more than runs would cost much and gain little.
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(packer.compress(np.diff(pixels, prepend=np.uint8(0)).tobytes()) + packer.flush()).decode()


class Film(Record):
    """The solution at evenly spaced times, to 1/508 of each frame's range."""

    t: Annotated[Vector, TIME]
    x: Vector = Field(description="The centres of the pixels, evenly spaced across the domain, ends included.")
    y: Vector
    min: States = Field(description="min[species][frame]: the least value in that frame.")
    max: States
    frames: dict[str, list[str]] = Field(
        description="frames[species][frame]: base64 of zlib of bytes. Their running sum modulo 256 gives the pixels "
        "[j][i], with 0 for `min`, 254 for `max`, and 255 outside the domain."
    )

    @classmethod
    def of(cls, species: Sequence[str], t: Floats, x: Floats, y: Floats, pictures: Iterable[Floats]) -> Self:
        """The film of one picture[species, j, i] for each time, which is NaN outside the domain."""
        frames: dict[str, list[str]] = {name: [] for name in species}
        lows, highs = np.empty((2, len(species), len(t)))
        for frame, picture in enumerate(pictures):
            lows[:, frame], highs[:, frame] = np.nanmin(picture, axis=(1, 2)), np.nanmax(picture, axis=(1, 2))
            for i, name in enumerate(species):
                frames[name].append(_encoded(picture[i], lows[i, frame], highs[i, frame]))
        least, greatest = (dict(zip(species, ends, strict=True)) for ends in (lows, highs))
        return cls(t=t, x=x, y=y, min=least, max=greatest, frames=frames)

    def frame(self, species: str, index: int) -> Floats:
        """One frame as values[j, i], with NaN outside the domain. The index −1 is the last."""
        if species not in self.frames:
            raise Refusal(unknown("species", species, list(self.frames)))
        differences = np.frombuffer(zlib.decompress(base64.b64decode(self.frames[species][index])), dtype=np.uint8)
        pixels = np.cumsum(differences, dtype=np.uint8).reshape(len(self.y), len(self.x))
        low, high = self.min[species][index], self.max[species][index]
        return np.where(pixels == _OUTSIDE, np.nan, low + pixels / _TOP_LEVEL * (high - low))
