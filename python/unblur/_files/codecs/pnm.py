"""PGM and PPM, as text or binary. Pillow would cut 16-bit colour to 8 bits."""

import math
import re
from typing import BinaryIO

import numpy as np

from ..budget import Budget
from ..captions import COMMENT
from ..disk import Unusable
from ..formats import PGM, PPM
from ..metadata import Metadata, Source
from ..pixels import ENDS_EARLY, Pixels, check_size, is_colour, rescaled
from ..unknown import trailer

REMARK = re.compile(rb"#[^\r\n]*+")
HEADER = re.compile(rb"P([2356])" + (rb"(?:\s++|%s)++(\d{1,10})" % REMARK.pattern) * 3 + rb"\s")


def open_photo(stream: BinaryIO) -> Source:
    data = stream.read()
    header = HEADER.match(data)
    variant, columns, rows, white = map(int, header.groups()) if header else (0, 0, 0, 0)
    if not (header and rows and columns and 0 < white < 65536):
        raise Unusable("the file is damaged or truncated (its header lacks a size or a white level)")
    check_size(rows, columns)
    shape = (rows, columns, 3) if variant in (3, 6) else (rows, columns)
    count, dtype, start = math.prod(shape), np.dtype(">u2" if white > 255 else "u1"), header.end()
    if len(data) - start < count * (dtype.itemsize if variant > 3 else 1):
        raise Unusable(ENDS_EARLY)
    if variant > 3 and HEADER.search(data[start + count * dtype.itemsize :][:64]):
        raise Unusable("it holds several pictures, and only single ones are supported; save each as its own file")

    def decode() -> Pixels:
        if variant > 3:
            values = np.frombuffer(data, dtype, count, start)
        else:
            words = REMARK.sub(b" ", data[start:]).split(maxsplit=count)[:count]
            values = np.fromiter(map(int, words), np.uint16, len(words))
        return rescaled(values.reshape(shape), white)

    Budget().spend(start, header[0].count(b"\n") + header[0].count(b"\r"))
    texts = tuple((COMMENT, remark[1:].strip()) for remark in REMARK.findall(header[0]))
    lost = trailer(data[start + count * dtype.itemsize :]) if variant > 3 else ()
    kind, metadata = PPM if len(shape) == 3 else PGM, Metadata(size=(rows, columns), texts=texts, lost=lost)
    return Source(kind, metadata, decode, channels=math.prod(shape[2:]), sample_bytes=dtype.itemsize)


def encode(stream: BinaryIO, image: Pixels, metadata: Metadata, quality: None) -> None:
    stream.write(b"P6\n" if is_colour(image) else b"P5\n")
    stream.writelines(b"# %s\n" % line for _, text in metadata.texts for line in text.splitlines())
    stream.write(b"%d %d\n%d\n" % (image.shape[1], image.shape[0], np.iinfo(image.dtype).max))
    stream.write(image.astype(image.dtype.newbyteorder(">")).tobytes())
