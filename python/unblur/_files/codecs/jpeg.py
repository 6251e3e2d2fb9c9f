"""JPEG, including progressive, CMYK and multi-picture files."""

import io
from dataclasses import replace
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, JpegImagePlugin

from ..captions import COMMENT, parsed_resources, resource_block
from ..disk import Unusable
from ..formats import JPEG
from ..metadata import Metadata, Source
from ..pixels import Pixels
from .jpeg_attachments import announcing, attached, attachments
from .jpeg_segments import APP0, APP13, COM, LONGEST_BODY, Structure, pieces, segment, structure
from .jpeg_xmp import whole_packet, xmp_segments
from .pillow import pixels_of, save_options, source_of

PHOTOSHOP = b"Photoshop 3.0\0"
# From this quality on, colour is kept at full resolution. Below it, the bytes do more good in brightness.
FULL_COLOUR_QUALITY = 90
# A download that broke off can leave zeros, which decode without complaint. No scan ends in this many of its own.
PADDING = bytes(32)


def open_photo(stream: BinaryIO) -> Source:
    data = stream.read()
    picture, found = JpegImagePlugin.JpegImageFile(io.BytesIO(data)), structure(data)
    resources, lost = parsed_resources(b"".join(found.bodies(APP13, PHOTOSHOP)))
    source = source_of(
        picture,
        JPEG,
        xmp=whole_packet(found),
        resources=resources,
        texts=tuple((COMMENT, body) for body in found.bodies(COM) if body.strip(b"\0 ")),
        jpeg_bytes=found.pixel_bytes() / (picture.width * picture.height),
        lost=lost,
    )
    gain_map, lost = attachments(data, found, source.metadata)
    metadata = replace(source.metadata, gain_map=gain_map, lost=source.metadata.lost + lost)
    return Source(JPEG, metadata, source.decode if found.closed else lambda: _unclosed(data, found))


def _unclosed(data: bytes, found: Structure) -> Pixels:
    """The pixels of a file without an end marker. They are all there if it makes no difference what follows them."""
    scans = data[: found.end]
    scans = scans.rstrip(b"\0") if scans.endswith(PADDING) else scans
    if found.all_scans:
        first, second = (
            pixels_of(JpegImagePlugin.JpegImageFile(io.BytesIO(scans + filler * 64 + b"\xff\xd9")))
            for filler in (b"\x12", b"\xed")
        )
        if np.array_equal(first, second):
            return first
    raise Unusable("the file is damaged or truncated (it ends before its pixels do)")


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata, quality: int) -> None:
    options = save_options(replace(metadata, xmp=None))
    head, rest = _encoded(image, quality, **options)
    gain_map, packet, attachment = metadata.gain_map, metadata.xmp, b""
    if gain_map:
        start, end = _encoded(gain_map.pixels, max(quality, FULL_COLOUR_QUALITY))
        attachment = start + xmp_segments(gain_map.xmp) + b"".join(segment(*part) for part in gain_map.segments) + end
        packet = announcing(packet, gain_map, len(attachment))
    head += xmp_segments(packet)
    for piece in pieces(resource_block(metadata.resources), LONGEST_BODY - len(PHOTOSHOP)):
        head += segment(APP13, PHOTOSHOP + piece)
    comments = b"".join(segment(COM, piece) for _, text in metadata.texts for piece in pieces(text, LONGEST_BODY))
    stream.write(attached(head, comments + rest, gain_map, attachment) if gain_map else head + comments + rest)


def _encoded(image: Pixels, quality: int, **options: Any) -> tuple[bytes, bytes]:
    """A JPEG, cut in two after its metadata."""
    stream = io.BytesIO()
    subsampling = "4:4:4" if quality >= FULL_COLOUR_QUALITY or image.ndim == 2 else "4:2:0"
    Image.fromarray(image).save(stream, "JPEG", quality=quality, subsampling=subsampling, **options)
    data = stream.getvalue()
    cut = next(part.start - 4 for part in structure(data).segments if part.marker < APP0)
    return data[:cut], data[cut:]
