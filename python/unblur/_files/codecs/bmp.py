"""BMP, which holds no metadata but the resolution."""

from typing import BinaryIO

from PIL import BmpImagePlugin, Image

from ..budget import Budget
from ..formats import BMP
from ..metadata import Metadata, Source
from ..pixels import Pixels, as_colour, has_alpha
from .pillow import save_options, source_of


def open_photo(stream: BinaryIO) -> Source:
    return source_of(BmpImagePlugin.BmpImageFile(stream), BMP, Budget())


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata, quality: None) -> None:
    if has_alpha(image):  # Pillow's header does not declare the fourth channel, so readers would drop it
        import imagecodecs

        across, _ = metadata.pixels_per_metre() or (None, None)
        stream.write(imagecodecs.bmp_encode(as_colour(image).copy(order="C"), ppm=across))
    else:
        Image.fromarray(image).save(stream, "BMP", **save_options(metadata))
