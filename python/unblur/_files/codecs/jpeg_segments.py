"""The structure of a JPEG: its segments, where its pixels end, and whether they are all there."""

import math
import re
import struct
from dataclasses import dataclass, field

from ..budget import Budget
from ..disk import Unusable

APP0, APP1, APP2, APP11, APP13, APP14, COM = 0xE0, 0xE1, 0xE2, 0xEB, 0xED, 0xEE, 0xFE
SOI, EOI, SOS, DRI = 0xD8, 0xD9, 0xDA, 0xDD
FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
PROGRESSIVE = (0xC2, 0xCA)
ARITHMETIC = range(0xC9, 0xD0)
LONGEST_BODY = 65_533
ICC = b"ICC_PROFILE\0"
# Each scan is a pass over the whole picture, however short it is. Encoders make about ten.
MOST_SCANS = 500
# In a scan, FF 00 is a byte of data, and FF D0 to FF D7 restart the coder.
MARKER = re.compile(rb"\xff[^\0\xd0-\xd7\xff]")
RESTART = re.compile(rb"\xff[\xd0-\xd7]")


@dataclass(frozen=True)
class Segment:
    marker: int
    body: bytes
    start: int
    """Where the body is in the file."""


@dataclass
class Structure:
    segments: list[Segment] = field(default_factory=list)
    frame: Segment = Segment(0, b"", 0)
    scan_ends: list[int] = field(default_factory=list)
    end: int = 0
    """Where the last scan ends, or the end marker after it."""
    closed: bool = False
    """Whether there is an end marker."""
    all_scans: bool = False
    """Whether every scan that the frame needs has begun."""
    restarted_share: float = 1
    """The share of its blocks that a scan can hold, by the count of its restart markers: the least of any."""

    def bodies(self, marker: int, prefix: bytes = b"") -> list[bytes]:
        return [s.body.removeprefix(prefix) for s in self.segments if s.marker == marker and s.body.startswith(prefix)]

    def pixel_bytes(self) -> int:
        return self.end - sum(len(segment.body) for segment in self.segments if segment.marker >= APP0)

    def size(self) -> tuple[int, int]:
        rows, columns = struct.unpack_from(">HH", self.frame.body, 1)
        return rows, columns

    def is_huffman(self) -> bool:
        return self.frame.marker not in ARITHMETIC

    def block_size(self, components: bytes = b"") -> tuple[float, float]:
        """The rows and columns of a coding unit in a scan of these components, or of all (ITU-T T.81, A.2)."""
        body = self.frame.body
        sampling = {component: divmod(factors, 16) for component, factors in zip(body[6::3], body[7::3], strict=True)}
        components = components or body[6::3]
        across, down = sampling[components[0]] if len(components) == 1 else (1, 1)
        widest, tallest = map(max, zip(*sampling.values(), strict=True))
        return 8 * tallest / down, 8 * widest / across

    def blocks(self, components: bytes = b"") -> int:
        sides = zip(self.size(), self.block_size(components), strict=True)
        return math.prod(math.ceil(side / block) for side, block in sides)

    def without_metadata(self, data: bytes) -> list[bytes]:
        """What a decoder needs, cut after each scan. JFIF's and Adobe's segments say how the colours are coded."""
        scans, pending, ends = [], [data[:2]], iter(self.scan_ends)
        for part in self.segments:
            if part.marker == SOS:
                scans.append(b"".join([*pending, data[part.start - 4 : next(ends)]]))
                pending = []
            elif part.marker < APP0 or (part.marker in (APP0, APP14) and part.body.startswith((b"JFIF", b"Adobe"))):
                pending.append(segment(part.marker, part.body))
        return scans


def segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def pieces(data: bytes, room: int) -> list[bytes]:
    return [data[start : start + room] for start in range(0, len(data), room)]


def structure(data: bytes, budget: Budget) -> Structure:
    found, position, interval = Structure(), 2, 0
    wanted: set[tuple[int, int]] = set()  # the components and coefficients whose last bit is still to come
    while match := MARKER.search(data, position):
        marker, start = data[match.end() - 1], match.end() + 2
        if marker == EOI:
            found.end, found.closed = match.end(), True
            break
        position = start + max(int.from_bytes(data[start - 2 : start]) - 2, 0)
        if marker < 0xC0 or marker == SOI or position > len(data):
            break
        body = data[start:position]
        budget.spend(len(body))
        found.segments.append(Segment(marker, body, start))
        if marker in FRAMES and not found.frame.marker:
            found.frame = found.segments[-1]
            wanted = {(component, index) for component in body[6::3][:4] for index in range(64)}
        elif marker == DRI:
            interval = int.from_bytes(body[:2])
        elif marker == SOS:
            components = body[1:-3:2][:4]
            first, last, bits = body[-3:] if found.frame.marker in PROGRESSIVE else (0, 63, 0)
            if bits % 16 == 0:
                wanted -= {(component, index) for component in components for index in range(first, last + 1)}
            after = MARKER.search(data, position)
            found.end = after.start() if after else len(data)
            found.scan_ends.append(found.end)
            if len(found.scan_ends) > MOST_SCANS:
                raise Unusable(f"it has more than {MOST_SCANS} scans, which would take too long to decode")
            if interval:
                restarts = sum(1 for _ in RESTART.finditer(data, position, found.end))
                share = (restarts + 1) * interval / max(found.blocks(components), 1)
                found.restarted_share = min(found.restarted_share, share)
            found.all_scans = not wanted
            if found.all_scans and not (after and data[after.end() - 1] == EOI):  # what follows may be anything
                break
            position = found.end
    if not found.scan_ends:
        raise Unusable("the file is damaged or truncated (it ends before its pixels begin)")
    return found
