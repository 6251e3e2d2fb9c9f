"""Still GIF. It is only read: 256 colours cannot hold a restored photo."""

import io
from typing import BinaryIO

from PIL import GifImagePlugin

from ..budget import Budget
from ..captions import COMMENT
from ..disk import Unusable
from ..formats import GIF
from ..metadata import CREDENTIALS, Source
from ..pixels import ENDS_EARLY, check_single
from ..unknown import named, trailer
from .pillow import source_of

EXTENSION, FRAME = b"!", b","
CONTROL, REMARK = b"\xf9", b"\xfe"
LOOPS = (b"NETSCAPE2.0", b"ANIMEXTS1.0")
APPLICATIONS = ((b"C2PA", CREDENTIALS), (b"XMP", "XMP"))


def open_photo(stream: BinaryIO) -> Source:
    """Pillow gets only the picture. It tells of one application's block, and of no comment after the frame."""
    data, budget = stream.read(), Budget()
    start = 13 + _palette_bytes(data[10])
    kept, comments, frames = [data[:start]], [], 0
    lost: list[str] = []
    while (kind := data[start : start + 1]) in (EXTENSION, FRAME, b"\0"):
        if kind == b"\0":  # some programs pad
            budget.spend()
            start += 1
            continue
        label = data[start + 1 : start + 2] if kind == EXTENSION else None
        body, end = _blocks(data, start + (2 if label else 11 + _palette_bytes(data[start + 9])))
        budget.spend(len(body) if label else 0)
        frames += kind == FRAME
        if label == REMARK:
            comments.append((COMMENT, body))
        elif label in (None, CONTROL):
            kept.append(data[start:end])
        elif not body.startswith(LOOPS):
            lost += [name for sign, name in APPLICATIONS if body.startswith(sign)] or named("extension", [body[:11]])
        start = end
    lost += trailer(data[start:].removeprefix(b";"))
    check_single(frames, "frames of an animation")
    picture = GifImagePlugin.GifImageFile(io.BytesIO(b"".join([*kept, b";"])))
    return source_of(picture, GIF, budget, texts=tuple(text for text in comments if text[1]), lost=tuple(lost))


def _palette_bytes(flags: int) -> int:
    return 6 << (flags & 7) if flags & 0x80 else 0


def _blocks(data: bytes, start: int) -> tuple[bytes, int]:
    """What a run of blocks holds, and where it ends. Each starts with its length."""
    body = bytearray()
    while start < len(data) and (length := data[start]):
        body += data[start + 1 : start + 1 + length]
        start += 1 + length
    if start > len(data):
        raise Unusable(ENDS_EARLY)
    return bytes(body), start + 1
