"""TIFF, through tifffile, which keeps every depth and leaves the turning to us."""

import re
from dataclasses import replace
from itertools import islice
from typing import Any, BinaryIO

import numpy as np
import tifffile
from PIL import Image
from PIL.ExifTags import Base
from PIL.TiffTags import ASCII, BYTE, SHORT, UNDEFINED
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ..._input import in_dtype
from .. import directories, threads
from ..budget import Budget
from ..captions import IPTC, parsed_resources, resource_block
from ..colour import profile_after_cmyk, srgb_profile
from ..disk import Unusable
from ..exif import POINTERS, text_bytes
from ..formats import CLASSIC_TIFF_BYTES, TIFF
from ..measurements import Integers
from ..metadata import CREDENTIALS, Metadata, Source, gathered, tag_names
from ..pixels import ENDS_EARLY, Pixels, check_single, displayed, full_scale, has_alpha, is_colour, is_wide
from . import raw
from .raw_metadata import SENSORS
from .tiff_directories import (
    CREDENTIALS_TAG,
    MOST_PAGES,
    append_directories,
    children,
    lacks_pages,
    room_for,
    stored_tag,
)
from .tiff_extras import GEO_TAGS, IMAGEJ_TAGS, Extras, extras_of
from .tiff_pixels import LAB, channels_of, check_layout, check_segments, pixels_of, spare_of
from .tiff_stack import is_stack, stack_of

IPTC_TAG, PHOTOSHOP_TAG, LAYERS_TAG = 33723, 34377, 37724
RAW_COMPRESSIONS = (32767, 32769, 32770, 34713, 65000, 65535)  # Sony, Epson, Samsung, Nikon, Kodak, Pentax
# Scientific programs keep the layout of their file in its description, where it would now mislead readers.
LAYOUT_DESCRIPTIONS = (b"ImageJ=", b"{", b"<?xml", b"<OME", b"shape=")
ONLY_LAYOUT = re.compile(rb"""shape=\([\d, ]*\)|\{"shape": \[[\d, ]*\](, "axes": "\w*")?\}""")
HANDLED_TAGS = (
    *(Base.XMLPacket, Base.InterColorProfile, IPTC_TAG, PHOTOSHOP_TAG, LAYERS_TAG, CREDENTIALS_TAG),
    *(*GEO_TAGS, *IMAGEJ_TAGS),
)


def open_photo(stream: BinaryIO) -> Source:
    budget = Budget()
    directories.charge(stream, budget)
    stream.seek(0)
    file = tifffile.TiffFile(stream)
    pages = [page.aspage() for page in islice(file.pages, MOST_PAGES)]
    if not pages:
        raise Unusable("the file is damaged or truncated (its directory is missing)")
    if _is_raw(pages):
        stream.seek(0)
        return raw.open_photo(stream)
    if is_stack(file):
        return _open_stack(stream, file, budget)
    if len(file.pages) > MOST_PAGES:
        check_single(len(file.pages), "pages")
    pages += [child for page in pages if page.is_reduced for child in children(page)]
    page, *others = [page for page in pages if not (page.is_reduced or page.is_mask)] or pages[:1]
    check_single(max(1 + len(others), page.imagedepth), "pages")
    check_layout(page)
    check_segments(page)
    if page is not pages[0]:
        directories.charge(stream, budget, page.offset)
    further = [other for other in (*pages, *children(page)) if other is not page and not other.is_reduced]
    lost = tuple("the transparency mask" if other.is_mask else "the other pictures" for other in further)
    metadata, size = _metadata(stream, page, lost, budget), np.dtype(page.dtype).itemsize
    remarks = ["it may be truncated: it points at a further page, which is missing"] * lacks_pages(file)
    return Source(TIFF, metadata, lambda: pixels_of(page), remarks, channels_of(page), size)


def _open_stack(stream: BinaryIO, file: tifffile.TiffFile, budget: Budget) -> Source:
    """Its planes stay as they are stored, and so does the tag that turns them."""
    page = file.pages.first
    if lacks_pages(file):
        raise Unusable(ENDS_EARLY)
    check_single(page.imagedepth, "planes in each page")
    check_layout(page)
    metadata = _metadata(stream, page, (), budget)
    extras, _ = extras_of(page, channels_of(page), 1)
    tags = {tag: value for tag, value in metadata.tags.items() if tag not in (*POINTERS, Base.ImageDescription)}
    tags |= {Base.Orientation: metadata.orientation} if metadata.orientation > 1 else {}
    tags |= {Base.XMLPacket: stored_tag(page, Base.XMLPacket)} if metadata.xmp else {}
    entries = [*(_entry(tag, value) for tag, value in tags.items() if tag != Base.Software), *extras.geo_tags]
    lost = [name for name in metadata.lost if not re.search("OME|the description|the scale", name)]
    lost += ["EXIF"] * bool(metadata.tags.keys() & POINTERS) + ["the captions"] * bool(metadata.resources)
    stack = stack_of(file, extras, entries, tuple(lost))
    plane = replace(metadata, native={}, lost=(*metadata.lost, "the stack's axes and scale"))
    channels, size = page.samplesperpixel, stack.dtype.itemsize
    return Source(TIFF, plane, lambda: stack.gathered(stack.planes()), [], channels, size, stack)


def _metadata(stream: BinaryIO, page: tifffile.TiffPage, lost: tuple[str, ...], budget: Budget) -> Metadata:
    blocks = (Base.XMLPacket, Base.InterColorProfile, Base.ImageDescription, IPTC_TAG)
    budget.spend(sum(page.tags[code].valuebytecount for code in blocks if code in page.tags))
    resources, lost_resources = parsed_resources(stored_tag(page, PHOTOSHOP_TAG), budget)
    profile, lost_profile = profile_after_cmyk(stored_tag(page, Base.InterColorProfile))
    lost += lost_resources + lost_profile + (CREDENTIALS,) * (CREDENTIALS_TAG in page.tags)
    if _is_beyond_pillow(page):
        lost += tag_names((tag.code for tag in page.tags if not isinstance(tag.value, int | str)), HANDLED_TAGS)
    if iptc := stored_tag(page, IPTC_TAG):
        budget.spend(parts=iptc.count(b"\x1c"))
        resources[IPTC] = iptc
    metadata = gathered(
        lambda: _exif(stream, page),
        (page.imagelength, page.imagewidth),
        budget,
        profile=srgb_profile() if page.photometric in LAB else profile,
        packet=stored_tag(page, Base.XMLPacket),
        resources=resources,
        handled_tags=HANDLED_TAGS,
        lost=lost + ("Photoshop's layers",) * (LAYERS_TAG in page.tags),
    )
    extras, more_lost = extras_of(page, channels_of(page), metadata.orientation)
    if (description := _ascii(metadata.tags.get(Base.ImageDescription, ""))).startswith(LAYOUT_DESCRIPTIONS):
        del metadata.tags[Base.ImageDescription]
        more_lost += ["the description"] * (not (page.is_imagej or page.is_ome or ONLY_LAYOUT.fullmatch(description)))
    if (spare := spare_of(page)) is not None:
        extras.spare = displayed(spare, metadata.orientation)
    is_measured = page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB)
    integers = Integers(np.dtype(page.dtype)) if is_measured and is_wide(np.empty(0, page.dtype)) else None
    return replace(metadata, native={TIFF.name: extras}, integers=integers, lost=(*metadata.lost, *more_lost))


def _exif(stream: BinaryIO, page: tifffile.TiffPage) -> Image.Exif:
    exif = Image.Exif()
    exif.endian, exif.bigtiff = page.parent.byteorder, page.parent.is_bigtiff
    if _is_beyond_pillow(page):  # then only the plain values of its main directory are kept
        exif.update({tag.code: tag.value for tag in page.tags if isinstance(tag.value, int | str)})
        if Base.XResolution in page.tags:
            exif[Base.XResolution], exif[Base.YResolution] = page.resolution
    else:
        exif.load_from_fp(stream, page.offset)
    return exif


def _is_beyond_pillow(page: tifffile.TiffPage) -> bool:
    return page.parent.is_bigtiff and page.parent.byteorder == ">"


def _is_raw(pages: list[tifffile.TiffPage]) -> bool:
    pages = pages + [child for page in pages for child in children(page)]
    return any(
        Base.DNGVersion in page.tags or page.photometric in SENSORS or page.compression in RAW_COMPRESSIONS
        for page in pages
    )


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata, quality: None) -> None:
    extras: Extras = metadata.native.get(TIFF.name) or Extras(0)
    photometric, marks = "rgb" if is_colour(image) else "minisblack", [EXTRASAMPLE.UNASSALPHA] * has_alpha(image)
    if extras.spare is not None:
        marks += [EXTRASAMPLE.UNSPECIFIED] * extras.spare.shape[2]
        spare = extras.spare
        if is_wide(image):
            spare = in_dtype(spare, image.dtype)
        elif spare.dtype != image.dtype:
            spare = (spare * (full_scale(image) / full_scale(spare))).astype(image.dtype)
        image = np.dstack([image, spare])
    tags, order = metadata.written_tags(), metadata.order
    nested: dict[int, Any] = {pointer: tags.pop(pointer) for pointer in POINTERS if pointer in tags}
    description, software = (_ascii(tags.pop(tag, "")) for tag in (Base.ImageDescription, Base.Software))
    others = {number: data for number, data in metadata.resources.items() if number != IPTC}
    blocks = {
        Base.XMLPacket: metadata.xmp,
        IPTC_TAG: metadata.resources.get(IPTC),
        PHOTOSHOP_TAG: resource_block(others),
    }
    entries = [_entry(tag, value) for tag, value in (tags | blocks).items() if value or tag not in blocks]
    across, down, unit = extras.resolution or (*(metadata.dpi or (None, None)), tifffile.RESUNIT.INCH)
    tifffile.imwrite(
        stream,
        image,
        byteorder=order,
        bigtiff=image.nbytes > CLASSIC_TIFF_BYTES and not nested,
        photometric=photometric,
        planarconfig="contig" if image.ndim == 3 else None,
        extrasamples=marks or None,
        compression="zlib",
        predictor=np.issubdtype(image.dtype, np.integer) and image.itemsize <= 4,
        iccprofile=metadata.profile,
        resolution=(across, down) if across and down else None,
        resolutionunit=unit if across else None,
        description=(extras.description_for(image, order) or "").encode() or description or None,
        software=software or False,
        metadata=None,
        maxworkers=threads.allowed(),
        extratags=[
            *room_for(metadata.note),
            *entries,
            *extras.geo_tags,
            *tifffile.imagej_metadata_tag(extras.imagej, order),
        ],
    )
    if nested:
        append_directories(stream, nested, metadata.note, order)


def _ascii(value: object) -> bytes:
    return value if isinstance(value, bytes) else text_bytes(str(value))


def _entry(tag: int, value: Any) -> tuple[int, int, int, Any, bool]:
    if tag in (Base.Rating, Base.RatingPercent, Base.Orientation):
        return tag, SHORT, 1, value, True
    if tag == IPTC_TAG:
        return tag, UNDEFINED, len(value), value, True
    if tag in (Base.XMLPacket, PHOTOSHOP_TAG) or Base.XPTitle <= tag <= Base.XPSubject:
        return tag, BYTE, len(bytes(value)), bytes(value), True
    return tag, ASCII, 0, _ascii(value), True
