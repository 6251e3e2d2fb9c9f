"""Starting the page's server, and stopping it."""

import argparse
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any

from .._cli.console import complain, say
from .._files.extras import imported
from .._kernel import Kernel
from .access import Access, opened_in_browser
from .session import Session

LIBRARIES = ("uvicorn", "starlette")
POLL = 0.05


class View:
    def __init__(self, arguments: argparse.Namespace, options: Mapping[str, Any], kernel: Kernel | None) -> None:
        self.uvicorn, _ = (imported(name, package="starlette uvicorn", purpose="--view") for name in LIBRARIES)
        self.session = Session(arguments, options, kernel)

    def everything(self) -> bool:
        with _counting_interrupts() as interrupts, closing(self.session):
            self.session.start()
            with self._serving() as server:
                while server.is_alive() and not interrupts:
                    time.sleep(POLL)
            if count := self.session.wind_up():
                complain(f"still saving {count} photo{'s' * (count > 1)}; press Ctrl-C again to give that up")
            while self.session.worker.tasks() and len(interrupts) < 2:
                time.sleep(POLL)
        return not self.session.saves.has_lost_one

    @contextmanager
    def _serving(self) -> Iterator[threading.Thread]:
        """On a thread of its own, where Uvicorn leaves the signals alone."""
        from .server import application

        with socket.create_server(("127.0.0.1", 0)) as listener:
            access = Access(listener.getsockname()[1], lambda address: say(address, sys.stdout))
            # What goes wrong with a request is told to its sender, and not in the terminal.
            config = self.uvicorn.Config(
                application(self.session, access),
                log_level="critical",
                ws="none",
                lifespan="off",
                proxy_headers=False,
                timeout_graceful_shutdown=1,
            )
            server = self.uvicorn.Server(config)
            thread = threading.Thread(target=server.run, args=([listener],), name="unblur-server")
            thread.start()
            try:
                access.announce(access.address)
                complain("the page is at that address until you press Ctrl-C")
                with opened_in_browser(access.address):
                    yield thread
            finally:
                self.session.is_ending = server.should_exit = server.force_exit = True
                thread.join()


@contextmanager
def _counting_interrupts() -> Iterator[list[int]]:
    """Ctrl-C raises nothing, so that it cannot break off the tidying however often it is pressed."""
    received: list[int] = []
    if threading.current_thread() is not threading.main_thread():
        yield received
        return
    earlier = signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    try:
        yield received
    finally:
        signal.signal(signal.SIGINT, earlier)
