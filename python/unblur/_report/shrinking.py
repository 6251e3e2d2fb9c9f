"""Making the pictures in a piece of HTML smaller, so that a large batch's report can still be opened and sent."""

import base64
import io
import re

from PIL import Image

from .pictures import data_uri, in_srgb, within

# Smaller pictures than this, such as most kernels, are left as they are.
PICTURE = re.compile(r"data:image/\w+;base64,([\w+/=]{4000,})")
# The longest side and WebP's quality, in the order tried. Crops are small, so they only lose quality, and late.
STEPS = ((1280, 82), (1024, 80), (800, 78), (640, 72), (540, 65), (460, 60), (400, 55), (320, 50), (160, 30))


def shrunk(html: str, most_bytes: int) -> str:
    if len(html) <= most_bytes:
        return html
    parts = PICTURE.split(html)
    opened = (Image.open(io.BytesIO(base64.b64decode(text))) for text in parts[1::2])
    pictures = [in_srgb(picture, picture.info.get("icc_profile")) for picture in opened]
    for side, quality in STEPS:
        parts[1::2] = [data_uri(within(picture, side), "webp", quality=quality, method=2) for picture in pictures]
        if sum(map(len, parts)) <= most_bytes:
            break
    return "".join(parts)
