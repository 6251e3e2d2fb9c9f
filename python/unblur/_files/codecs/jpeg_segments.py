"""The structure of a JPEG: its segments, where its pixels end, and whether they are all there."""

import math
import re
import struct
from dataclasses import dataclass, field

APP0, APP1, APP2, APP13, COM = 0xE0, 0xE1, 0xE2, 0xED, 0xFE
SOI, EOI, SOS, DRI = 0xD8, 0xD9, 0xDA, 0xDD
FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
PROGRESSIVE = (0xC2, 0xCA)
LONGEST_BODY = 65_533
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
    end: int = 0
    """Where the last scan ends, or the end marker after it."""
    closed: bool = False
    """Whether there is an end marker."""
    all_scans: bool = False
    """Whether every scan that the frame needs has begun, and the last one has all its restart markers."""

    def bodies(self, marker: int, prefix: bytes = b"") -> list[bytes]:
        return [s.body.removeprefix(prefix) for s in self.segments if s.marker == marker and s.body.startswith(prefix)]

    def pixel_bytes(self) -> int:
        return self.end - sum(len(segment.body) for segment in self.segments if segment.marker >= APP0)


def segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def pieces(data: bytes, room: int) -> list[bytes]:
    return [data[start : start + room] for start in range(0, len(data), room)]


def structure(data: bytes) -> Structure:
    found, position = Structure(), 2
    frame, interval = Segment(0, b"", 0), 0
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
        found.segments.append(Segment(marker, body, start))
        if marker in FRAMES:
            frame = found.segments[-1]
            wanted = {(component, index) for component in body[6::3] for index in range(64)}
        elif marker == DRI:
            interval = int.from_bytes(body)
        elif marker == SOS:
            components, (first, last, bits) = body[1:-3:2], body[-3:] if frame.marker in PROGRESSIVE else (0, 63, 0)
            if bits % 16 == 0:
                wanted -= {(component, index) for component in components for index in range(first, last + 1)}
            after = MARKER.search(data, position)
            found.end = after.start() if after else len(data)
            if not wanted and not (after and data[after.end() - 1] == EOI):  # what follows may be anything
                restarts = len(RESTART.findall(data, position, found.end))
                found.all_scans = not interval or (restarts + 1) * interval >= _units(frame.body, components)
                break
            position = found.end
    return found


def _units(frame: bytes, components: bytes) -> int:
    """How many coding units a scan of these components has (ITU-T T.81, A.2)."""
    rows, columns = struct.unpack_from(">HH", frame, 1)
    sampling = {component: divmod(factors, 16) for component, factors in zip(frame[6::3], frame[7::3], strict=True)}
    across, down = sampling[components[0]] if len(components) == 1 else (1, 1)
    widest, tallest = map(max, zip(*sampling.values(), strict=True))
    return int(math.ceil(columns * across / widest / 8) * math.ceil(rows * down / tallest / 8))
