"""Reading and writing photos."""

from __future__ import annotations

import importlib
import io
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, BinaryIO, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _memory
from .._kernel import real_array
from .access import Origin
from .compression import Compression, check_possible, checked_compression, chosen_quality
from .disk import PathLike, Unusable, as_path, decoding, naming, reading, writing
from .formats import READABLE, Format, output_format, sniff
from .measurements import SINGLE_ONLY
from .pixels import Pixels, checked_image, displayed, fitted

if TYPE_CHECKING:
    from .metadata import Metadata, Source

MOST_NAMED = 30


def read(path: PathLike | BinaryIO) -> Pixels:
    """The photo in a file or a binary file object, the way up that it is displayed and at its full depth.

    JPEG, PNG, TIFF, WebP, AVIF, JPEG XL, BMP, GIF, PGM and PPM are recognised by their content; so are HEIC, camera
    RAW and FITS, which need pillow-heif, rawpy and astropy. The result is (rows, columns) for grey, and otherwise has
    2 to 4 channels: grey and alpha, RGB, or RGBA. It is uint8, uint16, float32 or float64.
    A stack has its own axes before those, and a TIFF's keeps its integers.
    RAW is developed to 16-bit sRGB; deblur it with `gamma="srgb", white_level=65535`.

    A file that is damaged, too large or animated raises a ValueError that names it and the cause.
    """
    if hasattr(path, "read") and not isinstance(path, os.PathLike):
        label = getattr(path, "name", None)
        name = Path(label if isinstance(label, str) else "the file object")
        if isinstance(path, io.TextIOBase):
            raise TypeError(f"{name} is open as text; open it with the mode 'rb'")
        stream = io.BytesIO(path.read())  # it may be a pipe or a download, in which decoders could not seek
        with naming(name), decoding(stream, name):
            image = upright_pixels(source := _source(stream))
    else:
        with opened(name := as_path(path), refusal=None) as source:
            image = upright_pixels(source)
    for remark in source.remarks:
        warnings.warn(f"{name}: {remark}", stacklevel=2)
    return image


def write(
    path: PathLike,
    image: ArrayLike,
    *,
    like: PathLike | None = None,
    compression: int | Literal["lossless"] | None = None,
    overwrite: bool = False,
) -> None:
    """Write a photo in the format that the extension names: .jpg, .png, .tif, .webp, .avif, .heic, .jxl, .bmp, .ppm
    or .fits. A stack needs a `like` of its shape and format.

    The depth is kept as far as the format allows. Where floats must become integers, white is at 1.
    `like` is a photo whose metadata and date are carried over, with one warning for whatever cannot be; `image` is
    taken to be upright, as `read` returns it. `compression` is the quality of a lossy format, from 1 (smallest) to 100
    (best), or "lossless". By default the file stays near the size of a lossy `like`, and otherwise loses little.
    An existing file is replaced only with `overwrite=True`, and never by a partial one. Nobody may read the file who
    may not read `like`.
    """
    from .metadata import Metadata
    from .sidecars import with_sidecars

    target, metadata, compression = as_path(path), Metadata(), checked_compression(compression)
    original = None if like is None else as_path(like, "like")
    if original:
        with opened(original, refusal=None) as source:
            metadata = with_sidecars(source.metadata, original)
        if source.stack and np.ndim(image) >= len(source.stack.shape):
            return _write_stack(target, real_array(image, "image"), source, original, overwrite=overwrite)
    pixels = checked_image(image)
    made_from = [original] if original else []
    loss = write_with(
        target, pixels, metadata, compression=compression, made_from=made_from, dated_as=original, overwrite=overwrite
    )
    if loss:
        warnings.warn(f"{target}: {loss}", stacklevel=2)


def _write_stack(target: Path, image: Pixels, source: Source, original: Path, *, overwrite: bool) -> None:
    stack = source.stack
    assert stack
    if image.shape != stack.shape:
        raise ValueError(f"image has the shape {image.shape}, but the stack in {original} has {stack.shape}")
    check_holds_stack(target, source)
    with writing(target, overwrite=overwrite, made_from=[original], dated_as=original) as stream:
        stack.write(stream, image.reshape(-1, *stack.plane), image.dtype.newbyteorder("="))
    if loss := not_kept(source.format, stack.lost):
        warnings.warn(f"{target}: {loss}", stacklevel=3)


def check_holds_stack(path: Path, source: Source) -> None:
    with naming(path):
        if output_format(path) is not source.format:
            raise Unusable(f"a stack stays in its own format; write a {source.format.suffixes[0]}")


@contextmanager
def opened(path: Path, refusal: str | None = SINGLE_ONLY) -> Iterator[Source]:
    """`refusal` says why a stack cannot be used, unless it can."""
    with reading(path) as stream:
        source = _source(stream)
        if source.stack and refusal:
            raise Unusable(f"it holds {source.stack.count} planes, and {refusal}")
        yield source


def _source(stream: BinaryIO) -> Source:
    kind = sniff(stream)
    if kind is None:
        raise Unusable(f"not an image in a known format ({', '.join(kind.name for kind in READABLE)})")
    source: Source = codec(kind).open_photo(stream)
    return source


def upright_pixels(source: Source) -> Pixels:
    _memory.check_decodable(source.shape, source.sample_bytes)
    return source.decode() if source.stack else displayed(source.decode(), source.metadata.orientation)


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
        check_possible(compression, kind)
    with writing(path, overwrite=overwrite, made_from=[*made_from, *metadata.sidecars], dated_as=dated_as) as stream:
        encode, attempts = codec(kind).encode, ever_plainer(metadata)
        for attempt in attempts:
            try:
                quality = chosen_quality(compression, kind, image, metadata.jpeg_bytes, encode)
                pixels, kept = carried(image, attempt, kind, quality)
                encode(stream, pixels, kept, quality)
                break
            except Exception as error:
                if isinstance(error, MemoryError) or getattr(error, "errno", None):
                    raise
                # Encoders have limits that they do not state, such as on a thin strip, and raise anything at them.
                if attempt is attempts[-1]:
                    cause = f"cannot take this image of {image.shape[1]}×{image.shape[0]} pixels ({error})"
                    raise Unusable(f"the {kind.name} encoder {cause}; write a .tif or .png") from error
                stream.seek(0)
                stream.truncate()
    return not_kept(kind, kept.lost)


def not_kept(kind: Format, lost: Sequence[str]) -> str | None:
    more = f" and {len(lost) - MOST_NAMED} more" * (len(lost) > MOST_NAMED)
    return f"not kept in the {kind.name} file: {', '.join(lost[:MOST_NAMED])}{more}" if lost else None


def codec(kind: Format) -> ModuleType:
    return importlib.import_module(f".codecs.{kind.codec}", __package__)
