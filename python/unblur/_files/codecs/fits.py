"""FITS, through astropy. The first image is the picture, with its rows in the file's order, and the rest is copied."""

import io
import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from ... import _memory
from ..disk import Unusable
from ..extras import imported
from ..formats import FITS
from ..measurements import Integers, Stack
from ..metadata import Metadata, Source
from ..pixels import ENDS_EARLY, Pixels, check_size

fits = imported("astropy.io.fits", package="astropy", purpose="FITS")

# The cards that say how the old pixels were stored, or what they added up to.
STORAGE_CARDS = ("BSCALE", "BZERO", "BLANK", "DATAMIN", "DATAMAX", "CHECKSUM", "DATASUM")
UNSIGNED_16 = Integers(np.dtype(np.int16), zero=2**15)


@dataclass(frozen=True)
class Original:
    data: bytes
    index: int
    """Of the picture, among the file's header and data units."""
    shape: tuple[int, ...]
    integers: Integers | None

    def pixels(self) -> Pixels:
        unit = _units(self.data)[self.index]
        stored: Pixels = unit.data
        if self.integers == UNSIGNED_16:
            return stored.astype(np.uint16) ^ np.uint16(2**15)
        if self.integers:
            return self.integers.values(stored)
        values: Pixels = stored * unit.header.get("BSCALE", 1) + unit.header.get("BZERO", 0)
        return values


def _units(data: bytes) -> Any:
    with warnings.catch_warnings(action="ignore"):  # of cards that bend the standard, as many cameras' do
        return fits.open(io.BytesIO(data), do_not_scale_image_data=True, uint=False, lazy_load_hdus=False)


def open_photo(stream: BinaryIO) -> Source:
    data = stream.read()
    units = _units(data)
    images = [index for index, unit in enumerate(units) if unit.is_image and len(unit.shape) >= 2]
    if not images:
        raise Unusable("it holds no image, only headers, tables or spectra")
    unit = units[images[0]]
    *outer, rows, columns = unit.shape
    check_size(rows if all(outer) else 0, columns)
    is_packed = isinstance(unit, fits.CompImageHDU)
    if not is_packed and unit.fileinfo()["datLoc"] + unit.size > len(data):
        raise Unusable(ENDS_EARLY)
    original = Original(data, images[0], unit.shape, _integers(unit.header))
    is_read_as_floats = original.integers != UNSIGNED_16
    metadata = Metadata(
        size=(rows, columns), native={FITS.name: original}, integers=original.integers if is_read_as_floats else None
    )
    remarks = [f"only the first of its {len(images)} images is used"] * (len(images) > 1)
    sample_bytes = abs(unit.header["BITPIX"]) // 8
    if math.prod(outer) == 1:
        return Source(FITS, metadata, lambda: original.pixels().reshape(rows, columns), remarks, 1, sample_bytes)

    _memory.check_decodable((rows, columns, math.prod(outer)), sample_bytes)
    cube = original.pixels()

    def write(target: BinaryIO, planes: Iterable[Pixels], dtype: np.dtype[Any]) -> None:
        image = np.stack(list(planes))
        _write(
            target, metadata.integers.rounded(image) if metadata.integers and dtype == cube.dtype else image, original
        )

    stack = Stack(tuple(outer), (rows, columns), cube.dtype, lambda: iter(cube.reshape(-1, rows, columns)), write)
    return Source(FITS, metadata, lambda: cube, remarks, 1, sample_bytes, stack)


def _integers(header: Any) -> Integers | None:
    bits, scale, zero, blank = header["BITPIX"], header.get("BSCALE", 1), header.get("BZERO", 0), header.get("BLANK")
    if not scale:
        raise Unusable("the file is damaged (its BSCALE is 0)")
    if bits < 0 or (bits, scale, zero, blank) == (8, 1, 0, None):
        return None
    return Integers(np.dtype(np.uint8 if bits == 8 else f"i{bits // 8}"), scale, zero, blank)


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata, quality: None) -> None:
    if original := metadata.native.get(FITS.name):
        _write(stream, image, original)
    else:
        _save(stream, fits.PrimaryHDU((np.moveaxis(image, 2, 0) if image.ndim == 3 else image).copy()))


def _write(stream: BinaryIO, image: Pixels, original: Original) -> None:
    """With the original's scaling if that holds the values exactly, and otherwise in the image's own dtype."""
    units, integers, image = _units(original.data), original.integers, image.reshape(original.shape)
    old = units[original.index].header
    stored = integers.nearest(image) if integers else None
    is_exact = integers and stored is not None and np.array_equal(integers.values(stored), image, equal_nan=True)
    header = old.copy()
    for name in STORAGE_CARDS:
        header.remove(name, ignore_missing=True, remove_all=True)
    with warnings.catch_warnings(action="ignore"):
        unit = (fits.ImageHDU if original.index else fits.PrimaryHDU)(stored if is_exact else image.copy(), header)
        for name in ("BSCALE", "BZERO", "BLANK") if is_exact else ():
            if name in old:
                unit.header[name] = old[name], old.comments[name]
        if "CHECKSUM" in old:
            unit.add_checksum()
        units[original.index] = unit
        _save(stream, units)


def _save(stream: BinaryIO, units: Any) -> None:
    """astropy takes no file that was opened in the mode "x"."""
    units.writeto(encoded := io.BytesIO(), output_verify="silentfix+ignore")
    stream.write(encoded.getbuffer())
