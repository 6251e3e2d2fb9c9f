"""How many threads the decoders and encoders may use."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .._memory import cores

_limit: ContextVar[int | None] = ContextVar("threads", default=None)


def allowed() -> int:
    return min(_limit.get() or cores(), cores())


@contextmanager
def at_most(count: int | None) -> Iterator[None]:
    token = _limit.set(count)
    try:
        yield
    finally:
        _limit.reset(token)
