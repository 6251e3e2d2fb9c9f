"""Reading and writing photos."""

from __future__ import annotations

import dataclasses
import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from .colour import describes
from .disk import PathLike, Unusable, as_path, naming, reading, writing
from .formats import READABLE, Format, output_format, sniff
from .pixels import Pixels, checked_image, displayed, fitted

if TYPE_CHECKING:
    from .metadata import Metadata, Source


def read(path: PathLike) -> Pixels:
    """The photo in a file, the way up that it is displayed and at its full depth.

    JPEG, PNG, TIFF, WebP and BMP are recognised by their content; so are HEIC and camera RAW, which need the extras
    `heic` and `raw`. The result is (rows, columns) for grey, and otherwise has 2 to 4 channels: grey and alpha, RGB,
    or RGBA. It is uint8, uint16, float32 or float64. RAW is developed to 16-bit sRGB; deblur it with `gamma="srgb"`.

    A file that is damaged, too large, animated or of several pages raises a ValueError that names it and the cause.
    """
    with opened(as_path(path)) as source:
        return upright_pixels(source)


def write(path: PathLike, image: ArrayLike, *, like: PathLike | None = None, overwrite: bool = False) -> None:
    """Write a photo in the format that the extension names: .jpg, .png, .tif, .webp, .bmp or .heic.

    The depth is kept as far as the format allows. Where floats must become integers, white is at 1.
    `like` is a photo whose colour profile, resolution, EXIF and XMP are carried over; `image` is taken to be upright,
    as `read` returns it. An existing file is replaced only with `overwrite=True`, and never by a partial one.
    """
    from .metadata import Metadata

    target, pixels, metadata = as_path(path), checked_image(image), Metadata()
    if like is not None:
        with opened(as_path(like, "like")) as source:
            metadata = source.metadata
    write_with(target, pixels, metadata, overwrite=overwrite)


@contextmanager
def opened(path: Path) -> Iterator[Source]:
    with reading(path) as stream:
        kind = sniff(stream)
        if kind is None:
            raise Unusable(f"not an image in a known format ({', '.join(kind.name for kind in READABLE)})")
        yield codec(kind).open_photo(stream)


def upright_pixels(source: Source) -> Pixels:
    return displayed(source.decode(), source.metadata.orientation)


def write_with(path: Path, image: Pixels, metadata: Metadata, *, overwrite: bool) -> None:
    with naming(path):
        kind = output_format(path)
        image = fitted(image, kind)
    if not describes(metadata.profile, image):
        metadata = dataclasses.replace(metadata, profile=None)
    with writing(path, overwrite=overwrite) as stream:
        codec(kind).encode(stream, image, metadata)


def codec(kind: Format) -> ModuleType:
    return importlib.import_module(f".codecs.{kind.codec}", __package__)
