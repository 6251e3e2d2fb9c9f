"""Who may use the page. Other users of this machine lack its secrets; other sites also cannot pass for this host."""

import html
import math
import os
import secrets
import sys
import tempfile
import threading
import time
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

# An address works for so many seconds after a browser first opened it.
LIFE = 60


class Access:
    """An address holds a token, which ends up in a browser's history and perhaps in its arguments, and so lapses.

    The page that it opens gets the key, which does not.
    """

    def __init__(self, port: int, announce: Callable[[str], None]) -> None:
        self.port, self.announce = port, announce
        self.key, self._token, self._lapses = secrets.token_urlsafe(24), secrets.token_urlsafe(24), math.inf

    @property
    def address(self) -> str:
        return f"http://127.0.0.1:{self.port}/?token={self._token}"

    def admits(self, secret: str) -> bool:
        return _same(secret, self.key) or (_same(secret, self._token) and time.monotonic() < self._lapses)

    def opens(self, secret: str) -> bool:
        """Whether the page gets the key. A token that has lapsed is replaced, for whoever reads the terminal."""
        if _same(secret, self._token):
            self._lapses = min(self._lapses, time.monotonic() + LIFE)
            if not self.admits(secret):
                self._token, self._lapses = secrets.token_urlsafe(24), math.inf
                self.announce(self.address)
        return self.admits(secret)


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())


@contextmanager
def opened_in_browser(address: str) -> Iterator[None]:
    """Every user can read a browser's arguments. So it is given a file that only this one can, which leads on."""
    if not _has_browser():
        yield
        return
    # A browser that is a snap has a temporary folder of its own, and reads only what is in plain view at home.
    home = os.path.expanduser("~")
    has_snaps = os.path.isdir(os.path.join(home, "snap")) and os.access(home, os.W_OK)
    with tempfile.TemporaryDirectory(prefix="unblur-", dir=home if has_snaps else None) as folder:
        path = Path(folder, "unblur.html")
        path.write_text(f'<!doctype html><meta http-equiv="refresh" content="0;url={html.escape(address)}">')
        threading.Thread(target=webbrowser.open, args=(path.absolute().as_uri(),), daemon=True).start()
        yield


def _has_browser() -> bool:
    """Without a screen, Python would start a text browser in this terminal."""
    return sys.platform in ("win32", "darwin") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
