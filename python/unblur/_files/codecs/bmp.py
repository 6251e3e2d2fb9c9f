"""BMP, of whose metadata only the resolution is kept."""

import struct
from typing import BinaryIO

import imagecodecs
from PIL import BmpImagePlugin, Image

from ..budget import Budget
from ..formats import BMP
from ..metadata import PROFILE, Metadata, Source
from ..pixels import Pixels, as_colour, has_alpha
from ..unknown import trailer
from .pillow import save_options, source_of


def open_photo(stream: BinaryIO) -> Source:
    header = stream.read(74)
    has_profile = int.from_bytes(header[14:18], "little") >= 124 and header[70:74] in (b"DEBM", b"KNIL")
    stream.seek(0)
    picture = BmpImagePlugin.BmpImageFile(stream)
    length, start = struct.unpack_from("<I4xI", header, 2)
    stream.seek(length)  # some programs state none, or only that of the headers
    lost = (PROFILE,) * has_profile + (trailer(stream.read()) if length > start else ())
    return source_of(picture, BMP, Budget(), lost=lost)


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata, quality: None) -> None:
    if has_alpha(image):  # Pillow's header does not declare the fourth channel, so readers would drop it
        across, _ = metadata.pixels_per_metre() or (None, None)
        stream.write(imagecodecs.bmp_encode(as_colour(image).copy(order="C"), ppm=across))
    else:
        Image.fromarray(image).save(stream, "BMP", **save_options(metadata))
