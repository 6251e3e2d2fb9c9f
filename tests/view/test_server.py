"""The page's server, without a browser."""

import socket
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import numpy as np
import pytest
import unblur
from PIL import Image
from skimage import data
from unblur import metrics
from unblur._cli import main
from unblur._view.access import LIFE, Access


def sent(server, start, headers=""):
    """A connection on which the head of a request has gone out."""
    link = socket.create_connection((server.parts.hostname, server.parts.port))
    link.sendall(f"{start}{server.parts.query} HTTP/1.1\r\nHost: 127.0.0.1\r\n{headers}\r\n".encode())
    return link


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


def test_the_browser_is_given_a_private_file_and_no_token(serve):
    server = serve("a.jpg")
    path = Path(url2pathname(urlsplit(server.argument).path))
    assert server.parts.query.removeprefix("token=") not in server.argument
    assert server.address in path.read_text()
    assert sys.platform == "win32" or not path.parent.stat().st_mode & 0o077


def test_a_token_lapses_after_its_first_use_and_the_key_does_not(monkeypatch):
    printed, now = [], [0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    access = Access(80, printed.append)
    token = access.address.partition("=")[2]
    for now[0] in (1000, 1000 + LIFE - 1):
        assert access.opens(token)
    now[0] += 2
    assert [access.admits(token), access.opens(token), access.opens(token), access.opens("")] == [False] * 4
    assert access.admits(access.key)
    assert [access.opens(address.partition("=")[2]) for address in printed] == [True]


def test_bad_requests_are_refused_and_it_goes_on(serve):
    server, window = serve("a.jpg"), "top=0&left=0&rows=9&columns=9"
    for path in ("/1/thumbnail", "/-1/state", "/a.jpg", "/0/../a.jpg", "/page/main.js", f"/{'9' * 5000}/state"):
        assert server.ask(path)[0] == 404
    for query in (f"{window}&step=0", f"{window}&step=99", "top=x", window, f"{window}&step=1&blur=99&strength=1"):
        assert server.ask(f"/0/picture?{query}")[0] == 400
    for body in ("[]", "{", "[" * 9000, {"tool": "saw"}, {"tool": "lamp", "points": [[0, None]]}, {"tool": "disk"}):
        assert server.ask("/0/search", body)[0] == 400
    for path, body in (
        ("search", {"tool": "lamp", "points": [[10**400, 1]]}),
        ("save", {"blur": np.inf, "strength": 1}),
    ):
        status, said = server.ask(f"/0/{path}", body)
        assert (status, b"internal" in said) == (400, False)
    sent(server, "POST /0/search?", "Content-Length: 9\r\n").close()
    sent(server, "no request at all\0").close()
    assert server.ask("/0/search", "0" * (2**20 + 1))[0] == 413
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
    restored = server.picture(top=0, left=0, rows=256, columns=352, step=1, blur=state["suggested"], strength=1)
    before, after = (
        metrics.aligned_psnr(image / 255, scene[0]) for image in (unblur.read(tmp_path / "a.jpg"), restored)
    )
    assert after > before + 3


def test_a_part_looks_as_it_does_in_the_whole(tmp_path, serve):
    Image.fromarray(np.tile(unblur.read(tmp_path / "a.jpg"), (1, 2, 1))).save(tmp_path / "b.jpg", quality=95)
    server, attempt = serve("b.jpg", "--kernel", "line:15,0"), {"blur": 0, "strength": 1}
    server.finished("open")
    whole = server.picture(top=0, left=0, rows=256, columns=704, step=1, **attempt)
    part = server.picture(top=90, left=100, rows=80, columns=120, step=1, **attempt)
    assert np.abs(part - whole[90:170, 100:220].astype(int)).mean() < 1.5
    small = server.picture(top=0, left=0, rows=128, columns=352, step=2, **attempt)
    before = server.picture(top=0, left=0, rows=128, columns=352, step=2)
    errors = [np.abs(image - np.asarray(Image.fromarray(whole).reduce(2), int)).mean() for image in (small, before)]
    assert errors[0] < 0.5 * errors[1]


def test_a_tab_gives_up_only_its_own_search(tmp_path, serve, scene):
    for name in ("b.jpg", "c.jpg", "hold"):
        (tmp_path / name).write_bytes(scene[1])
    server = serve("a.jpg", "b.jpg", "c.jpg")
    for photo, tab in enumerate(("one", "two", "two")):
        server.ask(f"/{photo}/open", {"tab": tab})
    tasks = server.state()["tasks"]
    assert [task["photo"] for task in tasks] == [0, 2]
    server.ask("/2/cancel", {"task": tasks[1]["number"]})
    assert [task["photo"] for task in server.state()["tasks"]] == [0]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such signal")
def test_ctrl_c_ends_it_quietly_in_the_middle_of_a_search_a_preview_and_a_request(tmp_path, serve):
    unblur.write(tmp_path / "large.bmp", np.tile(unblur.read(tmp_path / "a.jpg"), (6, 6, 1)))
    server = serve("large.bmp", "--kernel", "line:15,0", "--gamma", "srgb", "--threads", "1")
    server.finished("open")
    server.ask("/0/search", {"tool": "harder"})
    preview = sent(server, "GET /0/picture?top=0&left=0&rows=1536&columns=2112&step=1&blur=0&strength=1&")
    with preview, sent(server, "POST /0/search?", "Content-Length: 9\r\n"):
        assert server.state()["tasks"]
        assert len(server.stop().splitlines()) == 1
    assert server.process.returncode == 0
    assert not list(server.temporary.iterdir())


@pytest.mark.parametrize("flags", [(), ("--method", "l0"), ("--region", "0,0,200,300")])
def test_the_winner_is_saved_as_the_command_saves_it(tmp_path, serve, flags):
    flags = ("--quality", "fast", "--format", "png", *flags)
    server = serve("a.jpg", *flags)
    attempt = {"blur": server.finished("open")["suggested"], "strength": 1}
    shown = server.picture(top=0, left=0, rows=256, columns=352, step=1, **attempt)
    server.finished("save", attempt)
    assert main([str(tmp_path / "a.jpg"), *flags, "-o", str(tmp_path / "command.png")]) == 0
    assert (tmp_path / "a-unblurred.png").read_bytes() == (tmp_path / "command.png").read_bytes()
    np.testing.assert_array_equal(shown, Image.open(tmp_path / "command.png"))


def test_a_part_of_a_candidate_looks_as_it_will_be_saved(tmp_path, serve):
    light = unblur.simulate.blur((data.coffee()[:256] / 255) ** 2.2, unblur.simulate.shake_kernel(15, seed=1))
    unblur.write(tmp_path / "b.jpg", np.uint8(light.clip(0, 1) ** (1 / 2.2) * 255))
    server = serve("b.jpg")
    attempt = {"blur": server.finished("open")["suggested"], "strength": 1}
    whole = server.picture(top=0, left=0, rows=256, columns=600, step=1, **attempt)
    part = server.picture(top=90, left=100, rows=80, columns=120, step=1, **attempt)
    assert np.abs(part - whole[90:170, 100:220].astype(int)).mean() < 1
    assert server.picture(top=0, left=0, rows=128, columns=300, step=2, **attempt).shape == (128, 300, 3)
