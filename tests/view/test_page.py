"""The page, in a real browser."""

import numpy as np
import pytest
import unblur
from looking import QUICK, divide, expect, seen, settled, sharpness, tries
from PIL import Image


def test_before_and_after_with_a_divider_and_a_strength(visit):
    page = visit("a.jpg")
    expect(page.locator("#verdict")).to_have_text("blurred")
    page.locator("summary").click()
    divide(page, "End")
    before = settled(page)
    divide(page, "Home")
    after = settled(page)
    assert sharpness(after) > 1.3 * sharpness(before)
    page.locator("#strength").fill("-2")
    expect(tries(page)).to_have_count(2)
    assert sharpness(settled(page)) < sharpness(after)
    tries(page).first.click()
    expect(page.locator("#strength-value")).to_have_text("1")
    assert np.abs(settled(page) - after).mean() < 0.5
    page.locator("#against").select_option(index=2)
    expect(page.locator("#left-name")).to_contain_text("strength 0.25")


def test_zooming_shows_single_pixels(tmp_path, visit):
    unblur.write(tmp_path / "board.png", np.uint8(np.indices((1500, 2000)).sum(axis=0) % 2 * 255))
    page = visit("board.png", *QUICK)
    expect(tries(page)).to_have_count(1)
    divide(page, "End")
    for key in "1+++":
        page.keyboard.press(key)
    expect(page.locator("#zoom")).to_have_text("800%")
    row = settled(page)[300, 100:420]
    assert set(np.diff(np.flatnonzero(np.diff(row > 128)))) == {8}


@pytest.mark.parametrize("density", [1, 1.25, 2])
def test_at_actual_size_the_screen_holds_the_photos_own_pixels(tmp_path, visit, density):
    noise = np.random.default_rng(0).integers(1, 200, (201, 301), np.uint8)
    noise[0, 0] = 0
    unblur.write(tmp_path / "noise.png", noise)
    page = visit("noise.png", *QUICK, device_scale_factor=density)
    divide(page, "End")
    for more in (0, 1):
        page.set_viewport_size({"width": 1100 + more, "height": 720 + more})
        settled(page)
        for key in "01":
            page.keyboard.press(key)
        shown = settled(page)[60:-60, 30:-30]
        top, left = np.argwhere(shown == 0)[0]
        np.testing.assert_array_equal(shown[top : top + 201, left : left + 301], noise)


@pytest.mark.parametrize("screen", ["srgb", "display-p3-d65"])
def test_colours_are_those_of_a_plain_picture(tmp_path, launch, visit, screen):
    Image.new("RGB", (64, 64), (255, 0, 0)).save(tmp_path / "red.png")
    page = visit("red.png", *QUICK, browser=launch("--disable-gpu", f"--force-color-profile={screen}"))
    divide(page, "End")
    shown, plain = settled(page, "RGB")[300, 300], page.context.new_page()
    plain.goto((tmp_path / "red.png").as_uri())
    assert np.abs(shown - seen(plain.locator("img"), "RGB")[30, 30]).max() <= 2


def test_a_second_tab_needs_no_token_and_both_get_their_pictures(visit, browser):
    first = visit("a.jpg", "--kernel", "line:15,0", "--gamma", "srgb", "--quality", "fast")
    expect(tries(first)).to_have_count(1)
    assert "token" not in first.url
    second, stranger = first.context.new_page(), browser.new_page()
    for page in (second, stranger):
        page.goto(first.url)
    expect(stranger.locator("#notice")).to_contain_text("Open the last address")
    stranger.close()
    expect(tries(second)).to_have_count(1)
    for page in (first, second):
        page.locator("#strength").fill("-2")
    together = [settled(page) for page in (first, second)]
    first.reload()
    expect(tries(first)).to_have_count(1)
    first.locator("#strength").fill("-2")
    alone = settled(first)
    assert all(np.abs(shown - alone).mean() < 0.01 for shown in together)


def test_the_file_that_the_browser_is_given_leads_to_the_page(serve, browser):
    with browser.new_page() as page:
        page.goto(serve("a.jpg", *QUICK).argument)
        expect(page.locator("#name")).to_have_text("a.jpg")


def test_a_photo_that_another_program_turns_is_shown_anew(tmp_path, visit):
    page = visit("a.jpg", *QUICK)
    expect(tries(page)).to_have_count(1)
    before = settled(page)
    unblur.write(tmp_path / "a.jpg", np.rot90(unblur.read(tmp_path / "a.jpg")), overwrite=True)
    expect(page.locator("#message")).to_contain_text("changed by another program")
    expect(tries(page)).to_have_count(1)
    assert before[300, :100].std() > 1 > settled(page)[300, :100].std()


def test_a_streak_by_the_pointer_and_a_region_by_the_keys(visit):
    page = visit("a.jpg", "--quality", "fast")
    expect(tries(page)).to_have_count(1)
    page.get_by_text("Streak", exact=True).click()
    page.mouse.move(300, 300)
    page.mouse.down()
    page.mouse.move(333, 300, steps=5)
    page.mouse.up()
    expect(tries(page).last).to_contain_text("Streak")
    for key in ("r", "ArrowUp", "ArrowUp", "Enter", *["ArrowDown", "ArrowLeft"] * 5, "Enter"):
        page.keyboard.press(key)
    expect(tries(page).last).to_contain_text("Region")
    page.locator("summary").press("Enter")
    page.locator("#candidates button").last.press("Enter")
    expect(page.locator("#tries button[aria-pressed=true]")).to_contain_text("Whole photo")


def test_saving_asks_before_it_replaces(tmp_path, visit):
    (tmp_path / "a-unblurred.jpg").write_bytes(b"earlier")
    page = visit("a.jpg", "--kernel", "line:15,0")
    page.get_by_role("button", name="Save", exact=True).click()
    page.get_by_role("button", name="Keep it").click()
    assert (tmp_path / "a-unblurred.jpg").read_bytes() == b"earlier"
    page.keyboard.press("Control+s")
    page.get_by_role("button", name="Replace it").click()
    expect(page.locator("#command")).to_contain_text("unblur a.jpg --kernel a-unblurred.jpg.npz")
    assert unblur.read(tmp_path / "a-unblurred.jpg").shape == (256, 352, 3)


def test_a_folder_with_a_bad_file_and_a_name_that_looks_like_html(tmp_path, visit, scene):
    name = "b &lt;i&gt; 'x'.png" if tmp_path.drive else "b <img src=x onerror=alert(1)>.png"
    unblur.write(tmp_path / name, np.full((64, 64), 0.5))
    (tmp_path / "c.jpg").write_bytes(scene[1][:900])
    page = visit(".", "--quality", "fast")
    expect(page.locator("#strip .verdict")).to_have_text(["blurred", "unsure", "failed"])
    page.keyboard.press("n")
    expect(page.locator("#name")).to_have_text(name)
    expect(page.locator("#message")).to_contain_text("No blur was safe to remove")
    page.locator("#strip button").last.click()
    expect(page.locator("#failure")).to_contain_text("c.jpg: the file is damaged or truncated")
    page.locator("#strip button").first.click()
    expect(tries(page)).to_have_count(1)


def test_a_search_can_be_cancelled_and_taken_up_again(tmp_path, visit):
    unblur.write(tmp_path / "large.png", np.tile(unblur.read(tmp_path / "a.jpg"), (4, 4, 1)))
    page = visit("large.png", "--quality", "best", "--threads", "1")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("#work")).to_be_hidden()
    expect(page.locator("#verdict")).to_be_hidden()
    page.get_by_role("button", name="Find the blur").click()
    expect(page.locator("#progress")).to_be_visible()


def test_light_and_dark(visit):
    page, shades = visit("a.jpg", "--kernel", "disk:2"), []
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        shades.append(seen(page.locator("header")).mean())
    assert shades[0] > 180 > 80 > shades[1]
