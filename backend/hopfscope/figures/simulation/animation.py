"""A run in two dimensions as an animated GIF or PNG, laid out like the figure of its field."""

import io
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont, PngImagePlugin
from plotly.colors import hex_to_rgb, sequential

from hopfscope.core.errors import Refusal
from hopfscope.core.schema import Floats
from hopfscope.domains.domain import Domain
from hopfscope.expressions.spelling import ascii_name
from hopfscope.figures.drawing.canvas import Canvas, padded
from hopfscope.figures.drawing.pictures import past_the_rim, significant_digits
from hopfscope.figures.drawing.tiling import aspect_of, fitted_tiling
from hopfscope.figures.options import FigureOptions
from hopfscope.figures.simulation.reel import Reel, chosen_reel, is_planar
from hopfscope.runs.records import SimulationResult
from hopfscope.runs.request import SimulationRequest

_MOST_PIXELS = 150_000_000
"""Of all frames together, which the writers hold in memory at a byte each. A longer film is thinned evenly."""
_FRAME_MILLISECONDS, _SHORTEST_MILLISECONDS, _LAST_MILLISECONDS = 60, 3_000, 1_000
_LEVELS, _GREYS = 112, 16
"""The colours of the colour bar and of the lettering. More would only make the file larger."""
_USUAL_HEIGHT = 400
_BAR_WIDTH, _TICK, _LETTERS = 11, 4, 13


def _palette(canvas: Canvas) -> bytes:
    def ramp(colours: list[str], count: int) -> Floats:
        stops, at = np.array([hex_to_rgb(colour) for colour in colours]), np.linspace(0, len(colours) - 1, count)
        return np.column_stack([np.interp(at, np.arange(len(colours)), channel) for channel in stops.T])

    lettering = ramp([canvas.theme.paper, canvas.theme.ink], _GREYS)
    return np.rint(np.vstack([ramp(sequential.Viridis, _LEVELS), lettering])).astype(np.uint8).tobytes()


class _Painter:
    """Paints frames as indices into the palette. Its font has no Greek, so such names are spelled out."""

    def __init__(self, canvas: Canvas, domain: Domain, reel: Reel) -> None:
        options, self.domain, self.reel = canvas.options, domain, reel
        self.species = canvas.species(reel.result.values)
        self.spans = {name: reel.span(name) for name in self.species if options.colours == "run"}
        height = options.height if "height" in options.model_fields_set else _USUAL_HEIGHT
        self.tiling = fitted_tiling(aspect_of(domain), len(self.species), 1, options.width, height)
        self.size = self.tiling.picture_width, self.tiling.picture_height
        self.font = ImageFont.load_default(_LETTERS)
        x, y = (np.linspace(*ends, count) for ends, count in zip(domain.bounds, self.size, strict=True))
        self.inside = domain.contains(x, y[::-1, None])
        self.axes = Image.new("L", self.tiling.size)
        for group in range(len(self.species)):
            self._letter_axes(ImageDraw.Draw(self.axes), group)

    def _letter_axes(self, pen: ImageDraw.ImageDraw, group: int) -> None:
        (left, top), (wide, high) = self.tiling.corner(group), self.size
        right, bottom = left + wide - 1, top + high - 1
        for across, value in zip((left, right), self.domain.bounds[0], strict=True):
            pen.line([across, bottom + 1, across, bottom + _TICK], 255)
            pen.text((across, bottom + _TICK + 2), f"{value:.4g}", 255, self.font, "ma")
        for up, value in zip((bottom, top), self.domain.bounds[1], strict=True):
            pen.line([left - _TICK, up, left - 1, up], 255)
            pen.text((left - _TICK - 2, up), f"{value:.4g}", 255, self.font, "rm")
        pen.text((left + wide / 2, bottom + _TICK + 2), "x", 255, self.font, "ma")
        pen.text((left - 2 * _TICK, top + high / 2), "y", 255, self.font, "rm")

    def _levels(self, picture: Floats, low: float, high: float) -> Floats:
        """Interpolated so that the first and the last value lie on the boundary."""
        shares = np.nan_to_num((past_the_rim(picture)[::-1] - low) / (high - low)).astype(np.float32)
        box = (0.5, 0.5, shares.shape[1] - 0.5, shares.shape[0] - 0.5)
        fine = Image.fromarray(shares).resize(self.size, Image.Resampling.BILINEAR, box)
        return np.where(self.inside, np.rint(np.clip(np.asarray(fine), 0, 1) * (_LEVELS - 1)), _LEVELS)

    def frame(self, index: int) -> Image.Image:
        lettering, (wide, high), length = self.axes.copy(), self.size, self.tiling.bar_length
        pen, patches = ImageDraw.Draw(lettering), []
        for group, name in enumerate(self.species):
            picture = self.reel.frame(name, index)
            least, greatest = padded(*self.spans.get(name, (np.nanmin(picture), np.nanmax(picture))), 0)
            (left, top), (bar, _) = self.tiling.corner(group), self.tiling.bar_corner(group)
            title = f"{ascii_name(name)} at t = {self.reel.t[index]:.5g}"
            pen.text((left, top - _TICK - 1), title, 255, self.font, "ld")
            digits = significant_digits(least, greatest, 3)
            for up, value in ((top, greatest), (top + length, least)):
                pen.text((bar + _BAR_WIDTH + _TICK, up), f"{value:.{digits}g}", 255, self.font, "lm")
            patches += [
                (np.s_[top : top + high, left : left + wide], self._levels(picture, least, greatest)),
                (np.s_[top : top + length, bar : bar + _BAR_WIDTH], np.linspace(_LEVELS - 1, 0, length)[:, None]),
            ]
        pixels = _LEVELS + np.asarray(lettering) // (256 // _GREYS)
        for place, levels in patches:
            pixels[place] = levels
        return Image.fromarray(pixels)


def animation(
    format: str, request: SimulationRequest, result: SimulationResult, options: FigureOptions, record: Mapping[str, Any]
) -> bytes:
    """A `gif` or an `apng` with the time on each frame, and with `record` as its comment."""
    if not is_planar(result):
        raise Refusal("Only a run in two dimensions can be an animation. The figure `heatmap` shows all of this one.")
    canvas = Canvas(options)
    reel = chosen_reel(canvas, request, result)
    painter, palette = _Painter(canvas, request.problem().domain, reel), _palette(canvas)
    step = 1 + len(reel.t) * painter.axes.width * painter.axes.height // _MOST_PIXELS
    indices = range((len(reel.t) - 1) % step, len(reel.t), step)
    frames = [painter.frame(index) for index in indices]
    for frame in frames:
        frame.putpalette(palette)
    first, *others = frames
    pace = max(_FRAME_MILLISECONDS, round(_SHORTEST_MILLISECONDS / len(indices), -1))
    common = {"save_all": True, "append_images": others, "loop": 0}
    common["duration"] = [pace] * len(others) + [max(pace, _LAST_MILLISECONDS)]
    file, comment, info = io.BytesIO(), json.dumps(record), PngImagePlugin.PngInfo()
    if format == "gif":
        first.save(file, "GIF", comment=comment, optimize=False, **common)
    else:
        info.add_itxt("Comment", comment)
        first.save(file, "PNG", pnginfo=info, compress_level=3, **common)
    return file.getvalue()
