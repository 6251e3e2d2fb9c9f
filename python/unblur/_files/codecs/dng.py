"""What a DNG asks of the program that develops it, and LibRaw leaves undone (Adobe's DNG Specification 1.7)."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tifffile import DATATYPE, TiffPage

from ..budget import Budget
from .tiff_directories import stored_tag

CROP_ORIGIN, CROP_SIZE, ACTIVE_AREA, USER_CROP = 50719, 50720, 50829, 51125
EXPOSURE, EXPOSURE_OFFSET = 50730, 51109
# The lists of opcodes for the values as stored, for the linear mosaic, and for the demosaiced picture.
STORED, MOSAIC, DEMOSAICED = 51008, 51009, 51022
GAIN_MAP = 9
OPCODES = {
    **dict.fromkeys((1, 2, 14), "the correction of distortion"),
    **dict.fromkeys((4, 5), "the repair of bad pixels"),
    **{3: "the correction of vignetting", 6: "the crop", GAIN_MAP: "a gain map"},
}
LOOKS = {
    **dict.fromkeys((50938, 50939, 50982, 52543), "the profile's colour tables"),
    **dict.fromkeys((52525, 52544), "the profile's local tone mapping"),
    50940: "the profile's tone curve",
}
# Each is a pass over the sensor. Phones have four, one for each place in the mosaic.
MOST_GAIN_MAPS = 16
MOSAIC_COLOURS = ((0,), (1, 3), (2,))  # LibRaw numbers the two greens apart
MOST_STOPS = 10
GAIN_MAP_HEADER = struct.Struct(">10I4dI")


@dataclass(frozen=True)
class Shading:
    """A GainMap opcode, which evens out a lens's falloff and colour cast."""

    rows: slice
    columns: slice
    planes: range
    spacing: tuple[float, float]
    origin: tuple[float, float]
    """Of the first gain. Like the spacing, it is a share of the active area's height and width."""
    gains: NDArray[np.float32]
    """(rows, columns, planes). The last plane serves all further ones."""
    by_colour: bool
    """Whether a plane is a colour of the mosaic. Demosaicing and so smooth a gain can be done in either order."""

    def over(self, shape: tuple[int, ...], plane: int) -> NDArray[np.float32]:
        """The gain at each pixel of `rows` and `columns`, interpolated bilinearly."""
        gains = self.gains[..., min(plane, self.gains.shape[2] - 1)]
        for axis, span in enumerate((self.rows, self.columns)):
            shares = (np.arange(shape[axis])[span] + 0.5) / shape[axis]
            places = ((shares - self.origin[axis]) / self.spacing[axis]).clip(0, gains.shape[axis] - 1)
            before, after = (gains.take(end(places).astype(int), axis) for end in (np.floor, np.ceil))
            gains = before + (after - before) * np.expand_dims(places % 1, 1 - axis).astype(np.float32)
        return gains


@dataclass
class Instructions:
    """Those of a RAW that is no DNG are empty."""

    stops: float = 0
    active: tuple[slice, slice] = (slice(0, None), slice(0, None))
    """The part of the sensor that sees light."""
    crop: tuple[slice, slice] | None = None
    """In the picture that LibRaw gives, before it is turned."""
    shadings: list[Shading] = field(default_factory=list)
    undone: list[str] = field(default_factory=list)

    def shade(self, raw: Any) -> None:
        """Apply the gain maps to the sensor's values, above their black level."""
        if not self.shadings:
            return
        sensor, blacks = raw.raw_image[self.active], np.float32(raw.black_level_per_channel)
        mosaic = raw.raw_colors[self.active] if sensor.ndim == 2 else None
        for shading in self.shadings:
            area = shading.rows, shading.columns
            for plane in range(3 if mosaic is None or shading.by_colour else 1):
                if plane in shading.planes:
                    values, colours = (
                        (sensor[area][..., plane], plane) if mosaic is None else (sensor[area], mosaic[area])
                    )
                    light = (values - blacks.take(colours)) * shading.over(sensor.shape, plane) + blacks.take(colours)
                    chosen = np.isin(colours, MOSAIC_COLOURS[plane]) if shading.by_colour else True
                    np.copyto(values, np.rint(light.clip(0, raw.white_level)), casting="unsafe", where=chosen)


def instructions(first: TiffPage, sensor: TiffPage, sizes: Any, budget: Budget) -> Instructions:
    """From the file's first directory and that of the sensor's values. `sizes` are LibRaw's."""
    found = Instructions(stops=sum(_numbers(first, EXPOSURE)[:1] + _numbers(first, EXPOSURE_OFFSET)[:1]))
    if not abs(found.stops) <= MOST_STOPS:
        found.stops, found.undone = 0, ["the baseline exposure"]
    if len(area := _numbers(sensor, ACTIVE_AREA)) == 4 and all(0 <= edge < 2**32 for edge in area):
        found.active = slice(int(area[0]), int(area[2])), slice(int(area[1]), int(area[3]))
    if size := _numbers(sensor, CROP_SIZE):
        found.crop = _crop(_numbers(sensor, CROP_ORIGIN) or [0, 0], size, found.active, sizes)
        found.undone += ["the crop"] * (found.crop is None)
    found.undone += ["the user's crop"] * (_numbers(sensor, USER_CROP) not in ([], [0, 0, 1, 1]))
    for stage in (STORED, MOSAIC, DEMOSAICED):
        for code, body in _opcodes(stored_tag(sensor, stage), budget):
            has_room = code == GAIN_MAP and stage != STORED and len(found.shadings) < MOST_GAIN_MAPS
            if has_room and (shading := _shading(body, by_colour=stage == DEMOSAICED)):
                found.shadings.append(shading)
            else:
                found.undone.append(OPCODES.get(code, f"opcode {code}" if code else "a damaged opcode"))
    found.undone += [name for tag, name in LOOKS.items() if tag in first.tags or tag in sensor.tags]
    return found


def _numbers(page: TiffPage, code: int) -> list[float]:
    """Up to four. One that is damaged is NaN."""
    if (tag := page.tags.get(code)) is None:
        return []
    if isinstance(tag.value, str | bytes):
        return [math.nan]
    values = [float(value) for value in np.ravel(tag.value)[:8]]
    if tag.dtype in (DATATYPE.RATIONAL, DATATYPE.SRATIONAL):
        return [above / below if below else math.nan for above, below in zip(values[::2], values[1::2], strict=False)]
    return values[:4]


def _crop(
    origin: list[float], size: list[float], active: tuple[slice, slice], sizes: Any
) -> tuple[slice, slice] | None:
    """DNG gives columns first, and counts from the active area, of which LibRaw may leave out a row or a column."""
    if len(origin) != 2 or len(size) != 2 or not all(map(math.isfinite, origin + size)) or sizes.pixel_aspect != 1:
        return None
    spans = []
    for axis, (margin, side) in enumerate(((sizes.top_margin, sizes.height), (sizes.left_margin, sizes.width))):
        start = round(origin[1 - axis]) + active[axis].start - margin
        spans.append(slice(max(start, 0), min(start + round(size[1 - axis]), side)))
    return (spans[0], spans[1]) if all(span.start < span.stop for span in spans) else None


def _opcodes(data: bytes, budget: Budget) -> Iterator[tuple[int, bytes]]:
    """The code and the parameters of each. A list that ends too soon ends with the code 0."""
    start = 4
    for _ in range(int.from_bytes(data[:4])):
        budget.spend()
        if start + 16 > len(data):
            yield 0, b""
            return
        code, _version, _flags, length = struct.unpack_from(">4I", data, start)
        yield code, data[start + 16 : start + 16 + length]
        start += 16 + length


def _shading(body: bytes, *, by_colour: bool) -> Shading | None:
    if len(body) < GAIN_MAP_HEADER.size:
        return None
    top, left, bottom, right, plane, planes, row_pitch, column_pitch, *rest = GAIN_MAP_HEADER.unpack_from(body)
    shape, spacing, origin = (rest[0], rest[1], rest[6]), rest[2:4], rest[4:6]
    spacing = [step if count > 1 else 1 for step, count in zip(spacing, shape, strict=False)]
    if not (row_pitch and column_pitch and 0 < 4 * math.prod(shape) == len(body) - GAIN_MAP_HEADER.size):
        return None
    gains = np.frombuffer(body, ">f4", offset=GAIN_MAP_HEADER.size).astype(np.float32).reshape(shape)
    if not (np.isfinite(gains).all() and np.isfinite(origin).all() and all(step > 0 for step in spacing)):
        return None
    rows, columns = slice(top, bottom or None, row_pitch), slice(left, right or None, column_pitch)
    steps, start = (spacing[0], spacing[1]), (origin[0], origin[1])
    return Shading(rows, columns, range(plane, plane + planes), steps, start, gains, by_colour)
