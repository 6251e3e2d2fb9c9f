"""Reading and writing photos."""

from __future__ import annotations

import importlib
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, BinaryIO, Literal

from numpy.typing import ArrayLike

from .. import _memory
from .access import Origin
from .compression import Compression, checked_compression, chosen_quality
from .disk import PathLike, Unusable, as_path, naming, reading, writing
from .formats import READABLE, Format, output_format, sniff
from .pixels import Pixels, checked_image, displayed, fitted

if TYPE_CHECKING:
    from .metadata import Metadata, Source

MOST_NAMED = 30


def read(path: PathLike) -> Pixels:
    """The photo in a file, the way up that it is displayed and at its full depth.

    JPEG, PNG, TIFF, WebP, AVIF, JPEG XL, BMP, GIF, PGM and PPM are recognised by their content; so are HEIC and camera
    RAW, which need pillow-heif and rawpy. The result is (rows, columns) for grey, and otherwise has 2 to 4 channels:
    grey and alpha, RGB, or RGBA. It is uint8, uint16, float32 or float64.
    RAW is developed to 16-bit sRGB; deblur it with `gamma="srgb", white_level=65535`.

    A file that is damaged, too large, animated or of several pages raises a ValueError that names it and the cause.
    """
    with opened(as_path(path)) as source:
        image = upright_pixels(source)
    for remark in source.remarks:
        warnings.warn(f"{path}: {remark}", stacklevel=2)
    return image


def write(
    path: PathLike,
    image: ArrayLike,
    *,
    like: PathLike | None = None,
    compression: int | Literal["lossless"] | None = None,
    overwrite: bool = False,
) -> None:
    """Write a photo in the format that the extension names: .jpg, .png, .tif, .webp, .avif, .heic, .jxl, .bmp or .ppm.

    The depth is kept as far as the format allows. Where floats must become integers, white is at 1.
    `like` is a photo whose metadata and date are carried over, with one warning for whatever cannot be; `image` is
    taken to be upright, as `read` returns it. `compression` is the quality of a lossy format, from 1 (smallest) to 100
    (best), or "lossless". By default the file stays near the size of a lossy `like`, and otherwise loses little.
    An existing file is replaced only with `overwrite=True`, and never by a partial one. Nobody may read the file who
    may not read `like`.
    """
    from .metadata import Metadata
    from .sidecars import with_sidecars

    target, pixels, metadata = as_path(path), checked_image(image), Metadata()
    compression = checked_compression(compression)
    original = None if like is None else as_path(like, "like")
    if original:
        with opened(original) as source:
            metadata = with_sidecars(source.metadata, original)
    made_from = [original] if original else []
    loss = write_with(
        target, pixels, metadata, compression=compression, made_from=made_from, dated_as=original, overwrite=overwrite
    )
    if loss:
        warnings.warn(f"{target}: {loss}", stacklevel=2)


@contextmanager
def opened(path: Path) -> Iterator[Source]:
    with reading(path) as stream:
        kind = sniff(stream)
        if kind is None:
            raise Unusable(f"not an image in a known format ({', '.join(kind.name for kind in READABLE)})")
        yield codec(kind).open_photo(stream)


def upright_pixels(source: Source) -> Pixels:
    _memory.check_decodable(source.shape, source.sample_bytes)
    return displayed(source.decode(), source.metadata.orientation)


def write_with(
    path: Path,
    image: Pixels,
    metadata: Metadata,
    *,
    compression: Compression,
    made_from: Iterable[Origin],
    dated_as: Path | None,
    overwrite: bool,
    white: float | None = None,
) -> str | None:
    """Write a photo, and return the sentence that names what could not be kept, if there is any."""
    from .carrying import carried, ever_plainer

    with naming(path):
        kind = output_format(path)
        image = fitted(image, kind, white)
    with writing(path, overwrite=overwrite, made_from=[*made_from, *metadata.sidecars], dated_as=dated_as) as stream:
        encode = partial(_encode, kind, codec(kind).encode)
        quality = chosen_quality(compression, kind, image, metadata.jpeg_bytes, encode)
        *tries, plainest = ever_plainer(metadata)
        for attempt in (*tries, plainest):
            try:
                pixels, kept = carried(image, attempt, kind, quality)
                encode(stream, pixels, kept, quality)
                break
            except Exception as error:
                if attempt is plainest or isinstance(error, MemoryError) or getattr(error, "errno", None):
                    raise
                stream.seek(0)
                stream.truncate()
    return not_kept(kind, kept.lost)


def not_kept(kind: Format, lost: Sequence[str]) -> str | None:
    more = f" and {len(lost) - MOST_NAMED} more" * (len(lost) > MOST_NAMED)
    return f"not kept in the {kind.name} file: {', '.join(lost[:MOST_NAMED])}{more}" if lost else None


def _encode(
    kind: Format, encode: Callable[..., None], stream: BinaryIO, image: Pixels, metadata: Metadata, quality: int | None
) -> None:
    """Encoders have limits that they do not state, such as on a thin strip, and raise anything at them."""
    try:
        encode(stream, image, metadata, quality)
    except Exception as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None):
            raise
        size = f"{image.shape[1]}×{image.shape[0]} pixels"
        raise Unusable(
            f"the {kind.name} encoder cannot take this image of {size} ({error}); write a .tif or .png"
        ) from error


def codec(kind: Format) -> ModuleType:
    return importlib.import_module(f".codecs.{kind.codec}", __package__)
