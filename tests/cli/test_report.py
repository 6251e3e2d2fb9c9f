"""The HTML report."""

import base64
import io
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import unblur
from PIL import Image


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.elements.append({"tag": tag, **dict(attributes)})

    def handle_data(self, data):
        self.text += data

    def picture(self, alt):
        source = next(element["src"] for element in self.elements if element.get("alt") == alt)
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(source.partition(",")[2]))))


@pytest.mark.parametrize(
    ("kernel", "shown"),
    [(np.eye(3), (3, 3)), (np.ones((3, 5, 3)), (3, 5, 3)), (unblur.KernelField(np.ones((2, 3, 3, 3))), (10, 15))],
)
def test_the_page_holds_before_after_crops_and_kernel(run, photo, finding, kernel, shown):
    image = unblur.read(photo("a.png"))
    finding(kernel)
    assert run("a.png", "--report", "r.html").status == 0
    page = Page("r.html")
    assert np.abs(page.picture("Before") - image.astype(int)).mean() < 10
    assert np.abs(page.picture("After") - (~image).astype(int)).mean() < 10
    np.testing.assert_array_equal(page.picture("Crop after"), ~page.picture("Crop before"))
    assert page.picture("Kernel").shape == shown
    assert any(element.get("type") == "range" for element in page.elements)
    assert all(element.get(key, "data:").startswith("data:") for element in page.elements for key in ("src", "href"))


def test_names_and_metadata_stay_text(run, photo, finding):
    exif = Image.Exif()
    exif[272] = "<b>Box & Co"
    photo("in/R&D 'é' &lt;.jpg", exif=exif)
    finding(np.eye(3))
    run("in", "<i>.jpg", "--report", "r.html")
    page = Page("r.html")
    assert all(text in page.text for text in ("R&D 'é' &lt;.jpg", "<b>Box & Co", "<i>.jpg"))
    assert not {"b", "i"} & {element["tag"] for element in page.elements}


def test_every_photo_is_accounted_for(run, photo, finding):
    for name in ("in/a.png", "in/b.png", "in/b-unblurred.png"):
        photo(name)
    Path("in/c.png").touch()
    finding(np.ones((1, 1)), "no-reliable-blur")
    assert run("in", "--report", "r.html").status == 1
    text = Page("r.html").text
    assert "1 no-reliable-blur, 1 skipped, 1 failed" in text
    assert "the file is empty" in text


@pytest.mark.parametrize("image", [np.full((1, 1), 200, np.float32), np.full((3, 2000, 2), 65535, np.uint16)])
def test_odd_shapes_and_scales_are_shown_with_white_as_white(run, finding, image):
    unblur.write("a.tif", image)
    finding(np.ones((1, 1)), "already-sharp")
    run("a.tif", "--report", "r.html")
    assert Page("r.html").picture("The photo, unchanged").min() == 255


def test_it_resumes_with_its_batch(run, photo, finding):
    finding(np.ones((3, 5)))
    for name in ("in/first.png", "in/second.png"):
        photo(name)
        assert run("in", "--report", "r.html").status == 0
    page = Page("r.html")
    assert sum(element.get("alt") == "After" for element in page.elements) == 2
    assert all(text in page.text for text in ("2 restored", "32x40 px", "3x5 px"))


def test_an_interrupted_batch_keeps_what_it_has(run, photo, monkeypatch):
    def deblur(image, **_):
        if calls.pop():
            raise KeyboardInterrupt
        return unblur.Result(image=image, kernel=np.eye(3), noise=0.01, verdict="restored")

    calls = [True, False]
    monkeypatch.setattr(unblur, "deblur", deblur)
    assert run(photo("a.png").name, photo("b.png").name, "--report", "r.html", "--threads", "1").status == 130
    assert "1 restored" in Page("r.html").text


@pytest.mark.parametrize("page", ["<p>mine", "<title>unblur report</title><section>\n<h2>with no mark"])
def test_another_page_is_not_replaced(run, photo, page):
    Path("r.html").write_text(page)
    assert run(photo("a.png").name, "--report", "r.html").status == 2
    assert Path("r.html").read_text() == page
