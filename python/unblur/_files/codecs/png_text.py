"""PNG's text chunks, which also carry XMP, and IPTC in the form that ImageMagick and ExifTool agree on."""

import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from ..captions import IPTC, decoded, parsed_resources, resource_block
from ..metadata import Metadata

XMP = "XML:com.adobe.xmp"
PROFILE = "Raw profile type "
LONGEST_TEXT = 2**26

Chunk = tuple[bytes, bytes]


def text_metadata(chunks: Iterable[Chunk]) -> dict[str, Any]:
    """The arguments for `gathered`."""
    found: dict[str, Any] = {"texts": (), "resources": {}}
    for name, body in chunks:
        with suppress(ValueError, IndexError, zlib.error):
            keyword, text = _text(name, body)
            if keyword == XMP:
                found["xmp"] = text
            elif not keyword.startswith(PROFILE):
                found["texts"] += ((keyword, text),)
            elif keyword.lower().endswith(("xmp", "iptc", "8bim")):
                data = bytes.fromhex(text.decode().split("\n", 3)[3])  # after lines with its name and length
                if keyword.lower().endswith("xmp"):
                    found.setdefault("xmp", data)
                else:
                    found["resources"] |= {IPTC: data} if data.startswith(b"\x1c") else parsed_resources(data)[0]
    return found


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


def _text(name: bytes, body: bytes) -> tuple[str, bytes]:
    keyword, text = body.split(b"\0", 1)
    packed = name == b"zTXt" or (name == b"iTXt" and text[0])
    if name != b"tEXt":
        text = text[1:] if name == b"zTXt" else text[2:].split(b"\0", 2)[2]  # after the language and its keyword
    if packed:
        text = zlib.decompressobj().decompress(text, LONGEST_TEXT)
    return keyword.decode("latin-1"), text if name == b"iTXt" else decoded(text).encode()
