"""`--check`, which sorts a folder and writes nothing."""

from pathlib import Path

import pytest
import unblur
from skimage import data
from unblur import kernels, simulate


@pytest.fixture
def folder(run):
    Path("in").mkdir()
    sharp = data.astronaut()[:256, 96:352] / 255
    for name, blur in (("a", kernels.line(9, 20)), ("b", [[1]]), ("c", kernels.line(19, 70))):
        unblur.write(f"in/{name}.png", simulate.add_gaussian_noise(simulate.blur(sharp, blur), 0.004))
    Path("in/d.jpg").touch()


def test_each_photo_gets_a_line_and_the_worst_comes_first(run, folder):
    result = run("--check", "in", "--quality", "fast")
    lines = result.out.splitlines()
    assert result.status == 1
    assert "the file is empty" in result.err
    assert lines[0].startswith(f"{Path('in/a.png')}: would be restored, blur ")
    assert [line.split()[-1] for line in lines[-3:]] == ["first:", str(Path("in/c.png")), str(Path("in/a.png"))]
    assert len(list(Path("in").iterdir())) == 4


def test_as_json_and_through_dask(run, folder):
    records = run("--check", "in", "--json", "--quality", "fast").records
    assert [record["verdict"] for record in records] == ["restored", "already-sharp", "restored", None]
    assert [record["blur_size"] for record in records[:3]] == pytest.approx([9, 0, 19], abs=3)
    assert [record["gain"] > 0.5 for record in records[:3]] == [True, False, True]
    pytest.importorskip("dask")
    again = unblur.dask.deblur_files("in", check=True, quality="fast")
    assert [(each["gain"], each["output"]) for each in again] == [(each["gain"], None) for each in records]


@pytest.mark.parametrize("words", ["--check -o out", "--check --kernel k.npy", "--check --view", "--view --json"])
def test_flags_that_mean_nothing_there(run, photo, words):
    assert run(photo("a.png").name, *words.split()).status == 2
