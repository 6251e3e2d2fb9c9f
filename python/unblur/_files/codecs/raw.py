"""Camera RAW, developed by LibRaw to 16-bit sRGB."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, BinaryIO, TypeVar

import numpy as np
from PIL.ExifTags import IFD, Base

from ... import _memory
from ..budget import Budget
from ..disk import Unusable
from ..extras import imported
from ..formats import RAW
from ..metadata import Source
from ..pixels import Pixels, as_colour, check_size, quantised, srgb_encoded
from . import dng
from .raw_metadata import metadata_of, pages_of, sensor_page

T = TypeVar("T")

WHITE = 65535
# A camera's own level of saturation is believed from this share of the format's on. Some count it in other bits.
LOWEST_SATURATION = 0.75


def open_photo(stream: BinaryIO) -> Source:
    rawpy = imported("rawpy", package="rawpy", purpose="camera RAW")
    raw, budget = rawpy.RawPy(), Budget()
    try:
        raw.open_buffer(stream)
    except rawpy.LibRawFileUnsupportedError:
        raise Unusable("this RAW file is damaged, or its camera is unknown to the installed rawpy") from None
    size = raw.sizes.height, raw.sizes.width
    check_size(*size)
    pages = pages_of(stream)
    is_dng = bool(pages) and Base.DNGVersion in pages[0].tags
    asked = dng.instructions(pages[0], sensor_page(pages), raw.sizes, budget) if is_dng else dng.Instructions()
    rows, columns = asked.crop or (slice(0, size[0]), slice(0, size[1]))
    metadata = metadata_of(stream, raw, pages, (rows.stop - rows.start, columns.stop - columns.start), budget)
    if Base.LensModel not in metadata.tags.get(IFD.Exif, {}) and hasattr(type(raw), "lens"):
        _memory.check_decodable(size, 1)  # rawpy unpacks the sensor's values before it tells what the maker note says
        if lens := _aside(lambda: raw.lens.model):
            metadata.tags.setdefault(IFD.Exif, {})[Base.LensModel] = lens
    remarks: list[str] = []

    def decode() -> Pixels:
        with raw:
            linear = _aside(lambda: _developed(raw, asked))
        linear = linear[asked.crop] if asked.crop else linear
        stops, undone = asked.stops, asked.undone
        if stops < 0 and linear.max() == WHITE:
            stops, undone = 0, [*undone, "the baseline exposure, which would turn clipped highlights grey"]
        if undone:
            remarks.append(f"not applied in developing the DNG: {', '.join(dict.fromkeys(undone))}")
        # The exact sRGB curve, so that gamma="srgb" undoes it.
        return as_colour(quantised(srgb_encoded(np.linspace(0, 2**stops, WHITE + 1)), 1, np.uint16)[linear])

    return Source(RAW, metadata, decode, remarks, sample_bytes=2)


def saturation(raw: Any) -> int | None:
    """Above black, where the camera says that its sensor fills up before the format does. Clipped highlights would
    otherwise turn pink, since white balance takes only their red and blue to white."""
    level = min(raw.camera_white_level_per_channel or [0])
    is_plausible = LOWEST_SATURATION * raw.white_level < level < raw.white_level
    return int(level - min(raw.black_level_per_channel)) if is_plausible else None


def _developed(raw: Any, asked: dng.Instructions) -> Pixels:
    """Linear, and as stored. Neither the histogram nor the brightest pixel may move white."""
    asked.shade(raw)
    steady = {"no_auto_bright": True, "adjust_maximum_thr": 0, "user_sat": saturation(raw)}
    linear: Pixels = raw.postprocess(gamma=(1, 1), use_camera_wb=True, output_bps=16, user_flip=0, **steady)
    return linear


def _aside(work: Callable[[], T]) -> T:
    """On a new thread. OpenMP keeps workers for each thread that used it, and a forked child would wait for them."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(work).result()
