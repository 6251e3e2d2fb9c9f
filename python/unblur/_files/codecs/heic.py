"""HEIC, through libheif."""

import io
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np

from .. import threads, xmp
from ..budget import Budget
from ..extras import imported
from ..formats import HEIC
from ..metadata import GainMap, Metadata, Source
from ..pixels import Pixels, check_size, full_range, has_alpha, is_colour, unmultiplied
from .heif import VERSION_0, XMP_TYPE, Container, Item, parsed
from .heif_metadata import APPLE_GAIN_MAP, codes_for, colour_codes, describe, metadata_of, orientation_of

# libheif's own choice is "slow", whose search mostly pays in video.
PRESET = "superfast"
GAIN_MAP_QUALITY = 60
BT601 = 6
# In a JPEG, only its XMP tells that a picture is Apple's gain map.
GAIN_MAP_XMP = xmp.wrapped(f"<apdi:AuxiliaryImageType>{APPLE_GAIN_MAP.decode()}</apdi:AuxiliaryImageType>")

pillow_heif = imported("pillow_heif", package="pillow-heif", purpose="HEIC")


def open_photo(stream: BinaryIO) -> Source:
    data = stream.read()
    budget = Budget()
    container = parsed(data, budget)
    file = pillow_heif.open_heif(data, convert_hdr_to_8bit=False)
    columns, rows = file.size  # libheif turns the picture, and the gain map too
    check_size(rows, columns)
    size = (columns, rows) if orientation_of(container.items[container.primary]) >= 5 else (rows, columns)

    def decode() -> Pixels:
        image, codes = np.array(file), colour_codes(container)
        if codes and not codes[2] and not is_colour(image):  # libheif widens the range only on the way to RGB
            image = full_range(image)
        if file.premultiplied_alpha and has_alpha(image):
            image[..., :-1] = unmultiplied(image[..., :-1], image[..., -1:])
        return image

    metadata = metadata_of(container, HEIC, size, budget, _gain_map(file, container))
    bands, _, deep = file.mode.partition(";")
    return Source(HEIC, metadata, decode, channels=len(bands), sample_bytes=1 + bool(deep))


def _gain_map(file: Any, container: Container) -> GainMap | None:
    for number in file.info.get("aux", {}).get(APPLE_GAIN_MAP.decode(), ()):
        with suppress(Exception):  # then it is named as lost
            pixels = np.array(file.get_aux_image(number))
            if pixels.dtype == np.uint8:
                packet = xmp.joined(container.described(number, b"mime", XMP_TYPE), GAIN_MAP_XMP)
                return GainMap(pixels, packet, apple=True)
    return None


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata, quality: int | None) -> None:
    file = _encoded(image, quality, metadata)
    describe(file, metadata)
    if gain_map := metadata.gain_map:
        other = _encoded(gain_map.pixels, quality and max(quality, GAIN_MAP_QUALITY), Metadata())
        if gain_map.xmp:
            other.add(Item(b"mime", gain_map.xmp, XMP_TYPE, references={b"cdsc": [other.primary]}))
        plane = file.adopt(other)
        plane.properties.insert(0, (b"auxC", VERSION_0 + APPLE_GAIN_MAP + b"\0", True))
        plane.references[b"auxl"] = [file.primary]
    stream.write(file.serialised())


def _encoded(image: Pixels, quality: int | None, metadata: Metadata) -> Container:
    mode = ("RGB" if is_colour(image) else "L") + ("A" if has_alpha(image) else "")
    if image.dtype == np.uint16:
        mode += ";16"
    encoder = {"preset": PRESET, "x265:pools": str(threads.allowed())}
    options: dict[str, Any] = {"quality": quality or -1, "enc_params": encoder, "matrix_coefficients": BT601}
    options["full_range_flag"] = 1
    if quality is None and is_colour(image):
        options |= {"chroma": 444, "matrix_coefficients": 0}  # RGB as it is
    options["color_primaries"], options["transfer_characteristics"] = codes_for(metadata)
    stream = io.BytesIO()
    pillow_heif.from_bytes(mode, image.shape[1::-1], image.tobytes()).save(stream, **options)
    return parsed(stream.getvalue(), Budget())
