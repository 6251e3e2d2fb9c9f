"""Restoring only a part: a click, the brush, the blur map and `--where`."""

import shlex
import sys

import numpy as np
import pytest
import unblur
from looking import choices, expect, settled
from scipy import ndimage
from skimage import data
from skimage.metrics import peak_signal_noise_ratio
from unblur import kernels
from unblur._cli import main
from unblur._view.areas import subject_at

ROWS, COLUMNS = 192, 352
MIDDLE = (96, 90)  # the subject's row and column
DISTANCE = np.hypot(*(np.indices((ROWS, COLUMNS)) - np.reshape(MIDDLE, (2, 1, 1))))
QUICK = ("--quality", "fast")


@pytest.fixture
def moved(tmp_path):
    """Writes `b.png`, in which a round subject moved before a sharp scene. Gives it, and the truth."""
    cover = (DISTANCE < 60)[..., None] * 1.0
    front, back = (data.astronaut()[20:212, 135:487] / 255) ** 2.2, (data.coffee()[:384:2, 176:528] / 255) ** 2.2

    def taken(kernel):
        subject, share = (ndimage.convolve(each, kernel[..., None]) for each in (cover * front, cover))
        return np.uint8(np.rint(255 * (subject + (1 - share) * back).clip(0, 1) ** (1 / 2.2)))

    unblur.write(tmp_path / "b.png", photo := taken(kernels.line(11, 0)))
    return photo, taken(np.ones((1, 1)))


def gain(image, moved):
    return peak_signal_noise_ratio(moved[1], image) - peak_signal_noise_ratio(moved[1], moved[0])


def on_stage(page, row, column):
    box = page.locator("#stage").bounding_box()
    scale = min(box["width"] / COLUMNS, box["height"] / ROWS)
    return box["width"] / 2 + (column - COLUMNS / 2) * scale, box["height"] / 2 + (row - ROWS / 2) * scale


def mark(page, device, tool, *points):
    """By a finger if the device has one, and else by the mouse. Waits for the result."""
    page.get_by_text(tool, exact=True).click()
    box = page.locator("#stage").bounding_box()
    path = [(box["x"] + x, box["y"] + y) for x, y in (on_stage(page, *point) for point in points)]
    with page.expect_response(
        lambda response: ("/paint" if tool in ("Subject", "Erase") else "/search") in response.url
    ):
        if device.get("has_touch"):
            touch = page.context.new_cdp_session(page)
            for kind, at in (("Start", path[:1]), *(("Move", [each]) for each in path[1:]), ("End", [])):
                fingers = [{"x": x, "y": y} for x, y in at]
                touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": fingers})
        else:
            page.mouse.move(*path[0])
            page.mouse.down()
            for each in path[1:]:
                page.mouse.move(*each)
            page.mouse.up()
    state = page.server.settled()
    expect(page.locator("#choices [aria-pressed=true]")).to_have_attribute("value", str(state["suggested"]))
    return state


def saved(page, folder):
    page.locator("#save").click()
    expect(page.locator("#saved")).to_have_text("Saved b-unblurred.png")
    return unblur.read(folder / "b-unblurred.png")


def test_a_click_restores_the_subject_alone_and_the_background_can_follow(tmp_path, visit, device, moved):
    page = visit("b.png", *QUICK, "--force", **device)
    expect(page.locator("#verdict")).to_be_visible()
    mark(page, device, "Subject", MIDDLE)
    expect(choices(page).first).to_contain_text("moving subject", ignore_case=True)
    result = saved(page, tmp_path)
    assert gain(result, moved) > 1.5
    np.testing.assert_array_equal(result[:, 260:], moved[0][:, 260:])
    assert int(page.locator("#divider").get_attribute("aria-valuenow")) < 15
    red, green, blue = np.moveaxis(settled(page, "RGB"), 2, 0)
    assert ((red < 90) & (green > 210) & (blue > 240)).sum() > 100  # its outline

    page.get_by_label("Sharpen the background too").check()
    expect(page.locator("#saved")).to_contain_text("An earlier try")
    expect(page.locator("#tries button").last).to_contain_text("Background too")
    np.testing.assert_array_equal(saved(page, tmp_path), unblur.deblur(moved[0], where="all", quality="fast").image)
    page.get_by_label("Sharpen the background too").uncheck()
    expect(page.locator("#clear")).to_be_enabled()
    np.testing.assert_array_equal(saved(page, tmp_path), result)


def test_the_brush_paints_erases_and_is_cleared_under_the_blur_map(tmp_path, visit, device, moved):
    page = visit("b.png", *QUICK, **device)
    expect(page.locator("#verdict")).to_be_visible()
    plain = settled(page, "RGB")
    page.get_by_label("Show where it is blurred").check()
    expect(page.locator("#legend")).to_contain_text("Very blurred")
    change = np.abs(settled(page, "RGB") - plain).mean(axis=2)
    spots = (np.rint(on_stage(page, *point)).astype(int) for point in (MIDDLE, (120, 190)))
    subject, scene = (np.median(change[y - 20 : y + 20, x - 20 : x + 20]) for x, y in spots)
    assert subject > 15 > 1 > scene
    page.get_by_label("Show where it is blurred").uncheck()

    zigzag = [(row, column) for row in range(40, 161, 20) for column in (30, 150)]
    top, left, rows, columns = mark(page, device, "Subject", *zigzag)["box"]
    assert (top + rows / 2, left + columns / 2) == pytest.approx((100, 90), abs=2)
    mark(page, device, "Erase", (100, 170), (100, 10))
    is_changed = (saved(page, tmp_path) != moved[0]).any(axis=2)
    assert is_changed[55:80, 60:120].mean() > 0.5 < is_changed[120:145, 60:120].mean()
    assert not is_changed[92:109].any() and not is_changed[:, 180:].any()
    page.locator("#clear").click()
    expect(page.locator("#clear")).to_be_disabled()
    assert page.server.settled()["place"] is None
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]


def test_the_tools_keep_to_the_painted_part(tmp_path, visit, device, moved):
    photo = moved[0].copy()
    photo[20:80, 270:330], photo[50, 295:306] = 10, 230  # a lamp's trail
    unblur.write(tmp_path / "b.png", photo, overwrite=True)
    page = visit("b.png", *QUICK, "--force", "--where", "16,10,160,160", **device)
    expect(page.locator("#verdict")).to_be_visible()
    for tool, *points in (("Streak", (90, 80), (90, 91)), ("Disk", (90, 80), (90, 90)), ("Lamp", (50, 300))):
        mark(page, device, tool, *points)
        expect(page.locator("#tries button").last).to_contain_text(tool)
        is_changed = (saved(page, tmp_path) != photo).any(axis=2)
        assert is_changed[DISTANCE < 50].mean() > 0.5 and not is_changed[:, 170:].any()


@pytest.mark.skipif(sys.platform == "win32", reason="its quoting is another")
@pytest.mark.parametrize(
    "flags", [("--where", "all"), ("--where", "16,10,160,160"), ("--where", "w.png")], ids=lambda flags: flags[1]
)
def test_the_preview_the_save_and_the_shown_command_agree(tmp_path, serve, moved, monkeypatch, flags):
    unblur.write(tmp_path / "w.png", np.uint8(255) * (DISTANCE < 80))
    server, target = serve("b.png", *QUICK, "--force", *flags), tmp_path / "b-unblurred.png"
    monkeypatch.chdir(tmp_path)
    first = server.finished("open")["suggested"]
    blurs = server.finished("search", {"tool": "streak", "points": [[80, 90], [91, 90]]})["blurs"]
    assert blurs[-1]["kind"] == "as marked"
    for number in [first] if "all" in flags else [first, first + 1, len(blurs) - 1]:
        attempt = {"blur": number, "strength": 1}
        command, result = server.finished("save", attempt)["saved"]["command"], unblur.read(target)
        if "all" not in flags:
            np.testing.assert_array_equal(result[:, 172:], moved[0][:, 172:])
            part = server.picture(top=60, left=100, rows=50, columns=90, step=1, **attempt)
            np.testing.assert_array_equal(part, result[60:110, 100:190])
        small = server.picture(top=0, left=0, rows=96, columns=176, step=2, **attempt)
        assert np.abs(small - result.reshape(96, 2, 176, 2, 3).mean(axis=(1, 3))).max() < 1
        for words in [shlex.split(command)[1:], ["b.png", *QUICK, *flags]][: 1 + (number == first)]:
            target.unlink()
            assert main(words) == 0
            np.testing.assert_array_equal(unblur.read(target), result)
        assert gain(result, moved) > 1
        assert (result != moved[0])[DISTANCE < 50].mean() > 0.5


@pytest.mark.parametrize(
    "gesture", [{"tool": "lamp", "points": [[302, 41]]}, {"tool": "disk", "points": [[0, 0], [5, 0]]}]
)
def test_a_lamp_and_a_disk_change_only_what_is_painted(tmp_path, serve, gesture):
    server = serve("a.jpg", "--kernel", "line:15,0", *QUICK)
    server.finished("paint", {"tool": "subject", "points": [[70, 100], [70, 130]], "radius": 50})
    attempt = {"blur": server.finished("search", gesture)["suggested"], "strength": 1}
    shown = server.picture(top=0, left=0, rows=256, columns=352, step=1, **attempt)
    is_changed = (shown != unblur.read(tmp_path / "a.jpg")).any(axis=2)
    assert is_changed[80:150, 40:100].mean() > 0.25 and not is_changed[:, 122:].any()
    for points, radius in (([], 5), ([[1, 1]], 0), ([[1e300, 0]], 5)):
        assert server.ask("/0/paint", {"tool": "erase", "points": points, "radius": radius})[0] == 400
    assert server.ask("/0/everywhere", {"wanted": True})[0] == 400


def test_a_click_takes_the_blurred_piece_with_a_margin_or_else_a_disk():
    lengths, size = np.ones((60, 100), np.float32), (480, 800)
    lengths[10:50, 10:20] = lengths[10:50, 70:80] = 12
    mask = subject_at(120 + 100j, lengths, size)
    assert mask[70:410, 70:170].all() and not mask[:, 240:].any()
    for told in (lengths, np.full_like(lengths, np.nan)):
        mask = subject_at(360 + 240j, told, size)
        assert mask[200:280, 320:400].all() and mask.mean() < 0.25
    assert subject_at(0j, np.full((1, 1), np.nan, np.float32), (3, 5)).all()
