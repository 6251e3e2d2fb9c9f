"""A colour space that is stated by numbers is stated in the copy too, or the copy is converted."""

import io

import numpy as np
import pytest
import unblur
from PIL import Image, ImageCms, PngImagePlugin

ORANGE = np.full((16, 16, 3), (200, 120, 60), np.uint8)
ORANGE_IN_SRGB = (213, 115, 42)  # by the matrix from Display P3
P3, PQ, HLG = (12, 13), (9, 16), (9, 18)


def coded_png(path, codes, name=b"cICP"):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(name, bytes([*codes, 0, 1]) if name == b"cICP" else codes)
    Image.fromarray(ORANGE).save(path, pnginfo=chunks)
    return path


def shown(path):
    with Image.open(path) as picture:
        profile = ImageCms.ImageCmsProfile(io.BytesIO(picture.info["icc_profile"]))
        return ImageCms.profileToProfile(picture, profile, ImageCms.createProfile("sRGB")).getpixel((8, 8))


@pytest.mark.parametrize("suffix", [".jpg", ".tif", ".webp", ".avif", ".heic", ".jxl"])
@pytest.mark.parametrize("codes", [P3, PQ, HLG])
def test_the_codes_survive_every_format(tmp_path, rewrite, suffix, codes):
    copy = rewrite(rewrite(coded_png(tmp_path / "a.png", codes), f"b{suffix}"), "c.png")
    np.testing.assert_allclose(unblur.read(copy), ORANGE, atol=3)
    if codes == P3:
        np.testing.assert_allclose(shown(copy), ORANGE_IN_SRGB, atol=4)
    else:
        assert b"cICP" + bytes(codes) in copy.read_bytes()


def test_hdr_has_a_profile_that_shows_paper_as_light_grey(tmp_path):
    paper = np.full((16, 16, 3), 0.58)  # 203 nits in PQ
    unblur.write(tmp_path / "b.jpg", paper, like=coded_png(tmp_path / "a.png", PQ))
    np.testing.assert_allclose(shown(tmp_path / "b.jpg"), 225, atol=3)


def test_the_gamma_of_a_png(tmp_path, rewrite):
    linear = coded_png(tmp_path / "a.png", (100_000).to_bytes(4), b"gAMA")
    np.testing.assert_allclose(shown(rewrite(linear, "b.tif")), (229, 182, 133), atol=1)


def test_a_format_that_cannot_state_it_is_converted(tmp_path, rewrite):
    with pytest.warns(UserWarning, match="converted to sRGB"):
        copy = rewrite(coded_png(tmp_path / "a.png", P3), "b.bmp")
    np.testing.assert_allclose(unblur.read(copy)[8, 8], ORANGE_IN_SRGB, atol=1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("suffix", "compression"), [(".avif", None), (".jxl", 90), (".jxl", "lossless")])
def test_a_profile_passes_through_the_new_formats(tmp_path, rewrite, suffix, compression):
    profiled = rewrite(coded_png(tmp_path / "a.png", P3), "b.tif")
    copy = rewrite(rewrite(profiled, f"c{suffix}", compression=compression), "d.png")
    np.testing.assert_allclose(shown(copy), ORANGE_IN_SRGB, atol=4)
