"""JPEG XL, through libjxl."""

import io
import math
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO

import imagecodecs
import numpy as np

from .. import threads
from ..budget import Budget
from ..colour_spaces import LINEAR, ColourSpace
from ..disk import Unusable
from ..exif import PREFIX
from ..formats import JXL
from ..metadata import CREDENTIALS, GAIN_MAP, PROFILE, Metadata, Source, gathered, parsed_exif
from ..pixels import (
    Pixels,
    check_size,
    full_scale,
    quantised,
    rescaled,
    srgb_decoded,
    srgb_encoded,
    unmultiplied,
    without_alpha,
)
from ..unknown import named
from . import jpeg
from .boxes import PADDING, box, boxes, exif_of
from .jxl_header import ALPHA, BLACK, Header, deepened, parsed_header, recoloured

BARE = b"\xff\x0a"
START = box(b"JXL ", b"\r\n\x87\n") + box(b"ftyp", b"jxl \0\0\0\0jxl ")
# From 1 to 10. The default, 7, is several times slower for a few bytes in a hundred.
EFFORT = 5
METADATA_BOXES = (b"Exif", b"xml ")
KNOWN = (*METADATA_BOXES, *PADDING, b"JXL ", b"ftyp", b"jxll", b"jxli", b"jbrd", b"jumb", b"jhgm", b"brob")


def open_photo(stream: BinaryIO) -> Source:
    data, budget = stream.read(), Budget()
    codestream, others = _parts(data, budget)
    header = parsed_header(codestream)
    check_size(*header.size, 3 + len(header.extra_channels))
    if header.animated:
        raise Unusable("it holds an animation, and only single pictures are supported; save each frame as its own file")
    if BLACK in header.extra_channels:
        raise Unusable("JPEG XL in CMYK is not supported; save it as RGB")
    efficiency = JXL.lossy.efficiency if JXL.lossy else 1
    jpeg_bytes = efficiency * len(codestream) / (header.size[0] * header.size[1])
    lost = [CREDENTIALS] * (b"jumb" in others) + ["metadata that is damaged or too large"] * (b"brob" in others)
    lost += [GAIN_MAP] * (b"jhgm" in others) + list(named("box", (kind for kind in others if kind not in KNOWN)))
    if b"jbrd" in others:  # a repacked JPEG, which tells its profile only as a JPEG
        with suppress(imagecodecs.JpegxlError, ValueError):
            source = jpeg.open_photo(io.BytesIO(imagecodecs.jpegxl_decode_jpeg(data, numthreads=1)))
            if source.metadata.orientation == header.orientation:
                metadata = replace(source.metadata, lost=(*source.metadata.lost, *lost))
                return replace(source, format=JXL, metadata=metadata)

    lost += ["the spare channels"] * (header.extra_channels not in ((), (ALPHA,)))
    if header.has_profile:  # imagecodecs does not tell it, and decodes XYB to sRGB
        lost.append("the colour space (converted to sRGB)" if header.lossy else PROFILE)
    metadata = gathered(
        lambda: parsed_exif(exif_of(others.get(b"Exif")), budget),
        header.size,
        budget,
        orientation=header.orientation,
        packet=others.get(b"xml "),
        colours=header.colours,
        jpeg_bytes=jpeg_bytes if header.lossy or b"jbrd" in others else None,
        lost=tuple(lost),
    )
    channels, sample_bytes = 1 if header.grey else 3, math.ceil(header.bits / 8)
    return Source(JXL, metadata, lambda: _pixels(codestream, header), channels=channels, sample_bytes=sample_bytes)


def _parts(data: bytes, budget: Budget) -> tuple[bytes, dict[bytes, bytes]]:
    """The codestream, and the first of the other boxes of each type. One that cannot be unpacked stays a `brob`."""
    if data.startswith(BARE):
        return data, {}
    codestream: list[bytes] = []
    others: dict[bytes, bytes] = {}
    for kind, body in boxes(data, budget):
        if kind in (b"jxlc", b"jxlp"):
            codestream.append(body if kind == b"jxlc" else body[4:])
            continue
        if kind == b"brob" and (body[:4] in others or body[:4] not in METADATA_BOXES):
            kind = body[:4]  # only its presence matters
        elif kind == b"brob" and b"brob" not in others:
            kind, body = _unpacked(body, budget)
        budget.spend(len(body) if kind in METADATA_BOXES else 0, 0)
        if others.setdefault(kind, body) != body and kind in METADATA_BOXES:
            others[kind.strip() + b" (a second)"] = b""
    return b"".join(codestream), others


def _unpacked(body: bytes, budget: Budget) -> tuple[bytes, bytes]:
    try:
        return body[:4], bytes(imagecodecs.brotli_decode(body[4:], out=budget.bytes + 1))
    except imagecodecs.BrotliError:  # which does not tell damage from a lack of room
        return b"brob", b""


def _pixels(codestream: bytes, header: Header) -> Pixels:
    # imagecodecs cannot apply a profile to XYB. It gives linear light, at a depth that was meant for a curve.
    is_linear, dtype = header.has_profile and header.lossy, np.uint8 if header.bits <= 8 else np.uint16
    if is_linear:
        codestream = deepened(codestream)
        header = parsed_header(codestream)
    stored = imagecodecs.jpegxl_decode(codestream, keeporientation=True, numthreads=threads.allowed())
    if stored.ndim == 3 and stored.shape[:2] != header.size:  # grey with spare channels comes as planes
        stored = np.moveaxis(stored, 0, -1)
    stored = np.atleast_3d(stored)
    stored = stored.astype(np.float32) if stored.dtype.kind == "f" else rescaled(stored, 2**header.bits - 1)
    count = 1 if header.grey else 3
    colour, alpha = stored[..., :count], stored[..., count : count + (header.extra_channels[:1] == (ALPHA,))]
    if header.premultiplied:
        colour = unmultiplied(colour, alpha)
    if is_linear:
        colour = srgb_encoded(np.maximum(colour / np.float32(full_scale(colour)), 0))
        if stored.dtype.kind != "f":
            colour, alpha = quantised(colour, 1, dtype), quantised(alpha, full_scale(alpha), dtype)
    image = np.concatenate([colour, alpha], axis=2)
    return image[..., 0] if image.shape[2] == 1 else image


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata, quality: int | None) -> None:
    if metadata.profile and quality:
        repacked = io.BytesIO()
        jpeg.encode(repacked, image, replace(metadata, gain_map=None), quality)
        stream.write(imagecodecs.jpegxl_encode_jpeg(repacked.getvalue(), usecontainer=True))
        return
    level = None if metadata.colours else quality
    if level and image.dtype != np.uint8:
        image = _as_encoder_takes(quantised(image, full_scale(image), np.uint16))
    codestream, others = _encoded(image, level)
    if not level or image.dtype != np.uint8:  # for XYB, this only says in which space it is to be decoded
        codestream = recoloured(codestream, metadata.colours or ColourSpace())
    exif = metadata.exif().removeprefix(PREFIX)
    parts = {
        b"jxll": others.get(b"jxll"),
        b"Exif": exif and bytes(4) + exif,
        b"xml ": metadata.xmp,
        b"jxlc": codestream,
    }
    stream.write(START + b"".join(box(kind, body) for kind, body in parts.items() if body))


def _encoded(image: Pixels, level: int | None) -> tuple[bytes, dict[bytes, bytes]]:
    data = imagecodecs.jpegxl_encode(
        image, level and min(level, 99), lossless=not level, effort=EFFORT, numthreads=threads.allowed()
    )
    return _parts(bytes(data), Budget())


def _as_encoder_takes(image: Pixels) -> Pixels:
    """imagecodecs takes 16 bits for linear light. A sample shows whether the installed one still does."""
    assumed = parsed_header(_encoded(np.ascontiguousarray(image[:1, :1]), 90)[0]).colours
    if assumed and assumed.transfer == LINEAR:
        light = quantised(srgb_decoded(np.linspace(0, 1, 2**16)), 1, np.uint16)
        without_alpha(image)[...] = light[without_alpha(image)]
    return image
