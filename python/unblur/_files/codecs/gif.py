"""Still GIF. It is only read: 256 colours cannot hold a restored photo."""

from typing import BinaryIO

from PIL import GifImagePlugin

from ..captions import COMMENT
from ..formats import GIF
from ..metadata import Source
from ..pixels import check_single
from .pillow import source_of


def open_photo(stream: BinaryIO) -> Source:
    picture = GifImagePlugin.GifImageFile(stream)
    check_single(picture.n_frames, "frames of an animation")
    comment = picture.info.get("comment")
    return source_of(picture, GIF, texts=((COMMENT, comment),) if comment else ())
