import json
from types import SimpleNamespace

import numpy as np
import pytest
import unblur
from PIL import Image
from unblur._cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder that holds `k.npy`, a short blur with which a run takes no time."""
    monkeypatch.chdir(tmp_path)
    np.save("k.npy", [[0.5, 0.3, 0.2]])

    def call(*words):
        try:
            status = main(list(words))
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        records = [json.loads(line) for line in out.splitlines()] if "--json" in words else None
        return SimpleNamespace(status=status, out=out, err=err, records=records)

    return call


@pytest.fixture
def photo(tmp_path):
    """Writes a small photo of coloured squares, and returns its path."""

    def make(name, **options):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        squares = np.random.default_rng(0).integers(30, 220, (4, 5, 3), np.uint8)
        Image.fromarray(squares.repeat(8, 0).repeat(8, 1)).save(path, **options)
        return path

    return make


@pytest.fixture
def finding(monkeypatch):
    """Fixes what `deblur` finds, to test the command on each kind of result. Returns the options of every call."""

    def fix(kernel, verdict="restored"):
        calls = []

        def deblur(image, **options):
            calls.append(options)
            restored = ~image if verdict == "restored" else image
            return unblur.Result(image=restored, kernel=kernel, noise=0.01, verdict=verdict)

        monkeypatch.setattr(unblur, "deblur", deblur)
        return calls

    return fix


@pytest.fixture
def not_found(tmp_path):
    """This system's words for a file that is not there."""
    with pytest.raises(FileNotFoundError) as caught:
        (tmp_path / "not there").stat()
    return caught.value.strerror
