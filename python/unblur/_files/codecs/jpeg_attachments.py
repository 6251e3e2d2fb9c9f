"""What follows a JPEG's picture: a gain map, which is kept, and depth maps and clips, which are named.

The pictures are listed in a segment of the multi-picture format (CIPA DC-007).
"""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from .. import xmp
from ..budget import Budget
from ..metadata import GAIN_MAP, GainMap, Metadata, parsed_exif
from ..pixels import check_single, check_size, displayed
from ..unknown import trailer
from .jpeg_pixels import decoded
from .jpeg_segments import APP2, ICC, Structure, segment, structure
from .jpeg_xmp import whole_packet

SOI = b"\xff\xd8"
MPF = b"MPF\0"
ISO_GAIN_MAP = b"urn:iso:std:iso:ts:21496:-1\0"
PICTURE_LIST_TAG = 0xB002
PREVIEW, VIEW, PRIMARY = 1, 2, 3  # the classes of picture
LIST_BYTES = 90
# Each is searched, and they may all be the same bytes. A phone attaches up to about ten.
MOST_PICTURES = 32
GAIN_MAP_XMP = re.compile(rb"hdr-gain-map|hdrgainmap", re.IGNORECASE)
CLIP = re.compile(rb"ftyp(mp4|iso|qt  )|MotionPhoto_Data")
DEPTH = re.compile(rb"DepthMap|:depthData|:aux:.{0,20}(depth|disparity)")


def attachments(
    data: bytes, found: Structure, metadata: Metadata, budget: Budget
) -> tuple[GainMap | None, tuple[str, ...]]:
    """The gain map, and the names of the rest."""
    listed = list(islice(_listed(found, budget), MOST_PICTURES))
    check_single(1 + sum(kind == VIEW for kind, _, _ in listed), "views (stereo or panorama)")
    pictures = [data[start:end] for kind, start, end in listed if kind != PREVIEW and data.startswith(SOI, start)]
    announced = bool(GAIN_MAP_XMP.search(metadata.xmp or b"") or found.bodies(APP2, ISO_GAIN_MAP))
    gain_map, lost = None, []
    for picture in pictures:
        if GAIN_MAP_XMP.search(picture) or ISO_GAIN_MAP in picture or (announced and len(pictures) == 1):
            announced = True
            with suppress(Exception):  # a damaged one must not cost the photo
                gain_map = gain_map or _gain_map(picture, metadata.orientation, found.size(), budget)
        elif not DEPTH.search(picture):
            lost.append("the second picture")
    lost += [GAIN_MAP] * (announced and not gain_map)
    lost += [
        name for name, sign in (("the motion clip", CLIP), ("the depth map", DEPTH)) if sign.search(data, found.end)
    ]
    return gain_map, (*lost, *_unlisted(data, found, listed))


def _unlisted(data: bytes, found: Structure, listed: list[tuple[int, int, int]]) -> tuple[str, ...]:
    """The name of what follows the photo, and is no picture of its list and no clip. A clip runs to the file's end."""
    rest = bytearray(data)
    for _, start, end in listed:
        if data.startswith(SOI, start):
            rest[start:end] = bytes(len(rest[start:end]))
    clip = CLIP.search(data, found.end)
    return trailer(bytes(rest[found.end : clip.start() - 4 if clip else None]))


def announcing(packet: bytes | None, gain_map: GainMap, length: int) -> bytes | None:
    """The photo's XMP with the list of its parts that Ultra HDR asks for."""
    if xmp.NAMESPACES["hdrgm"].encode() not in (packet or b"") + (gain_map.xmp or b""):
        return packet
    items = "".join(
        f'<rdf:li rdf:parseType="Resource"><Container:Item Item:Semantic={item} Item:Mime="image/jpeg"/></rdf:li>'
        for item in ('"Primary"', f'"GainMap" Item:Length="{length}"')
    )
    directory = f"<Container:Directory><rdf:Seq>{items}</rdf:Seq></Container:Directory>"
    return xmp.joined(packet, xmp.wrapped(directory, 'hdrgm:Version="1.0"'))


def attached(head: bytes, rest: bytes, gain_map: GainMap, encoded: bytes) -> bytes:
    """The photo, with the list of pictures between its `head` and its `rest`, and the gain map after it."""
    if any(body.startswith(ISO_GAIN_MAP) for _, body in gain_map.segments):
        head += segment(APP2, ISO_GAIN_MAP + bytes(4))
    length = len(head) + LIST_BYTES + len(rest)
    entries = struct.pack(">IIII", PRIMARY << 16, length, 0, 0)
    entries += struct.pack(">IIII", 0, len(encoded), length - len(head) - 4 - len(MPF), 0)
    tags = struct.pack(">HHI4s", 0xB000, 7, 4, b"0100") + struct.pack(">HHII", 0xB001, 4, 1, 2)
    tags += struct.pack(">HHII", PICTURE_LIST_TAG, 7, len(entries), 50)  # the entries follow this directory
    return head + segment(APP2, MPF + b"MM\0*\0\0\0\x08\0\x03" + tags + bytes(4) + entries) + rest + encoded


def _listed(found: Structure, budget: Budget) -> Iterator[tuple[int, int, int]]:
    """The class, the start and the end of each picture after the first."""
    for index in (s for s in found.segments if s.marker == APP2 and s.body.startswith(MPF)):
        with suppress(Exception):
            tags = parsed_exif(index.body[len(MPF) :], budget)
            for kind, length, offset, _ in struct.iter_unpack(f"{tags.endian}IIII", tags[PICTURE_LIST_TAG][16:]):
                start = index.start + len(MPF) + offset
                yield kind >> 16 & 0xFF, start, start + length


def _gain_map(data: bytes, orientation: int, photo_size: tuple[int, int], budget: Budget) -> GainMap:
    found = structure(data, budget)
    if max(found.size()) > 2 * max(photo_size):
        raise ValueError("it is far larger than its photo")
    check_size(*found.size())
    packet, _ = whole_packet(found, budget)
    segments = tuple((APP2, body) for body in found.bodies(APP2) if body.startswith((ISO_GAIN_MAP, ICC)))
    apple = b"ns.apple.com/HDRGainMap" in (packet or b"") or b"aux:hdrgainmap" in (packet or b"")
    return GainMap(
        displayed(decoded(data, found, None, []), orientation), packet and xmp.upright(packet), segments, apple
    )
