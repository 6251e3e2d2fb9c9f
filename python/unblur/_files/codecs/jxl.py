"""JPEG XL, through libjxl."""

import io
import os
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from ..colour_spaces import ColourSpace
from ..disk import Unusable
from ..exif import PREFIX
from ..formats import JXL
from ..metadata import GAIN_MAP, Metadata, Source, gathered, parsed_exif
from ..pixels import Pixels, check_size, full_scale, quantised, rescaled, srgb_encoded, unmultiplied
from . import jpeg
from .boxes import box, boxes, exif_of
from .jxl_header import ALPHA, BLACK, Header, parsed_header, recoloured

BARE = b"\xff\x0a"
START = box(b"JXL ", b"\r\n\x87\n") + box(b"ftyp", b"jxl \0\0\0\0jxl ")
# From 1 to 10. The default, 7, is several times slower for a few bytes in a hundred.
EFFORT = 5
LONGEST_METADATA = 2**26


def open_photo(stream: BinaryIO) -> Source:
    data = stream.read()
    codestream, others = _parts(data)
    header = parsed_header(codestream)
    check_size(*header.size)
    if header.animated:
        raise Unusable("it holds an animation, and only single pictures are supported; save each frame as its own file")
    if BLACK in header.extra_channels:
        raise Unusable("JPEG XL in CMYK is not supported; save it as RGB")
    efficiency = JXL.lossy.efficiency if JXL.lossy else 1
    jpeg_bytes = efficiency * len(codestream) / (header.size[0] * header.size[1])
    if b"jbrd" in others:  # a repacked JPEG, which tells its profile only as a JPEG
        with suppress(imagecodecs.JpegxlError, ValueError):
            source = jpeg.open_photo(io.BytesIO(imagecodecs.jpegxl_decode_jpeg(data, numthreads=1)))
            if source.metadata.orientation == header.orientation:
                return replace(source, format=JXL)

    lost = [GAIN_MAP] * (b"jhgm" in others) + ["the spare channels"] * (header.extra_channels not in ((), (ALPHA,)))
    if header.has_profile:  # imagecodecs does not tell it, and decodes XYB to sRGB
        lost.append("the colour space (converted to sRGB)" if header.lossy else "the colour profile")
    metadata = gathered(
        lambda: parsed_exif(exif_of(others.get(b"Exif"))),
        header.size,
        orientation=header.orientation,
        xmp=others.get(b"xml "),
        colours=header.colours,
        jpeg_bytes=jpeg_bytes if header.lossy or b"jbrd" in others else None,
        lost=tuple(lost),
    )
    return Source(JXL, metadata, lambda: _pixels(data, header))


def _parts(data: bytes) -> tuple[bytes, dict[bytes, bytes]]:
    """The codestream, and the other boxes by their types."""
    if data.startswith(BARE):
        return data, {}
    codestream, others = b"", {}
    for kind, body in boxes(data):
        if kind in (b"jxlc", b"jxlp"):
            codestream += body if kind == b"jxlc" else body[4:]
        elif kind == b"brob":
            with suppress(imagecodecs.BrotliError):
                others[body[:4]] = bytes(imagecodecs.brotli_decode(body[4:], out=LONGEST_METADATA))
        else:
            others[kind] = body
    return codestream, others


def _pixels(data: bytes, header: Header) -> Pixels:
    stored = imagecodecs.jpegxl_decode(data, keeporientation=True, numthreads=os.cpu_count())
    if stored.ndim == 3 and stored.shape[:2] != header.size:  # grey with spare channels comes as planes
        stored = np.moveaxis(stored, 0, -1)
    stored = np.atleast_3d(stored)
    stored = stored.astype(np.float32) if stored.dtype.kind == "f" else rescaled(stored, 2**header.bits - 1)
    count = 1 if header.grey else 3
    colour, alpha = stored[..., :count], stored[..., count : count + (header.extra_channels[:1] == (ALPHA,))]
    if header.premultiplied:
        colour = unmultiplied(colour, alpha)
    if header.has_profile and header.lossy:  # libjxl gives linear light then
        curved = srgb_encoded(np.maximum(colour / np.float32(full_scale(colour)), 0))
        colour = curved if colour.dtype.kind == "f" else quantised(curved, 1, colour.dtype.type)
    image = np.concatenate([colour, alpha], axis=2)
    return image[..., 0] if image.shape[2] == 1 else image


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata, quality: int | None) -> None:
    if metadata.profile and quality:
        repacked = io.BytesIO()
        jpeg.encode(repacked, image, replace(metadata, gain_map=None), quality)
        stream.write(imagecodecs.jpegxl_encode_jpeg(repacked.getvalue(), usecontainer=True))
        return
    if image.dtype.kind == "f" and quality and not metadata.colours:  # the encoder would take floats for linear light
        image = quantised(image, 1, np.uint16)
    level = None if metadata.colours else quality
    data = imagecodecs.jpegxl_encode(
        image, level and min(level, 99), lossless=not level, effort=EFFORT, numthreads=os.cpu_count()
    )
    codestream, others = _parts(bytes(data))
    if not level:
        codestream = recoloured(codestream, metadata.colours or ColourSpace())
    exif = metadata.exif().removeprefix(PREFIX)
    parts = {
        b"jxll": others.get(b"jxll"),
        b"Exif": exif and bytes(4) + exif,
        b"xml ": metadata.xmp,
        b"jxlc": codestream,
    }
    stream.write(START + b"".join(box(kind, body) for kind, body in parts.items() if body))
