import http.client
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image
from skimage import data
from unblur import kernels, simulate

BLUR = kernels.line(15, 0)
LAMP = (40, 300)  # its row and its column


@pytest.fixture(scope="session")
def scene():
    """A sharp picture, and the JPEG of it under `BLUR`. It has one lamp, on a dark ground."""
    light = (data.astronaut()[:256, 64:416] / 255) ** 2.2
    light[10:70, 260:340] = 0.01
    light[LAMP] = 9
    Image.fromarray(np.uint8(np.rint(simulate.blur(light, BLUR).clip(0, 1) ** (1 / 2.2) * 255))).save(
        stream := io.BytesIO(), "JPEG", quality=95, comment="a caption"
    )
    return light.clip(0, 1) ** (1 / 2.2), stream.getvalue()


class Server:
    def __init__(self, folder, words):
        quiet = {
            name: value for name, value in os.environ.items() if name not in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
        }
        command = [sys.executable, "-m", "unblur", "--view", *words]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.process = subprocess.Popen(command, cwd=folder, env=quiet, text=True, **pipes)
        self.address = self.process.stdout.readline().strip()
        self.parts = urlsplit(self.address)

    def ask(self, path, body=None, *, query=None, headers=None):
        """The status and the body of the answer."""
        connection = http.client.HTTPConnection(self.parts.netloc, timeout=60)
        query = self.parts.query if query is None else query
        body = json.dumps(body) if isinstance(body, dict) else body
        connection.request(
            "POST" if body else "GET", f"{path}{'&' if '?' in path else '?'}{query}", body, headers or {}
        )
        response = connection.getresponse()
        return response.status, response.read()

    def finished(self, action, body=None):
        """The state of the first photo, once the action is done."""
        assert self.ask(f"/0/{action}", body or {})[0] == 204
        while (state := json.loads(self.ask("/0/state")[1]))["tasks"]:
            time.sleep(0.05)
        return state["photo"]

    def stop(self):
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGTERM if sys.platform == "win32" else signal.SIGINT)
        return self.process.communicate(timeout=60)[1]


@pytest.fixture
def serve(tmp_path, scene):
    """Starts the command in a folder that holds `a.jpg`."""
    pytest.importorskip("uvicorn")
    (tmp_path / "a.jpg").write_bytes(scene[1])
    servers = []
    yield lambda *words: servers.append(Server(tmp_path, words)) or servers[-1]
    for server in servers:
        assert "Traceback" not in server.stop()


@pytest.fixture(scope="session")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    playwright.expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser, serve):
    """Opens the page of a new server. No script may fail, and nothing may be asked of another host."""
    context, errors, hosts = browser.new_context(viewport={"width": 1100, "height": 720}), [], set()

    def call(*words):
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda line: "Security Policy" in line.text and errors.append(line.text))
        page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        page.goto(serve(*words).address)
        return page

    yield call
    context.close()
    assert (errors, hosts - {None}) == ([], {"127.0.0.1"})
