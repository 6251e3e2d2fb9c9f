"""What the tests in a browser share."""

import io

import numpy as np
import pytest
from PIL import Image

expect = pytest.importorskip("playwright.sync_api").expect


QUICK = ("--kernel", "disk:0.5", "--gamma", "none", "--quality", "fast")


def seen(element, mode="L"):
    return np.asarray(Image.open(io.BytesIO(element.screenshot())).convert(mode), float)


def settled(page, mode="L"):
    """What the canvas shows once nothing is on its way."""
    expect(page.locator("#work")).to_be_hidden()
    expect(page.locator("#stage")).to_have_attribute("aria-busy", "false")
    return seen(page.locator("#canvas"), mode)


def sharpness(part):
    return np.abs(np.diff(part[len(part) // 4 : -len(part) // 4, 40:-40])).mean()


def divide(page, key):
    expect(page.locator("#divider")).to_be_visible()
    page.locator("#divider").press(key)


def choices(page):
    return page.locator("#choices button")


def tries(page):
    return page.locator("#tries button")
