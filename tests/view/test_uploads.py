"""Photos that are dropped on the page."""

import sys

import pytest
from unblur._cli import main
from unblur._view import uploads


@pytest.mark.skipif(sys.platform == "win32", reason="it has no modes, and no signal that lets the command tidy up")
@pytest.mark.parametrize("stop", ["interrupt", "terminate"])
def test_they_stay_in_a_private_folder_that_is_removed(tmp_path, serve, scene, stop):
    server = serve("--kernel", "disk:2", "--quality", "fast", "--format", "png")
    for name in ("../../../../b.jpg", "..", "é" * 300 + ".jpg"):
        photo = server.upload(name, scene[1])
    server.finished("open", photo=photo)
    saved = server.finished("save", {"blur": 0, "strength": 1}, photo)["saved"]
    assert saved == {"photo": "é" * 98 + "-unblurred.png", "command": None}
    assert server.ask(f"/{photo}/result")[1].startswith(b"\x89PNG")
    assert server.ask("/0/result")[0] == 404
    copies = list(server.temporary.glob("*/*/*"))
    assert len(copies) == 4
    assert not any(path.parents[1].stat().st_mode & 0o077 for path in copies)
    server.interrupt() if stop == "interrupt" else server.process.terminate()
    server.ended()
    assert sorted(path.name for path in tmp_path.rglob("*")) == [".temporary", "a.jpg"]


def test_one_that_is_too_large_is_refused_before_it_is_sent(serve):
    server = serve()
    status, said = server.ask("/upload?name=a.tif", b"x", headers={"Content-Length": uploads.MOST_EACH + 1})
    assert (status, b"up to 500 MB" in said) == (413, True)
    assert server.ask("/upload?name=a.tif", iter([b"of no declared size"]))[0] == 411
    assert server.ask("/upload", b"no name")[0] == 400
    assert server.ask("/0/state")[0] == 404


def test_all_together_have_a_limit_too(monkeypatch):
    monkeypatch.setattr(uploads, "MOST_IN_ALL", 2 * uploads.MEGABYTE)
    with pytest.raises(ValueError, match="2 MB of photos in all"):
        uploads.Uploads().check(3 * uploads.MEGABYTE)


@pytest.mark.parametrize(("words", "advice"), [([], "give a photo"), (["--view", "-o", "out/"], "are downloaded")])
def test_no_photo_is_bad_usage_otherwise(words, advice, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(words)
    assert advice in capsys.readouterr().err
