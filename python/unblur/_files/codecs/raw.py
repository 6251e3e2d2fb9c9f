"""Camera RAW, developed by LibRaw to 16-bit sRGB."""

import dataclasses
import io
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, JpegImagePlugin
from PIL.ExifTags import IFD, Base

from ..colour import srgb_profile
from ..disk import Unusable
from ..formats import RAW
from ..metadata import Source, gathered
from ..pixels import Pixels, as_colour, check_size, quantised, srgb_encoded
from .extras import imported

SRGB_COLOUR_SPACE = 1


def open_photo(stream: BinaryIO) -> Source:
    rawpy = imported("rawpy", extra="raw", purpose="camera RAW")
    try:
        raw = rawpy.imread(stream)
    except rawpy.LibRawFileUnsupportedError:
        raise Unusable("this RAW file is damaged, or its camera is unknown to the installed rawpy") from None
    check_size(raw.sizes.height, raw.sizes.width)

    def decode() -> Pixels:
        # No brightening, which would clip highlights, and the exact sRGB curve, so that gamma="srgb" undoes it.
        with raw:
            linear = raw.postprocess(gamma=(1, 1), no_auto_bright=True, use_camera_wb=True, output_bps=16)
        curve = quantised(srgb_encoded(np.linspace(0, 1, 65536)), 1, np.uint16)
        return as_colour(curve[linear])

    metadata = gathered(lambda: _exif(stream, raw), profile=srgb_profile())
    if IFD.Exif in metadata.tags:  # the camera's own choice of colour space was for its JPEGs
        metadata.tags[IFD.Exif].pop(IFD.Interop, None)
        metadata.tags[IFD.Exif][Base.ColorSpace] = SRGB_COLOUR_SPACE
    return Source(RAW, dataclasses.replace(metadata, orientation=1), decode)  # LibRaw turns the picture


def _exif(stream: BinaryIO, raw: Any) -> Image.Exif:
    """From the file itself if it is built like a TIFF, and otherwise from the JPEG preview inside it."""
    stream.seek(0)
    start = stream.read(8)
    if start.startswith((b"II*", b"MM\0*", b"IIR", b"MMOR")):
        exif = Image.Exif()
        exif.endian = "<" if start.startswith(b"II") else ">"
        exif.load_from_fp(stream, int.from_bytes(start[4:], "little" if exif.endian == "<" else "big"))
        return exif
    return JpegImagePlugin.JpegImageFile(io.BytesIO(raw.extract_thumb().data)).getexif()
