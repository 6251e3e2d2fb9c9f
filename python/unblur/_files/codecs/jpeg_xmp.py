"""XMP in JPEG. What does not fit one segment goes into an extension (XMP Specification, part 3, 1.1.3.1)."""

import hashlib
import re
import struct

from .. import xmp
from ..budget import Budget
from .jpeg_segments import APP1, LONGEST_BODY, Structure, pieces, segment

STANDARD = b"http://ns.adobe.com/xap/1.0/\0"
EXTENSION = b"http://ns.adobe.com/xmp/extension/\0"
DIGEST_BYTES = 32
ANNOUNCEMENT = re.compile(rb"""HasExtendedXMP\s{0,9}(?:=\s{0,9}["']|>)\s{0,9}(\w{32})""")
ROOM = 65_000


def whole_packet(found: Structure, budget: Budget) -> tuple[bytes | None, tuple[str, ...]]:
    """And the name of what is lost."""
    packet, *others = found.bodies(APP1, STANDARD) or [b""]
    for other in others:
        xmp.tree(other, budget)
    announced = ANNOUNCEMENT.search(packet)
    bodies = found.bodies(APP1, EXTENSION)
    parts = {body[DIGEST_BYTES + 4 :] for body in bodies if announced and body.startswith(announced[1])}
    extension = b"".join(part[4:] for part in sorted(parts))  # each part starts with its offset
    is_whole = announced and _digest(extension) == announced[1].upper()
    if is_whole and not xmp.tree(extension) and len(xmp.sizes(packet)) == 1:  # as `xmp_segments` writes what is no XML
        return extension, ()
    is_lost = bool(announced or bodies) and not (xmp.tree(packet) and xmp.tree(extension))
    is_stray = bool(others) and not all(xmp.tree(each) for each in (packet, *others))
    return xmp.joined(packet, *others, extension), ("the damaged extended XMP",) * is_lost + (
        "the damaged XMP",
    ) * is_stray


def _digest(extension: bytes) -> bytes:
    return hashlib.md5(extension, usedforsecurity=False).hexdigest().upper().encode()


def xmp_segments(packet: bytes | None) -> bytes:
    if not packet:
        return b""
    if len(packet) <= ROOM:
        return segment(APP1, STANDARD + packet)
    moved, excess = set(), len(packet) - ROOM
    for name, size in sorted(xmp.sizes(packet).items(), key=lambda pair: -pair[1]):
        if excess > 0:
            moved.add(name)
            excess -= size
    standard = xmp.without(packet, moved.__contains__) or b""
    if len(standard) > ROOM:  # it cannot be divided, so all of it moves
        standard, extension = b"", packet
    else:
        extension = xmp.without(packet, lambda name: name not in moved) or b""
    digest = _digest(extension).decode()
    standard = xmp.joined(standard, xmp.wrapped(attributes=f'xmpNote:HasExtendedXMP="{digest}"')) or b""
    start = EXTENSION + digest.encode()
    room = LONGEST_BODY - len(start) - 8
    return segment(APP1, STANDARD + standard) + b"".join(
        segment(APP1, start + struct.pack(">II", len(extension), index * room) + piece)
        for index, piece in enumerate(pieces(extension, room))
    )
