"""Names for the parts of a file that we do not know. They may hold anything, such as a thermal camera's temperatures.

They are never copied: they may point into the file that they came from, or describe the blurred pixels.
"""

import re
from collections.abc import Iterable

TRAILER = "the data after the picture"
# The start of a part often says whose it is.
LABEL = re.compile(rb"[!-~][ -~]{2,39}")


def is_blank(data: bytes) -> bool:
    """Programs pad with these, to leave room or to round a length."""
    return not data.strip(b"\0\xff \t\r\n")


def named(part: str, starts: Iterable[bytes]) -> tuple[str, ...]:
    labels = (match[0].decode("ascii").strip() if (match := LABEL.match(start)) else "" for start in starts)
    return tuple(f'the {part} "{label}"' if label else f"an unnamed {part}" for label in dict.fromkeys(labels))


def trailer(rest: bytes) -> tuple[str, ...]:
    return () if is_blank(rest) else (TRAILER,)
