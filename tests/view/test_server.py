"""The page's server, without a browser."""

import io
import json
import shlex
import sys

import numpy as np
import pytest
import unblur
from PIL import Image
from unblur import metrics
from unblur._cli import main


def picture(server, **values):
    status, body = server.ask("/0/picture?" + "&".join(f"{name}={value}" for name, value in values.items()))
    assert status == 200, body
    return np.asarray(Image.open(io.BytesIO(body)))


def test_it_serves_only_this_machine_and_only_with_the_token(serve):
    server = serve("a.jpg")
    assert server.parts.hostname == "127.0.0.1"
    for path in ("/", "/0/state", "/0/thumbnail"):
        assert server.ask(path)[0] == 200
        assert [
            server.ask(path, query=query)[0] for query in ("", "token=", "token=%C3%A9", server.parts.query[:-1])
        ] == [403] * 4
        assert server.ask(path, headers={"Host": f"example.org:{server.parts.port}"})[0] == 403
    assert server.parts.query != serve("a.jpg").parts.query


def test_bad_requests_are_refused_and_it_goes_on(serve):
    server, window = serve("a.jpg"), "top=0&left=0&rows=9&columns=9"
    for path in ("/1/thumbnail", "/-1/state", "/a.jpg", "/0/../a.jpg", "/page/main.js"):
        assert server.ask(path)[0] == 404
    for query in (f"{window}&step=0", f"{window}&step=99", "top=x", window, f"{window}&step=1&blur=99&strength=1"):
        assert server.ask(f"/0/picture?{query}")[0] == 400
    for body in ("[]", "{", "[" * 9000, {"tool": "saw"}, {"tool": "lamp", "points": [[0, None]]}, {"tool": "disk"}):
        assert server.ask("/0/search", body)[0] == 400
    assert server.ask("/0/search", "0" * 70_000)[0] == 413
    assert "at least 32 pixels" in server.finished("search", {"tool": "region", "points": [[0, 0], [9, 9]]})["message"]


@pytest.mark.parametrize(
    "gesture",
    [
        {"tool": "lamp", "points": [[302, 41]]},
        {"tool": "streak", "points": [[293, 41], [300, 40], [308, 40]]},
        {"tool": "region", "points": [[250, 250], [20, 10]]},
    ],
    ids=lambda gesture: gesture["tool"],
)
def test_a_gesture_finds_the_blur(tmp_path, serve, scene, gesture):
    server = serve("a.jpg")
    state = server.finished("search", gesture)
    restored = picture(server, top=0, left=0, rows=256, columns=352, step=1, blur=state["suggested"], strength=1)
    before, after = (
        metrics.aligned_psnr(image / 255, scene[0]) for image in (unblur.read(tmp_path / "a.jpg"), restored)
    )
    assert after > before + 3


def test_a_part_looks_as_it_does_in_the_whole(tmp_path, serve):
    Image.fromarray(np.tile(unblur.read(tmp_path / "a.jpg"), (1, 2, 1))).save(tmp_path / "b.jpg", quality=95)
    server, attempt = serve("b.jpg", "--kernel", "line:15,0"), {"blur": 0, "strength": 1}
    server.finished("open")
    whole = picture(server, top=0, left=0, rows=256, columns=704, step=1, **attempt)
    part = picture(server, top=90, left=100, rows=80, columns=120, step=1, **attempt)
    assert np.abs(part - whole[90:170, 100:220].astype(int)).mean() < 1.5
    small = picture(server, top=0, left=0, rows=128, columns=352, step=2, **attempt)
    before = picture(server, top=0, left=0, rows=128, columns=352, step=2)
    errors = [np.abs(image - np.asarray(Image.fromarray(whole).reduce(2), int)).mean() for image in (small, before)]
    assert errors[0] < 0.5 * errors[1]


@pytest.mark.skipif(sys.platform == "win32", reason="its quoting is another")
def test_what_is_saved_is_what_the_command_gives(tmp_path, serve, scene, monkeypatch):
    server = serve("a.jpg", "--quality", "fast", "--no-saturation")
    attempt = {"blur": server.finished("open")["suggested"], "strength": 1.5}
    command, saved = server.finished("save", attempt)["saved"]["command"], (tmp_path / "a-unblurred.jpg").read_bytes()
    assert b"a caption" in saved
    assert server.ask("/0/save", attempt)[0] == 409
    (tmp_path / "a-unblurred.jpg").unlink()
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(command)[1:]) == 0
    assert (tmp_path / "a-unblurred.jpg").read_bytes() == saved


def test_it_never_saves_over_its_input(tmp_path, serve, scene):
    server = serve("a.jpg", "-o", "a.jpg", "--force", "--kernel", "disk:2")
    server.finished("open")
    status, body = server.ask("/0/save", {"blur": 0, "strength": 1, "replace": True})
    assert (status, b"never overwritten" in body) == (400, True)
    assert (tmp_path / "a.jpg").read_bytes() == scene[1]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signal")
def test_ctrl_c_ends_it_in_the_middle_of_a_search(serve):
    server = serve("a.jpg")
    server.ask("/0/search", {"tool": "harder"})
    assert json.loads(server.ask("/0/state")[1])["tasks"]
    server.stop()
    assert server.process.returncode == 0
