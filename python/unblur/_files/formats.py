"""The picture formats: how to tell them by their first bytes, and what each can hold."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

from .disk import Unusable

Block = Literal["EXIF", "XMP", "IPTC", "comments", "profile"]


@dataclass(frozen=True)
class Lossy:
    """A format's lossy mode. Qualities are on its encoder's own scale, from 1 to 100."""

    lowest: int
    """Below this, compression would take back much of what restoring gave, so it is never chosen unasked."""
    highest: int
    """Above this, files grow fast for little."""
    efficiency: float
    """Roughly how many bytes JPEG needs for one of these."""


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
    colour: bool = True
    longest_side: int = 2**31 - 1
    holds: tuple[Block, ...] = ()
    lossy: Lossy | None = None


MODERN: tuple[Block, ...] = ("EXIF", "XMP", "profile")
CLASSIC: tuple[Block, ...] = (*MODERN, "IPTC", "comments")

JPEG = Format(
    "JPEG",
    "jpeg",
    rb"\xff\xd8\xff",
    (".jpg", ".jpeg", ".jpe", ".jfif"),
    alpha=False,
    longest_side=65500,
    holds=CLASSIC,
    lossy=Lossy(75, 95, 1),
)
PNG = Format("PNG", "png", rb"\x89PNG", (".png",), bits=16, longest_side=1_000_000, holds=CLASSIC)
TIFF = Format("TIFF", "tiff", rb"II[*+]\0|MM\0[*+]", (".tif", ".tiff"), bits=64, holds=(*MODERN, "IPTC"))
WEBP = Format(
    "WebP", "webp", rb"RIFF....WEBP", (".webp",), grey=False, longest_side=16383, holds=MODERN, lossy=Lossy(75, 95, 1.3)
)
AVIF = Format(
    "AVIF",
    "avif",
    rb"....ftyp(?!he[iv])(....){0,8}avi[fs]",
    (".avif",),
    bits=12,
    longest_side=32768,
    holds=MODERN,
    lossy=Lossy(55, 90, 2),
)
HEIC = Format(
    "HEIC",
    "heic",
    rb"....ftyp(he[iv][cxms]|mif1|msf1)",
    (".heic", ".heif", ".hif"),
    bits=10,
    longest_side=65500,
    holds=MODERN,
    lossy=Lossy(40, 90, 2),
)
JXL = Format("JPEG XL", "jxl", rb"\xff\x0a|\0\0\0\x0cJXL ", (".jxl",), bits=32, holds=MODERN, lossy=Lossy(70, 95, 1.4))
BMP = Format("BMP", "bmp", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0", (".bmp",))
PGM = Format("PGM", "pnm", rb"P[25]\s+[#\d]", (".pgm",), bits=16, alpha=False, colour=False, holds=("comments",))
PPM = Format("PPM", "pnm", rb"P[36]\s+[#\d]", (".ppm", ".pnm"), bits=16, alpha=False, grey=False, holds=("comments",))
FITS = Format("FITS", "fits", rb"SIMPLE  =", (".fits", ".fit", ".fts"), bits=64, alpha=False)
GIF = Format("GIF", "gif", rb"GIF8[79]a", (".gif",))
# Most RAW files start as a TIFF does. The TIFF codec tells those by their tags.
RAW = Format(
    "camera RAW",
    "raw",
    rb"II\*\0....CR|....ftypcrx |II\x1a\0\0\0HEAPCCDR|FUJIFILMCCD-RAW|IIR[OS]|MMOR|IIU\0|\0MRM|FOVb|.{8}IIII.waR",
    (
        *(".dng", ".cr2", ".cr3", ".crw", ".nef", ".nrw", ".arw", ".raf", ".orf", ".rw2", ".pef", ".srw", ".3fr"),
        *(".iiq", ".sr2", ".srf", ".mrw", ".x3f", ".rwl", ".erf", ".kdc", ".dcr", ".mef", ".mos", ".fff"),
    ),
    bits=16,
)

# 32-bit offsets end at 4 GiB, and noise can grow when compressed. Larger pictures are written as BigTIFF.
CLASSIC_TIFF_BYTES = 3 * 2**30

WRITABLE = (JPEG, PNG, TIFF, WEBP, AVIF, HEIC, JXL, BMP, PGM, PPM, FITS)
READABLE = (RAW, *WRITABLE, GIF)

# Pictures that cannot be read. They are known so that a folder's are named, and not passed over.
UNSUPPORTED = {
    "Photoshop": rb"8BPS",
    "GIMP": rb"gimp xcf",
    "JPEG 2000": rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51",
    "JPEG XR": rb"II\xbc",
    "OpenEXR": rb"v/1\x01",
    "Radiance HDR": rb"#\?(RADIANCE|RGBE)",
    "PBM, PAM and PFM": rb"P[14Ff]\s+[#\d]|P7\n",
    "QOI": rb"qoif",
}
UNSUPPORTED_SUFFIXES = (
    *(".psd", ".psb", ".xcf", ".jp2", ".j2k", ".jpf", ".jpx", ".jxr", ".wdp", ".exr", ".hdr", ".pbm", ".pam", ".pfm"),
    *(".qoi", ".tga", ".pcx", ".dds", ".ico", ".sgi", ".ras", ".pcd", ".pict", ".bpg", ".dpx", ".dcm", ".raw"),
)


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


def output_suffix(name: str) -> str:
    """The extension for a format as people name it: jpg, JPEG, .tif."""
    if not isinstance(name, str):
        raise TypeError(f"format must be a name such as 'jpg', not {type(name).__name__}")
    suffix = "." + name.lower().removeprefix(".")
    if not any(suffix in kind.suffixes for kind in WRITABLE):
        raise ValueError(f"format must be one of {', '.join(kind.suffixes[0][1:] for kind in WRITABLE)}, not {name!r}")
    return suffix
