"""BMP, which holds no metadata but the resolution."""

from typing import BinaryIO

from PIL import BmpImagePlugin, Image

from ..formats import BMP
from ..metadata import Metadata, Source
from ..pixels import Pixels, as_colour, has_alpha
from .pillow import save_options, source_of


def open_photo(stream: BinaryIO) -> Source:
    return source_of(BmpImagePlugin.BmpImageFile(stream), BMP)


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata) -> None:
    if has_alpha(image):  # Pillow's header does not declare the fourth channel, so readers would drop it
        import imagecodecs

        per_metre = round(metadata.dpi[0] / 0.0254) if metadata.dpi else None
        stream.write(imagecodecs.bmp_encode(as_colour(image).copy(order="C"), ppm=per_metre))
    else:
        Image.fromarray(image).save(stream, "BMP", **save_options(metadata))
