"""A JPEG's pixels, and whether they are all there. Where the data end early, libjpeg paints grey and says nothing."""

import io
import math

import numpy as np
from PIL import Image, JpegImagePlugin

from ..disk import Unusable
from ..pixels import ENDS_EARLY, Pixels
from .jpeg_segments import Structure
from .pillow import pixels_of

CUT_SHORT = "the file ends a few bytes early, so the bottom right corner may be incomplete"
# Some phones leave out the last bytes. So much may be missing beyond the block in which the data end: whichever is more
# of a share of the blocks, and of the blocks that would fill so many bytes.
FORGIVEN_SHARE, FORGIVEN_BYTES = 0.002, 32
# A download that broke off can leave zeros, which decode without complaint. No scan ends in this many of its own.
PADDING = bytes(32)
END = b"\xff\xd9"


def decoded(data: bytes, found: Structure, profile: bytes | None, remarks: list[str]) -> Pixels:
    """`profile` converts CMYK."""
    scans = found.without_metadata(data)
    if not found.closed and scans[-1].endswith(PADDING):
        scans[-1] = scans[-1].rstrip(b"\0")
    blocks = found.blocks()
    length = sum(map(len, scans))
    if not (found.closed or found.all_scans) or (found.is_huffman() and blocks > 8 * length):  # each takes a bit
        raise Unusable(ENDS_EARLY)
    picture = _opened(scans, b"")
    if found.closed and not _ends_in_grey(picture):
        return pixels_of(picture, profile)
    held = min(found.restarted_share, _share_held(scans, found))
    missing = round(blocks * (1 - held))
    if missing - 1 > max(FORGIVEN_SHARE * blocks, FORGIVEN_BYTES * held * blocks / length):
        raise Unusable(ENDS_EARLY)
    remarks += [CUT_SHORT] * (held < 1)
    return pixels_of(picture, profile)


def _opened(scans: list[bytes], filler: bytes) -> Image.Image:
    return JpegImagePlugin.JpegImageFile(io.BytesIO(filler.join([*scans, END])))


def _ends_in_grey(picture: Image.Image) -> bool:
    return bool(np.abs(np.array(picture.getpixel((picture.width - 1, picture.height - 1))) - 127.5).max() < 1)


def _share_held(scans: list[bytes], found: Structure) -> float:
    """Of the blocks. Those are there for which it makes no difference what follows the data."""
    first, second = (np.atleast_3d(np.asarray(_opened(scans, filler * 64))) for filler in (b"\x12", b"\xed"))
    tall, wide = map(round, found.block_size())
    differs = (first != second).any(axis=2)
    if not differs.any():
        return 1
    # Colour is interpolated, which carries a difference one pixel up and to the left.
    differs[tall - 1 : -1 : tall] = differs[:, wide - 1 : -1 : wide] = False
    row = int(differs.any(axis=1).argmax()) // tall if differs.any() else (len(differs) - 1) // tall
    column = int(differs[row * tall :][:tall].any(axis=0).argmax()) // wide
    return (row * math.ceil(found.size()[1] / wide) + column) / found.blocks()
