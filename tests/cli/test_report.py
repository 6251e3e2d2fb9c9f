"""The HTML report."""

import base64
import io
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import unblur
from PIL import Image
from unblur._files.colour import srgb_profile
from unblur._report import report


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.elements.append({"tag": tag, **dict(attributes)})

    def handle_data(self, data):
        self.text += data

    def sheet(self):
        return [element["data-verdict"] for element in self.elements if element["tag"] == "li"]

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
    links = [element.get(key, "data:") for element in page.elements for key in ("src", "href")]
    assert all(link.startswith(("data:", "#")) for link in links)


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


def test_it_begins_with_a_sheet_worst_first_and_leaves_unchanged_photos_at_that(run, photo, finding):
    for name, size, verdict in (
        ("a", 1, "already-sharp"),
        ("b", 5, "restored"),
        ("c", 1, "no-reliable-blur"),
        ("d", 9, "restored"),
    ):
        finding(np.ones((1, size)), verdict)
        run(photo(f"{name}.png").name, "--report", "r.html")
    page = Page("r.html")
    assert re.findall(r"(?<![\w-])(\w)\.png", page.text) == list("dbcadb")
    pictures = [element["alt"] for element in page.elements if element["tag"] == "img"]
    assert pictures[:5] == ["The photo, restored"] * 2 + ["The photo, unchanged"] * 2 + ["After"]
    anchors = {f"#{element['id']}" for element in page.elements if element["tag"] == "article"}
    assert len(anchors) == 2
    assert anchors <= {element.get("href") for element in page.elements}


def test_a_check_writes_the_sheet_alone_and_a_later_one_costs_no_comparison(run, photo, finding, monkeypatch):
    def assess(image, **_):
        size = sizes.pop()
        return unblur.Assessment(
            verdict="restored" if size else "already-sharp",
            blur_size=size,
            candidates=(unblur.Candidate(kernel=np.eye(3), kind="shake", gain=1),),
        )

    sizes = [20, 7, 0] * 2
    monkeypatch.setattr(unblur, "assess", assess)
    for name in "abc":
        photo(f"in/{name}.png").chmod(0o600)
    check = ("--check", "in", "--report", "r.html", "--threads", "1")
    assert run(*check).status == 0
    assert re.findall(r"(\w)\.png", Page("r.html").text) == list("cba")
    assert Page("r.html").sheet() == ["blurred", "blurred", "already-sharp"]
    assert len(list(Path("in").iterdir())) == 3
    assert Path("r.html").stat().st_mode == Path("in/a.png").stat().st_mode
    finding(np.ones((1, 25)))
    run("in/c.png", "--report", "r.html")
    run(*check)
    assert Page("r.html").sheet() == ["restored", "blurred", "already-sharp"]


@pytest.mark.parametrize("at_once", [True, False])
def test_photos_share_the_size_that_a_hundred_may_have(run, finding, monkeypatch, at_once):
    """Three photos get three hundredths. They are noise, under a profile that is larger than a photo's share."""
    monkeypatch.setattr(report, "BYTES", report.BYTES * 3 // report.PHOTOS)
    finding(np.eye(3))
    noise = Image.fromarray(np.random.default_rng(0).integers(0, 256, (400, 600, 3), np.uint8))
    for name in "abc":
        noise.save(f"{name}.jpg", quality=95, icc_profile=srgb_profile() + bytes(250_000))
    for names in [("a.jpg", "b.jpg", "c.jpg")] if at_once else [("a.jpg",), ("b.jpg",), ("c.jpg",)]:
        assert run(*names, "--report", "r.html").status == 0
    assert Path("r.html").stat().st_size <= 600_000
    assert Page("r.html").picture("After").shape[1] >= 320


@pytest.mark.parametrize(
    ("black", "span", "dtype"),
    [(29000, 2000, np.uint16), (0, 4095, np.uint16), (290, 5, np.float32), (0.5, 0.01, float)],
)
def test_a_narrow_range_is_stretched_in_spite_of_a_hot_and_a_dead_pixel(run, finding, black, span, dtype):
    image = (black + span * np.linspace(0, 1, 6400).reshape(80, 80)).astype(dtype)
    image[0, 0], image[-1, -1] = 0, 65535 if dtype == np.uint16 else 1
    unblur.write("a.tif", image)
    finding(np.ones((1, 1)), "already-sharp")
    run("a.tif", "--report", "r.html")
    middle = Page("r.html").picture("The photo, unchanged")[20:60]
    assert np.ptp(middle) > 90
    assert "shown from" in Page("r.html").text
