"""`--where`."""

import numpy as np
import pytest
import unblur
from PIL import Image
from skimage import data
from unblur import kernels, simulate


@pytest.mark.parametrize(
    ("word", "where"), [("ALL", "all"), ("2,3,20,30", (2, 3, 20, 30)), ("50%,0,50%,40", (16, 0, 16, 40))]
)
def test_a_word_or_a_box(run, photo, finding, word, where):
    calls = finding(np.ones((1, 1)))
    assert run(photo("a.png").name, "--where", word).status == 0
    assert calls[0]["where"] == where


@pytest.mark.parametrize("mode", ["1", "L", "RGB", "RGBA"])
def test_a_picture_that_is_white_there(run, photo, finding, mode):
    calls, region = finding(np.ones((1, 1))), np.zeros((32, 40), bool)
    region[5:20, 8:30] = True
    picture = Image.fromarray(region).convert(mode)
    if mode == "RGBA":  # strokes on a transparent layer, which is white too
        picture = Image.new("RGB", picture.size, "white")
        picture.putalpha(Image.fromarray(region))
    picture.save("there.png")
    photo("a.png")
    assert run(".", "--where", "there.png").status == 0
    assert len(calls) == 1
    np.testing.assert_array_equal(calls[0]["where"], region)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--where", "1,2,3"], "TOP,LEFT,HEIGHT,WIDTH"),
        (["--where", "everywhere"], "everywhere"),
        (["--where", "all", "--kernel", "k.npy"], "cannot be used with"),
        (["--where", "0,0,9,9", "--region", "0,0,9,9"], "give one"),
    ],
)
def test_bad_usage(run, photo, words, cause):
    result = run(photo("a.png").name, *words)
    assert result.status == 2 and cause in result.err


def test_only_the_box_changes_and_its_kernel_is_said_to_be_a_part(run):
    photo = data.astronaut()[:192, 128:320] / 255
    photo[:, 96:] = simulate.blur(photo, kernels.disk(3))[:, 96:]
    unblur.write("a.png", photo := np.rint(255 * photo.clip(0, 1)).astype(np.uint8))
    result = run("a.png", "--where", "0,96,192,96", "--save-kernel", "part.npy")
    assert result.status == 0 and "not the whole" in result.err
    restored = unblur.read("a-unblurred.png")
    np.testing.assert_array_equal(restored[:, :96], photo[:, :96])
    assert np.diff(restored[:, 96:] * 1.0, axis=0).std() > 1.2 * np.diff(photo[:, 96:] * 1.0, axis=0).std()
