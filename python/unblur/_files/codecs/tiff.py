"""TIFF, through tifffile, which keeps every depth and leaves the turning to us."""

import struct
from typing import Any, BinaryIO

import numpy as np
import tifffile
from PIL import Image
from PIL.ExifTags import IFD, Base
from PIL.TiffTags import ASCII, BYTE, LONG, SHORT
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ..colour import profile_after_cmyk
from ..disk import Unusable
from ..exif import POINTERS, directory_bytes, text_bytes
from ..formats import TIFF
from ..metadata import Metadata, Source, gathered
from ..pixels import Pixels, check_single, check_size, has_alpha, is_colour
from . import raw
from .tiff_pixels import check_layout, pixels_of

RAW_PHOTOMETRICS = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
RAW_COMPRESSIONS = (32767, 32769, 32770, 34713, 65000, 65535)  # Sony, Epson, Samsung, Nikon, Kodak, Pentax
# Scientific programs keep the layout of their file in its description, where it would now mislead readers.
LAYOUT_DESCRIPTIONS = (b"ImageJ=", b"{", b"<?xml", b"<OME", b"shape=")
CLASSIC_BYTES = 3 * 2**30  # 32-bit offsets end at 4 GiB, and noise can grow when compressed


def open_photo(stream: BinaryIO) -> Source:
    file = tifffile.TiffFile(stream)
    pages = [page.aspage() for page in file.pages]
    if not pages:
        raise Unusable("the file is damaged or truncated (its directory is missing)")
    if _is_raw(pages):
        stream.seek(0)
        return raw.open_photo(stream)
    pages += [child.aspage() for page in pages if page.is_reduced for child in page.pages or ()]
    page, *others = [page for page in pages if not (page.is_reduced or page.is_mask)] or pages[:1]
    stacked = (file.imagej_metadata or {}).get("images", 1)  # ImageJ lists only the first page of a large stack
    check_single(max(1 + len(others), page.imagedepth, stacked), "pages")
    check_size(page.imagelength, page.imagewidth)
    check_layout(page)
    if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))) > file.filehandle.size:
        raise Unusable("the file is truncated: it ends before its pixels do")

    profile = profile_after_cmyk(page.iccprofile)
    metadata = gathered(lambda: _exif(stream, page), profile=profile, xmp=page.tags.valueof(Base.XMLPacket))
    return Source(TIFF, metadata, lambda: pixels_of(page))


def _exif(stream: BinaryIO, page: tifffile.TiffPage) -> Image.Exif:
    exif = Image.Exif()
    exif.endian, exif.bigtiff = page.parent.byteorder, page.parent.is_bigtiff
    if exif.bigtiff and exif.endian == ">":  # Pillow cannot parse this kind, so only its main directory is kept
        exif.update({tag.code: tag.value for tag in page.tags if isinstance(tag.value, int | str)})
        if Base.XResolution in page.tags:
            exif[Base.XResolution], exif[Base.YResolution] = page.resolution
    else:
        exif.load_from_fp(stream, page.offset)
    return exif


def _is_raw(pages: list[tifffile.TiffPage]) -> bool:
    pages = pages + [child.aspage() for page in pages for child in page.pages or ()]
    return any(
        Base.DNGVersion in page.tags or page.photometric in RAW_PHOTOMETRICS or page.compression in RAW_COMPRESSIONS
        for page in pages
    )


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata) -> None:
    big = image.nbytes > CLASSIC_BYTES
    plain = {tag: value for tag, value in metadata.tags.items() if not isinstance(value, dict)}
    directories = {} if big else {tag: metadata.tags[tag] for tag in POINTERS if tag in metadata.tags}
    description, software = (_ascii(plain.pop(tag, "")) for tag in (Base.ImageDescription, Base.Software))
    if metadata.xmp:
        plain[Base.XMLPacket] = metadata.xmp
    # tifffile will not write pointers to directories, so each gets a placeholder under the unused number before it.
    extra = [_entry(tag, value) for tag, value in plain.items()] + [(tag - 1, LONG, 1, 0, True) for tag in directories]
    tifffile.imwrite(
        stream,
        image,
        byteorder="<",
        bigtiff=big,
        photometric="rgb" if is_colour(image) else "minisblack",
        planarconfig="contig" if image.ndim == 3 else None,
        extrasamples=[EXTRASAMPLE.UNASSALPHA] if has_alpha(image) else None,
        compression="zlib",
        predictor=np.issubdtype(image.dtype, np.integer),
        iccprofile=metadata.profile,
        resolution=metadata.dpi,
        resolutionunit="inch" if metadata.dpi else None,
        description=None if description.startswith(LAYOUT_DESCRIPTIONS) else description or None,
        software=software or False,
        metadata=None,
        extratags=extra,
    )
    _append_directories(stream, directories)


def _ascii(value: object) -> bytes:
    return value if isinstance(value, bytes) else text_bytes(str(value))


def _entry(tag: int, value: Any) -> tuple[int, int, int, Any, bool]:
    if tag in (Base.Rating, Base.RatingPercent):
        return tag, SHORT, 1, value, True
    if tag == Base.XMLPacket or Base.XPTitle <= tag <= Base.XPSubject:
        return tag, BYTE, len(bytes(value)), bytes(value), True
    return tag, ASCII, 0, _ascii(value), True


def _append_directories(stream: BinaryIO, directories: dict[IFD, dict[int, Any]]) -> None:
    """Put each directory at the end of the file, and turn its placeholder into the pointer to it."""
    stream.seek(0)
    placeholders = tifffile.TiffFile(stream).pages.first.tags
    for pointer, tags in directories.items():
        stream.write(bytes(stream.seek(0, 2) % 2))
        offset = stream.tell()
        stream.write(directory_bytes(tags, pointer, offset))
        stream.seek(placeholders[pointer - 1].offset)
        stream.write(struct.pack("<HHII", pointer, LONG, 1, offset))
