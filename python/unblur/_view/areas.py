"""The part of a photo that is to be restored: painted, or grown from the blur map around a click."""

import hashlib
import io
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFilter
from PIL.PngImagePlugin import PngImageFile

Mask = NDArray[np.bool_]
Lengths = NDArray[np.float32]

# A blur shows from the first length on, and is strong from the second, in cells of the map.
SHOWS, STRONG = 0.6, 1.5
# A click's blur is read within the first share of the photo's length. Where the map tells nothing, as on a plain
# surface or an outline, the subject is taken to go on for the second.
NEAR, BEYOND = 0.08, 0.1
# A cell belongs to the subject if its blur is at least this share of that at the click.
ALIKE = 0.6
# In cells, besides the blur's length. It takes in the blurred outline, and the fade at the region's edge.
MARGIN = 2
# Sharp, slightly blurred, very blurred and unknown, as in the page's legend.
MAP_COLOURS = np.array([(0, 0, 0, 0), (255, 176, 0, 120), (230, 0, 130, 130), (128, 128, 128, 150)], np.uint8)
AREA_COLOUR, SHOWN_SIDE = (60, 230, 255), 2048


@dataclass(frozen=True)
class Area:
    """Some pixels of a photo. It is small, since every try keeps its own."""

    png: bytes = field(repr=False)
    """White there, as `--where` takes it."""
    box: tuple[int, int, int, int]
    """The top, left, height and width of the rectangle around it."""
    is_box: bool

    @staticmethod
    def of(mask: Mask) -> "Area | None":
        if not (bounds := (picture := Image.fromarray(mask)).getbbox()):
            return None
        left, top, right, bottom = bounds
        picture.save(stream := io.BytesIO(), "PNG")
        box = (top, left, bottom - top, right - left)
        return Area(stream.getvalue(), box, bool(mask[top:bottom, left:right].all()))

    def mask(self) -> Mask:
        picture = PngImageFile(io.BytesIO(self.png))  # unlike Image.open, it takes a picture of any size
        return np.asarray(picture.convert("L")) > 0  # Pillow's own booleans hold 255, which the engine cannot take

    @cached_property
    def name(self) -> str:
        return hashlib.sha256(self.png).hexdigest()[:16]

    def overlay(self) -> bytes:
        cover = Image.fromarray(self.mask()).convert("L")
        cover.thumbnail((SHOWN_SIDE, SHOWN_SIDE))
        picture = Image.new("RGB", cover.size, AREA_COLOUR)
        picture.putalpha(cover)
        return _encoded(picture)


Place = Area | Literal["all"] | None
"""What `where` says."""


def place_name(place: Place) -> str | None:
    return place.name if isinstance(place, Area) else place


def with_place(options: dict[str, Any], place: Place) -> dict[str, Any]:
    """Those of a search. An area takes the place of `region`."""
    if isinstance(place, Area):
        return {name: options[name] for name in options.keys() - {"region"}} | {"where": place.mask()}
    return options | {"where": place}


def stroke(points: NDArray[np.complex128], radius: float, size: tuple[int, int]) -> Mask:
    pen = ImageDraw.Draw(picture := Image.new("1", size[::-1]))
    pairs = [(point.real, point.imag) for point in points]
    pen.line(pairs, 1, round(2 * radius))
    for pair in pairs:
        pen.circle(pair, radius, 1)
    return np.array(picture)


def subject_at(click: complex, lengths: Lengths, size: tuple[int, int]) -> Mask:
    """The blurred piece at the click, by region growing. Where the map shows none, a disk around the click."""
    cell, span = max(size) / max(lengths.shape), max(lengths.shape)
    rows, columns = np.ogrid[: len(lengths), : lengths.shape[1]]
    distance = np.hypot(rows + 0.5 - click.imag / cell, columns + 0.5 - click.real / cell)
    is_near, cells = distance <= max(NEAR * span, 1), lengths / cell
    if (seen := cells[is_near & (cells >= SHOWS)]).size:
        length = float(np.median(seen))
        is_alike = cells >= max(ALIKE * length, SHOWS)
        body = _spread(is_near & is_alike, is_alike, lengths.size) | (distance <= NEAR * span / 2)
    else:
        length, body = 0, is_near
    body = _spread(body, np.isnan(lengths), round(BEYOND * span))
    body = _spread(body, np.ones_like(body), MARGIN + math.ceil(length))
    smooth = Image.fromarray(body).convert("L").filter(ImageFilter.GaussianBlur(MARGIN))
    return np.asarray(smooth.resize(size[::-1], Image.Resampling.BILINEAR)) > 127


def map_overlay(lengths: Lengths, size: tuple[int, int]) -> bytes:
    cell = max(size) / max(lengths.shape)
    classes = np.where(np.isnan(lengths), len(MAP_COLOURS) - 1, np.digitize(lengths / cell, (SHOWS, STRONG)))
    return _encoded(Image.fromarray(MAP_COLOURS[classes]))


def grown(mask: Mask) -> Mask:
    padded = np.pad(mask, 1)
    tall = padded[:-2] | padded[1:-1] | padded[2:]
    return tall[:, :-2] | tall[:, 1:-1] | tall[:, 2:]


def _spread(body: Mask, through: Mask, steps: int) -> Mask:
    """Every other step leaves out the corners, so that it spreads about as far in all directions."""
    for step in range(steps):
        padded = np.pad(body, 1)
        wider = grown(body) if step % 2 else padded[:-2, 1:-1] | padded[2:, 1:-1] | padded[1:-1, :-2] | padded[1:-1, 2:]
        if not (more := wider & through & ~body).any():
            break
        body = body | more
    return body


def _encoded(picture: Image.Image) -> bytes:
    picture.save(stream := io.BytesIO(), "PNG", compress_level=1)
    return stream.getvalue()
