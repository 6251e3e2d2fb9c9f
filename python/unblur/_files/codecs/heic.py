"""HEIC, through libheif."""

import io
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np

from .. import xmp
from ..colour_spaces import ColourSpace
from ..extras import imported
from ..formats import HEIC
from ..metadata import GainMap, Metadata, Source
from ..pixels import Pixels, check_size, has_alpha, is_colour
from .heif import VERSION_0, XMP_TYPE, Container, Item, parsed
from .heif_metadata import APPLE_GAIN_MAP, describe, metadata_of

# libheif's own choice is "slow", whose search mostly pays in video.
PRESET = "superfast"
GAIN_MAP_QUALITY = 60
# In a JPEG, only its XMP tells that a picture is Apple's gain map.
GAIN_MAP_XMP = xmp.described(
    '<rdf:Description rdf:about="" xmlns:apdi="http://ns.apple.com/pixeldatainfo/1.0/">'
    f"<apdi:AuxiliaryImageType>{APPLE_GAIN_MAP.decode()}</apdi:AuxiliaryImageType></rdf:Description>"
)

pillow_heif = imported("pillow_heif", package="pillow-heif", purpose="HEIC")


def open_photo(stream: BinaryIO) -> Source:
    data = stream.read()
    file, container = pillow_heif.open_heif(data, convert_hdr_to_8bit=False), parsed(data)
    check_size(file.size[1], file.size[0])
    # The container states the orientation and libheif applies it, also to the gain map.
    metadata = metadata_of(container, HEIC, file.size[::-1], 1, _gain_map(file, container))
    return Source(HEIC, metadata, lambda: np.array(file))


def _gain_map(file: Any, container: Container) -> GainMap | None:
    for number in file.info.get("aux", {}).get(APPLE_GAIN_MAP.decode(), ()):
        with suppress(Exception):  # then it is named as lost
            pixels = np.array(file.get_aux_image(number))
            if pixels.dtype == np.uint8:
                packet = xmp.joined(container.described(number, b"mime", XMP_TYPE), GAIN_MAP_XMP)
                return GainMap(pixels, packet, apple=True)
    return None


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata, quality: int | None) -> None:
    file = _encoded(image, quality, metadata.colours)
    describe(file, metadata)
    if gain_map := metadata.gain_map:
        other = _encoded(gain_map.pixels, quality and max(quality, GAIN_MAP_QUALITY), None)
        if gain_map.xmp:
            other.add(Item(b"mime", gain_map.xmp, XMP_TYPE, references={b"cdsc": [other.primary]}))
        plane = file.adopt(other)
        plane.properties.insert(0, (b"auxC", VERSION_0 + APPLE_GAIN_MAP + b"\0", True))
        plane.references[b"auxl"] = [file.primary]
    stream.write(file.serialised())


def _encoded(image: Pixels, quality: int | None, colours: ColourSpace | None) -> Container:
    mode = ("RGB" if is_colour(image) else "L") + ("A" if has_alpha(image) else "")
    if image.dtype == np.uint16:
        mode += ";16"
    options: dict[str, Any] = {"quality": quality or -1, "enc_params": {"preset": PRESET}}
    if quality is None and is_colour(image):
        options |= {"chroma": 444, "matrix_coefficients": 0}  # RGB as it is
    if codes := colours and colours.codes():
        options |= {"color_primaries": codes[0], "transfer_characteristics": codes[1]}
    stream = io.BytesIO()
    pillow_heif.from_bytes(mode, image.shape[1::-1], image.tobytes()).save(stream, **options)
    return parsed(stream.getvalue())
