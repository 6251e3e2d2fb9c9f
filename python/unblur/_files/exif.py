"""EXIF as bytes, little-endian. Pillow guesses a tag's type from its value, so it is told where it would be wrong."""

from collections.abc import Mapping
from typing import Any

from PIL import TiffImagePlugin, TiffTags
from PIL.ExifTags import IFD, Base

HEADER = b"II*\0\x08\0\0\0"
POINTERS = (IFD.Exif, IFD.GPSInfo)
SIGNED_TAGS = (Base.ShutterSpeedValue, Base.BrightnessValue, Base.ExposureBiasValue)


def text_bytes(text: str) -> bytes:
    """What the file held. Pillow reads text as Latin-1 but writes it as ASCII, which would turn © into ?."""
    return text.encode("latin-1", "replace")


def directory_bytes(tags: Mapping[int, Any], pointer: int | None, offset: int) -> bytes:
    """The directory that the tag `pointer` leads to, or the main one, to stand at `offset`. Its length is even."""
    directory = TiffImagePlugin.ImageFileDirectory_v2(prefix=b"II", group=pointer)
    for tag, value in tags.items():
        if isinstance(value, str):
            directory.tagtype[tag], value = TiffTags.ASCII, text_bytes(value)
        elif pointer == IFD.Exif and isinstance(value, bytes):
            directory.tagtype[tag] = TiffTags.UNDEFINED
        elif pointer == IFD.Exif and tag in SIGNED_TAGS:
            directory.tagtype[tag] = TiffTags.SIGNED_RATIONAL
        directory[tag] = value
    return directory.tobytes(offset)


def exif_block(tags: Mapping[int, Any]) -> bytes:
    """The block that JPEG holds: the main directory, then those nested in it."""
    main = {tag: 0 if tag in POINTERS else value for tag, value in tags.items()}
    end = len(HEADER) + len(directory_bytes(main, None, len(HEADER)))
    nested = b""
    for pointer in POINTERS:
        if pointer in tags:
            main[pointer] = end + len(nested)
            nested += directory_bytes(tags[pointer], pointer, main[pointer])
    return b"Exif\0\0" + HEADER + directory_bytes(main, None, len(HEADER)) + nested
