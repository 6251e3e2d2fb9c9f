"""How much a file may ask for besides its pixels. A small file can unpack to gigabytes, or have millions of parts."""

import zlib

from .._limits import MAX_METADATA_BYTES, MAX_METADATA_PARTS, MAX_NESTING
from .disk import Unusable


class OverBudget(Unusable):
    """Unlike damage to the metadata, which is passed over, this refuses the file."""

    def __init__(self, excess: str) -> None:
        super().__init__(f"its metadata {excess}; remove it, for instance with `exiftool -all=`")


class Budget:
    """One for each file that is opened. A part is a segment, a box, a tag, a number in a tag, or a node of XML."""

    def __init__(self) -> None:
        self.bytes, self.parts = MAX_METADATA_BYTES, MAX_METADATA_PARTS

    def spend(self, size: int = 0, parts: int = 1) -> None:
        self.bytes -= size
        self.parts -= parts
        if self.bytes < 0:
            raise OverBudget(f"is larger than {MAX_METADATA_BYTES >> 20} MB")
        if self.parts < 0:
            raise OverBudget(f"has more than {MAX_METADATA_PARTS:,} parts")

    def inflated(self, packed: bytes) -> bytes:
        stream = zlib.decompressobj()
        pieces = []
        while not stream.eof:  # in pieces, so that a stream that turns out to be damaged is charged too
            pieces.append(stream.decompress(packed, max(len(packed), 2**20)))
            self.spend(len(pieces[-1]))
            packed = stream.unconsumed_tail
            if not (pieces[-1] or stream.eof):
                raise zlib.error("the stream ends too soon")
        return b"".join(pieces)


def check_nesting(depth: int) -> None:
    if depth > MAX_NESTING:
        raise OverBudget(f"is nested more than {MAX_NESTING} deep")
