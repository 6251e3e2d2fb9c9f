"""XMP in JPEG. What does not fit one segment goes into an extension (XMP Specification, part 3, 1.1.3.1)."""

import hashlib
import struct

from .. import xmp
from .jpeg_segments import APP1, LONGEST_BODY, Structure, pieces, segment

STANDARD = b"http://ns.adobe.com/xap/1.0/\0"
EXTENSION = b"http://ns.adobe.com/xmp/extension/\0"
DIGEST_BYTES = 32
ROOM = 65_000


def whole_packet(found: Structure) -> bytes | None:
    packet, *others = found.bodies(APP1, STANDARD) or [b""]
    parts = sorted(body[DIGEST_BYTES + 4 :] for body in found.bodies(APP1, EXTENSION) if body[:DIGEST_BYTES] in packet)
    for other in filter(None, [*others, b"".join(part[4:] for part in parts)]):  # each part starts with its offset
        packet = xmp.joined(packet, other) or packet
    return packet or None


def xmp_segments(packet: bytes | None) -> bytes:
    if not packet:
        return b""
    if len(packet) <= ROOM:
        return segment(APP1, STANDARD + packet)
    sizes = xmp.sizes(packet)
    largest, moved, standard = sorted(sizes, key=sizes.__getitem__), set(), packet
    while len(standard) > ROOM and largest:
        moved.add(largest.pop())
        standard = xmp.without(packet, moved.__contains__) or b""
    if len(standard) > ROOM:  # it cannot be divided, so all of it moves
        standard, extension = b"", packet
    else:
        extension = xmp.without(packet, lambda name: name not in moved) or b""
    digest = hashlib.md5(extension, usedforsecurity=False).hexdigest().upper()
    note = f'xmlns:xmpNote="{xmp.NAMESPACES["xmpNote"]}" xmpNote:HasExtendedXMP="{digest}"'
    segments = segment(
        APP1, STANDARD + (xmp.joined(standard, xmp.described(f'<rdf:Description rdf:about="" {note}/>')) or b"")
    )
    start = EXTENSION + digest.encode()
    room = LONGEST_BODY - len(start) - 8
    for index, piece in enumerate(pieces(extension, room)):
        segments += segment(APP1, start + struct.pack(">II", len(extension), index * room) + piece)
    return segments
