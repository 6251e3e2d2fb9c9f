import http.client
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from urllib.parse import quote, urlsplit

import numpy as np
import pytest
from PIL import Image
from skimage import data
from unblur import kernels, simulate

BLUR = kernels.line(15, 0)
LAMP = (40, 300)  # its row and its column
DEVICES = {
    "laptop": {"viewport": {"width": 1366, "height": 768}},
    "phone": {"viewport": {"width": 390, "height": 700}, "has_touch": True, "is_mobile": True},
}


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


# The command, which on any system prints what it would give a browser. Its work is held up while a file `hold` exists.
COMMAND = """
import os, sys, time, webbrowser
import unblur._cli, unblur._view.worker
def progress(task, fraction, stage, real=unblur._view.worker.Task.progress):
    while fraction and os.path.exists("hold") and not task.is_cancelled:
        time.sleep(0.01)
    real(task, fraction, stage)
unblur._view.worker.Task.progress = progress
webbrowser.open = lambda address: print(address, flush=True)
sys.exit(unblur._cli.main())
"""


class Server:
    def __init__(self, folder, words):
        self.temporary = folder / ".temporary"
        self.temporary.mkdir(exist_ok=True)
        environment = os.environ | {"BROWSER": "none", "HOME": str(self.temporary), "TMPDIR": str(self.temporary)}
        command = [sys.executable, "-c", COMMAND, "--view", *words]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.process = subprocess.Popen(command, cwd=folder, env=environment, text=True, **pipes)
        self.address, self.argument = (self.process.stdout.readline().strip() for _ in range(2))
        self.parts, self.said = urlsplit(self.address), None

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

    def state(self, photo=0, until=lambda state: True):
        while not until(state := json.loads(self.ask(f"/{photo}/state")[1])):
            time.sleep(0.02)
        return state

    def picture(self, **values):
        status, body = self.ask("/0/picture?" + "&".join(f"{name}={value}" for name, value in values.items()))
        assert status == 200, body
        return np.asarray(Image.open(io.BytesIO(body)))

    def upload(self, name, content):
        status, said = self.ask(f"/upload?name={quote(name)}", content)
        assert status == 200, said
        return json.loads(said)["photo"]

    def settled(self, photo=0):
        return self.state(photo, until=lambda state: not state["tasks"])["photo"]

    def finished(self, action, body=None, photo=0):
        """The state of the photo, once the action is done."""
        status, said = self.ask(f"/{photo}/{action}", body or {})
        assert status == 204, said
        return self.settled(photo)

    def interrupt(self):
        self.process.send_signal(signal.SIGTERM if sys.platform == "win32" else signal.SIGINT)

    def ended(self):
        """What it said on stderr."""
        if self.said is None:
            self.said = self.process.communicate(timeout=60)[1]
        return self.said

    def stop(self):
        self.interrupt()
        return self.ended()


@pytest.fixture
def serve(tmp_path, scene):
    """Starts the command in a folder that holds `a.jpg`."""
    pytest.importorskip("uvicorn")
    (tmp_path / "a.jpg").write_bytes(scene[1])
    servers = []
    yield lambda *words: servers.append(Server(tmp_path, words)) or servers[-1]
    (tmp_path / "hold").unlink(missing_ok=True)
    for said in [server.stop() for server in servers]:
        assert not any(word in said for word in ("Traceback", "ERROR", "internal error")), said


@pytest.fixture(scope="session")
def launch():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    playwright.expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        yield lambda *flags: driver.chromium.launch(executable_path=program, args=flags)


@pytest.fixture(scope="session")
def browser(launch):
    return launch()


@pytest.fixture(params=DEVICES)
def device(request):
    return DEVICES[request.param]


@pytest.fixture
def visit(browser, serve):
    """Opens the page of a new server. No script may fail, and nothing may be asked of another host."""
    contexts, errors, hosts = [], [], set()

    def call(*words, browser=browser, **device):
        contexts.append(browser.new_context(**{"viewport": {"width": 1100, "height": 720}} | device))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda line: "Security Policy" in line.text and errors.append(line.text))
        page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        page.server = serve(*words)
        page.goto(page.server.address)
        return page

    yield call
    for context in contexts:
        context.close()
    assert (errors, hosts - {None}) == ([], {"127.0.0.1"})
