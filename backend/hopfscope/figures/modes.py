"""Small pictures of modes, to stand beside their names."""

import io
from base64 import b64encode
from functools import lru_cache

import numpy as np
from PIL import Image
from pydantic import Field

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Record
from hopfscope.core.validation import unknown
from hopfscope.domains.domain import Domain, ModeLabel
from hopfscope.domains.held_interval import HELD_INTERVALS
from hopfscope.domains.kinds import DOMAINS

_PIXELS = 96
_FINEST = 24
"""With more nodal lines than this in one direction, a small picture would show only its own pixels."""
_CONTRAST = 2.5
"""It steepens the shades, so that the weak outer rings of a disk's mode can be seen."""


class ModePicture(Record):
    """A mode of a domain whose sizes are all 1."""

    mode: ModeLabel
    picture: str | None = Field(
        description="A square PNG as a data URL, opaque where the eigenfunction is positive and clear where it is "
        "negative. Stretch it to the domain's shape. Null if the mode is too fine for a small picture."
    )
    text: str = Field(description="The eigenfunction in the model language.")


@lru_cache(maxsize=2048)
def mode_picture(kind: str, label: ModeLabel) -> ModePicture:
    classes: list[type[Domain]] = [*DOMAINS.values(), *HELD_INTERVALS.values()]
    kinds = {domain.kind: domain for domain in classes}
    if kind not in kinds:
        raise Refusal(unknown("domain", kind, list(kinds)))
    domain = kinds[kind](*(1.0 for _ in kinds[kind].size_names))
    mode = domain.index(label)
    text = domain.mode_text(mode, 7) or "1"
    if np.max(label) > _FINEST:
        return ModePicture(mode=label, picture=None, text=text)
    x = np.interp((np.arange(_PIXELS) + 0.5) / _PIXELS, (0, 1), domain.bounds[0])
    values = np.broadcast_to(domain.eigenfunction(mode, x, y=x[::-1, None]), (_PIXELS, _PIXELS))
    opacity = np.rint(127.5 * (1 + np.tanh(_CONTRAST * values) / np.tanh(_CONTRAST))).astype(np.uint8)
    file = io.BytesIO()
    Image.fromarray(np.dstack([np.zeros_like(opacity), opacity])).save(file, "PNG")
    return ModePicture(mode=label, picture=f"data:image/png;base64,{b64encode(file.getvalue()).decode()}", text=text)
