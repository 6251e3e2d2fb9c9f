"""PNG's text chunks. They also carry XMP, and other blocks in the form that ImageMagick and ExifTool agree on."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..budget import Budget, OverBudget
from ..captions import IPTC, parsed_resources, resource_block
from ..exif import PREFIX
from ..metadata import Metadata
from ..text import decoded
from .jpeg_xmp import STANDARD

XMP = "XML:com.adobe.xmp"
PROFILE = "Raw profile type "

Chunk = tuple[bytes, bytes]


@dataclass
class Texts:
    plain: list[tuple[str, bytes]] = field(default_factory=list)
    blocks: dict[str, bytes] = field(default_factory=dict)
    """Any of "exif", "xmp" and "icc"."""
    resources: dict[int, bytes] = field(default_factory=dict)
    lost: list[str] = field(default_factory=list)

    def add(self, name: bytes, body: bytes, budget: Budget) -> None:
        try:
            keyword, text = _text(name, body, budget)
            if keyword == XMP:
                self.lost += ["the second XMP"] * (self.blocks.get("xmp", text) != text)
                self.blocks["xmp"] = text
            elif keyword.startswith(PROFILE):
                data = bytes.fromhex(text.decode().split("\n", 3)[3])  # after lines with its name and length
                self._add_block(keyword.removeprefix(PROFILE).lower(), data, budget)
            else:
                self.plain.append((keyword, text))
        except OverBudget:
            raise
        except (ValueError, IndexError, zlib.error):
            self.lost.append("a damaged text")

    def _add_block(self, kind: str, data: bytes, budget: Budget) -> None:
        if kind == "app1":  # a JPEG's segment
            kind, data = ("xmp", data.removeprefix(STANDARD)) if data.startswith(STANDARD) else ("exif", data)
        if kind in ("exif", "xmp", "icc", "icm"):
            self.blocks.setdefault("icc" if kind == "icm" else kind, data.removeprefix(PREFIX))
        elif kind in ("iptc", "8bim"):
            block = resource_block({IPTC: data}) if data.startswith(b"\x1c") else data
            resources, lost = parsed_resources(block, budget)
            self.resources |= resources
            self.lost += lost
        else:
            self.lost.append(f'the block "{kind}"')


def text_chunks(metadata: Metadata) -> Iterator[Chunk]:
    if metadata.xmp:
        yield b"iTXt", XMP.encode() + bytes(5) + metadata.xmp
    if block := resource_block(metadata.resources):
        lines = f"\niptc\n{len(block):8}\n" + block.hex("\n", -36) + "\n"
        yield b"tEXt", f"{PROFILE}iptc\0{lines}".encode()
    for keyword, text in metadata.texts:
        start = keyword.encode("latin-1")
        yield (
            (b"tEXt", start + b"\0" + text) if text.isascii() else (b"iTXt", start + bytes(5) + decoded(text).encode())
        )


def _text(name: bytes, body: bytes, budget: Budget) -> tuple[str, bytes]:
    keyword, text = body.split(b"\0", 1)
    packed = name == b"zTXt" or (name == b"iTXt" and text[0])
    if name != b"tEXt":
        text = text[1:] if name == b"zTXt" else text[2:].split(b"\0", 2)[2]  # after the language and its keyword
    if packed:
        text = budget.inflated(text)
    return keyword.decode("latin-1"), text if name == b"iTXt" else decoded(text).encode()
