"""The page as someone uses it who has never heard of a kernel, on a laptop and on a phone."""

import base64
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import unblur
from looking import choices, divide, expect, seen, settled, sharpness
from skimage import data
from unblur._cli import main

EXAMPLE = Path(__file__).parents[2] / "examples/shaken.jpg"
GIVEN = ("--kernel", "line:15,0", "--quality", "fast", "--gamma", "srgb")
DROP = """files => {
  const dataTransfer = new DataTransfer();
  for (const [name, text, size] of files) {
    const file = new File([Uint8Array.from(atob(text), (sign) => sign.charCodeAt())], name);
    dataTransfer.items.add(size ? Object.defineProperty(file, "size", { value: size }) : file);
  }
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def is_in_sight(page, selector):
    box, window = page.locator(selector).bounding_box(), page.viewport_size
    return 0 <= box["y"] <= window["height"] - box["height"] and 0 <= box["x"] <= window["width"] - box["width"]


def test_from_an_empty_page_to_a_result_in_three_actions_past_a_few_pictures(visit, device):
    page = visit("--quality", "fast", **device)
    with page.expect_file_chooser() as chooser:
        button(page, "Choose photos").click()
    chooser.value.set_files(EXAMPLE)
    with page.expect_download(timeout=60_000) as download:
        button(page, "Download").click(timeout=60_000)
    assert download.value.suggested_filename == "shaken-unblurred.jpg"
    assert sharpness(unblur.read(download.value.path())[..., 1] / 1) > 1.3 * sharpness(unblur.read(EXAMPLE)[..., 1] / 1)

    assert 1 <= choices(page).count() <= 5
    expect(choices(page).first).to_contain_text("Best guess")
    expect(page.locator(".tiles img:not([src])")).to_have_count(0)
    original, best = (seen(page.locator(f"{part} img").first) for part in ("#original", "#choices"))
    assert sharpness(best) > 1.2 * sharpness(original)
    assert np.corrcoef(best.ravel(), original.ravel())[0, 1] > 0.8
    assert "dB" not in page.locator("body").inner_text()
    page.locator("#original button").click()
    expect(button(page, "Download")).to_be_disabled()
    choices(page).last.click()
    expect(choices(page).last).to_have_attribute("aria-pressed", "true")
    page.locator("summary").click()
    assert re.search(r"\+\d\.\d dB", page.locator("body").inner_text())
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]


def test_dropped_photos_are_downloaded_together_and_a_huge_one_is_refused(visit, device, scene):
    page, text = visit(*GIVEN, **device), base64.b64encode(scene[1]).decode()
    expect(page.locator("#target")).to_contain_text("500 MB")
    page.evaluate(DROP, [["é 1.jpg", text], ["huge.tif", "", 6e8], ["é 1.jpg", text], ["notes.txt", "aGVsbG8="]])
    expect(page.locator("#message")).to_contain_text("huge.tif: the page takes photos of up to 500 MB")
    with page.expect_download(timeout=60_000) as download:
        button(page, "Download all").click()
    assert zipfile.ZipFile(download.value.path()).namelist() == ["é 1-unblurred.jpg", "é 1-unblurred (2).jpg"]
    expect(page.locator("#batch-message")).to_have_text("2 photos saved; 1 failed")


def test_strength_makes_a_sharp_photo_crisper(tmp_path, visit, device):
    unblur.write(tmp_path / "sharp.png", photo := data.astronaut()[:256, 64:416])
    page = visit("sharp.png", **device)
    expect(page.locator("#verdict")).to_have_text("sharp")
    expect(page.locator("#strength-value")).to_have_text("off")
    shown = [sharpness(settled(page))]
    for value in ("0", "2"):
        page.locator("#strength").fill(value)
        divide(page, "Home")
        shown.append(sharpness(settled(page)))
    assert shown[0] < shown[1] / 1.05 < shown[2] / 1.1
    button(page, "Save").click()
    expect(page.locator("#saved")).to_have_text("Saved sharp-unblurred.png")
    assert (
        1.2 < sharpness(unblur.read(tmp_path / "sharp-unblurred.png")[..., 1] / 1) / sharpness(photo[..., 1] / 1) < 2.5
    )
    page.locator("#strength").fill("1")
    expect(page.locator("#saved")).to_have_text("An earlier try is in sharp-unblurred.png")


def test_a_folder_is_sorted_filtered_and_saved(tmp_path, visit, device, scene):
    unblur.write(tmp_path / "0.png", np.full((64, 64), 0.5))
    (tmp_path / "1.jpg").write_bytes(b"no photo")
    page, names = visit(".", "-o", "out/", "--quality", "fast", **device), lambda: page.locator("#strip .name")
    expect(page.locator("#strip .verdict")).to_have_text(["unsure", "failed", "blurred"])
    red, green, _ = seen(page.locator("#strip .verdict").last, "RGB").mean(axis=(0, 1))
    assert red > green + 30
    page.locator("#order").select_option(label="Worst first")
    expect(names()).to_have_text(["a.jpg", "0.png", "1.jpg"])
    page.locator("#filter").select_option(label="Blurred (1)")
    expect(names()).to_have_text(["a.jpg"])

    (tmp_path / "hold").touch()
    button(page, "Save these").click()
    expect(page.locator("#batch-message")).to_have_text("Saving 1 of 1")
    button(page, "Stop").click()
    expect(page.locator("#batch-message")).to_have_text("0 photos saved; stopped with 1 to go")
    (tmp_path / "hold").unlink()
    button(page, "Save these").click()
    expect(page.locator("#batch-message")).to_have_text("1 photo saved")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["a-unblurred.jpg"]
    page.locator("#filter").select_option(index=0)
    button(page, "Save all").click()
    expect(page.locator("#batch-message")).to_have_text("1 photo saved; 1 skipped, since its result exists; 1 failed")
    assert (tmp_path / "out/0-unblurred.png").read_bytes() == (tmp_path / "0.png").read_bytes()


def test_a_pinch_zooms_and_the_photo_stays_in_sight(visit, device):
    page = visit("a.jpg", *GIVEN, **device | {"has_touch": True})
    expect(page.locator("#divider")).to_be_visible()
    box, touch = page.locator("#stage").bounding_box(), page.context.new_cdp_session(page)
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    for tool in ("Move", "Streak"):  # one finger lands on the divider
        page.get_by_text(tool, exact=True).click()
        page.evaluate("scrollTo(0, 0)")
        before = int(page.locator("#zoom").text_content()[:-1])
        for kind, spread in (("Start", 50), ("Move", 75), ("Move", 100), ("End", 0)):
            points = [{"id": 0, "x": x - spread + 50, "y": y}, {"id": 1, "x": x + spread, "y": y}][: 2 * bool(spread)]
            touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
        settled(page)
        assert int(page.locator("#zoom").text_content()[:-1]) == pytest.approx(3 * before, rel=0.02)
    expect(page.locator("#divider")).to_have_attribute("aria-valuenow", "50")
    expect(page.locator("#tries button")).to_have_count(1)
    assert is_in_sight(page, "#strength")
    for control in ("#strength", "summary"):
        page.locator(control).tap()
        assert is_in_sight(page, "#stage")


def test_a_narrow_range_is_stretched_in_the_page(tmp_path, visit, device):
    unblur.write(tmp_path / "a.tif", np.uint16(29000 + 8.0 * unblur.read(tmp_path / "a.jpg")[..., 1]))
    page = visit("a.tif", *GIVEN, **device)
    expect(page.locator("#stretched")).to_be_visible()
    assert settled(page)[100:-100, 100:-100].std() > 30


def test_the_reports_sheet_leads_to_each_comparison(tmp_path, browser, device):
    for number in range(5):
        unblur.write(tmp_path / f"{number}.png", data.astronaut()[:64, :96])
    assert main([str(tmp_path), *GIVEN, "--report", str(tmp_path / "r.html")]) == 0
    with browser.new_page(**device) as page:
        page.goto((tmp_path / "r.html").as_uri())
        expect(page.locator(".sheet img").first).to_be_in_viewport()
        expect(page.locator("article:visible")).to_have_count(3)
        page.locator(".sheet a").last.click()
        expect(page.locator("h2").last).to_be_in_viewport()
        assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]


def test_the_report_of_a_check_is_its_sheet_alone(tmp_path, browser, device):
    for number in range(3):
        unblur.write(tmp_path / f"{number}.png", data.astronaut()[:64, :96])
    assert main([str(tmp_path), "--check", "--quality", "fast", "--report", str(tmp_path / "r.html")]) == 0
    with browser.new_page(**device) as page:
        page.goto((tmp_path / "r.html").as_uri())
        expect(page.locator(".sheet img")).to_have_count(3)
        expect(page.locator(".sheet img").first).to_be_in_viewport()
        expect(page.locator("article")).to_have_count(0)
        assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]
