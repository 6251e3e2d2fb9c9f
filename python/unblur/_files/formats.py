"""The picture formats: how to tell them by their first bytes, and what each can hold."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from .disk import Unusable


@dataclass(frozen=True)
class Format:
    name: str
    codec: str
    """The module of `codecs` that handles it."""
    signature: bytes
    """A regular expression for the start of a file."""
    suffixes: tuple[str, ...]
    bits: int = 8
    """Per channel, at most. Above 16 means floats."""
    alpha: bool = True
    grey: bool = True
    longest_side: int = 2**31 - 1


JPEG = Format("JPEG", "jpeg", rb"\xff\xd8\xff", (".jpg", ".jpeg", ".jpe", ".jfif"), alpha=False, longest_side=65500)
PNG = Format("PNG", "png", rb"\x89PNG", (".png",), bits=16, longest_side=1_000_000)
TIFF = Format("TIFF", "tiff", rb"II[*+]\0|MM\0[*+]", (".tif", ".tiff"), bits=64)
WEBP = Format("WebP", "webp", rb"RIFF....WEBP", (".webp",), grey=False, longest_side=16383)
BMP = Format("BMP", "bmp", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0", (".bmp",))
HEIC = Format("HEIC", "heic", rb"....ftyp(he[iv][cxms]|mif1|msf1)", (".heic", ".heif", ".hif"), bits=16)
# Most RAW files start as a TIFF does. The TIFF codec tells those by their tags.
RAW = Format(
    "camera RAW",
    "raw",
    rb"II\*\0....CR|....ftypcrx |II\x1a\0\0\0HEAPCCDR|FUJIFILMCCD-RAW|IIR[OS]|MMOR|IIU\0|\0MRM|FOVb|.{8}IIII.waR",
    (".dng", ".cr2", ".cr3", ".crw", ".nef", ".nrw", ".arw", ".raf", ".orf", ".rw2", ".pef", ".srw", ".3fr", ".iiq"),
    bits=16,
)

WRITABLE = (JPEG, PNG, TIFF, WEBP, BMP, HEIC)
READABLE = (RAW, *WRITABLE)
UNSUPPORTED = {
    "GIF": rb"GIF8[79]a",
    "AVIF": rb"....ftyp.{0,24}avi[fs]",
    "JPEG XL": rb"\xff\x0a|\0\0\0\x0cJXL ",
    "Photoshop": rb"8BPS",
    "PDF": rb"%PDF",
}


def sniff(stream: BinaryIO) -> Format | None:
    """The format that a file's first bytes announce, if any. The stream is left at its start."""
    start = stream.read(64)
    stream.seek(0)
    for name, signature in UNSUPPORTED.items():
        if re.match(signature, start, re.DOTALL):
            raise Unusable(f"{name} files are not supported; convert it to PNG or TIFF")
    return next((kind for kind in READABLE if re.match(kind.signature, start, re.DOTALL)), None)


def named_by(path: Path) -> Format | None:
    """The format that a file's extension announces, if any."""
    return next((kind for kind in READABLE if path.suffix.lower() in kind.suffixes), None)


def output_format(path: Path) -> Format:
    kind = named_by(path)
    if kind is None or kind not in WRITABLE:
        choices = ", ".join(kind.suffixes[0] for kind in WRITABLE)
        raise Unusable(f"the name must end in one of {choices}, which chooses the format")
    return kind
