"""Starting the page's server, and stopping it."""

import argparse
import os
import secrets
import socket
import sys
import threading
import webbrowser
from collections.abc import Mapping
from contextlib import closing, suppress
from typing import Any

from .._cli.console import complain, say
from .._files.extras import imported
from .._kernel import Kernel
from .saving import Saver
from .session import Session

LIBRARIES = ("uvicorn", "starlette")


class View:
    def __init__(self, arguments: argparse.Namespace, options: Mapping[str, Any], kernel: Kernel | None) -> None:
        self.uvicorn, _ = (imported(name, package="starlette uvicorn", purpose="--view") for name in LIBRARIES)
        self.session = Session(Saver(arguments), options, kernel)

    def everything(self) -> bool:
        from .server import application

        token = secrets.token_urlsafe(24)
        config = self.uvicorn.Config(
            application(self.session, token),
            log_level="error",
            ws="none",
            lifespan="off",
            proxy_headers=False,
            timeout_graceful_shutdown=1,
        )
        with socket.create_server(("127.0.0.1", 0)) as listener, closing(self.session), suppress(KeyboardInterrupt):
            self.session.start()
            address = f"http://127.0.0.1:{listener.getsockname()[1]}/?token={token}"
            say(address, sys.stdout)
            complain("the page is at that address until you press Ctrl-C")
            if _has_browser():
                threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
            self.uvicorn.Server(config).run([listener])
        return True


def _has_browser() -> bool:
    """Without a screen, Python would start a text browser in this terminal."""
    return sys.platform in ("win32", "darwin") or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
