"""Files as other programs write them."""

import io

import imagecodecs
import numpy as np
import pytest
import tifffile
import unblur
from PIL import Image, ImageOps, features

TRAILER = b"\0\0\x01\x0a\x0e\0\0\0Image_UTC_Data" + np.random.default_rng(0).bytes(4000) + b"\xff\xd9SEFT"
NOISE = np.random.default_rng(1).integers(0, 256, (40, 56, 3), np.uint8)
JPEGS = [{}, {"progressive": True}, {"restart_marker_rows": 1}, {"progressive": True, "restart_marker_blocks": 2}]
needs_pillows_avif = pytest.mark.skipif("avif" not in features.get_supported_modules(), reason="Pillow has no AVIF")


def jpeg(**options):
    stream = io.BytesIO()
    Image.fromarray(NOISE).save(stream, "JPEG", **options)
    return stream.getvalue()


@pytest.mark.parametrize("options", JPEGS)
@pytest.mark.parametrize("tail", [b"", TRAILER, bytes(500)], ids=["bare", "trailer", "zeros"])
def test_a_jpeg_without_its_end_marker(tmp_path, options, tail):
    (tmp_path / "a.jpg").write_bytes(jpeg(**options)[:-2] + tail)
    np.testing.assert_array_equal(unblur.read(tmp_path / "a.jpg"), Image.open(io.BytesIO(jpeg(**options))))


@pytest.mark.parametrize("options", JPEGS)
def test_a_jpeg_that_lacks_pixels_is_refused_wherever_it_ends(tmp_path, options):
    whole = jpeg(**options)
    boundaries = [whole.rindex(marker) for marker in (b"\xff\xda", b"\xff\xc4", b"\xff\xd1") if marker in whole]
    for end in (len(whole) // 2, len(whole) - 200, *boundaries):
        for tail in (b"", bytes(9000)):
            (tmp_path / "a.jpg").write_bytes(whole[:end] + tail)
            with pytest.raises(ValueError, match="truncated"):
                unblur.read(tmp_path / "a.jpg")


@pytest.mark.parametrize("options", JPEGS)
@pytest.mark.parametrize("tail", [b"", bytes(9000)], ids=["bare", "zeros"])
def test_a_jpeg_that_ends_a_few_bytes_early_is_read_with_a_warning(tmp_path, options, tail):
    (tmp_path / "a.jpg").write_bytes(jpeg(**options)[:-8] + tail)
    with pytest.warns(UserWarning, match=r"a\.jpg: the file ends a few bytes early"):
        image = unblur.read(tmp_path / "a.jpg")
    np.testing.assert_array_equal(image[:30], np.asarray(Image.open(io.BytesIO(jpeg(**options))))[:30])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", JPEGS)
def test_a_jpeg_that_really_ends_in_grey(tmp_path, options):
    Image.fromarray(np.vstack([NOISE, np.full_like(NOISE, 128)])).save(tmp_path / "a.jpg", **options)
    np.testing.assert_array_equal(unblur.read(tmp_path / "a.jpg"), Image.open(tmp_path / "a.jpg"))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"P2\n# by hand\n2 1\n15\n0 # dark\n15\n", np.uint8([[0, 255]])),
        (b"P3 1 1 255 1 2 3", np.uint8([[[1, 2, 3]]])),
        (b"P5 2 1 4095\n\0\0\x0f\xff", np.uint16([[0, 65535]])),
        (b"P6\r\n1 1\r\n65535\n\n\x01\0\x02\0\x03", np.uint16([[[2561, 2, 3]]])),
    ],
)
def test_pgm_and_ppm(tmp_path, content, expected):
    (tmp_path / "a").write_bytes(content)
    np.testing.assert_array_equal(unblur.read(tmp_path / "a"), expected, strict=True)


def test_a_still_gif(tmp_path, picture):
    palette = Image.fromarray(picture).quantize(16)
    palette.save(tmp_path / "a.gif")
    np.testing.assert_array_equal(unblur.read(tmp_path / "a.gif"), palette.convert("RGB"))


@pytest.mark.parametrize("mode", ["LAB", "YCbCr"])
@pytest.mark.parametrize("orientation", [1, 3, 6])
def test_lab_and_ycbcr_tiff(tmp_path, picture, mode, orientation):
    Image.fromarray(picture).convert(mode).save(tmp_path / "a.tif", tiffinfo={274: orientation})
    expected = np.rot90(picture, {1: 0, 3: 2, 6: 3}[orientation])
    assert np.abs(unblur.read(tmp_path / "a.tif") - expected.astype(int)).mean() < 1.5


@pytest.mark.parametrize(("photometric", "zero"), [("cielab", 0), ("icclab", 32768)])
def test_lab_of_sixteen_bits(tmp_path, photometric, zero):
    blue = np.array([[[29.568 * 655.35, 68.287 * 256 + zero, -112.03 * 256 + zero]]]).astype(int).astype(np.uint16)
    tifffile.imwrite(tmp_path / "a.tif", blue, photometric=photometric)
    np.testing.assert_allclose(unblur.read(tmp_path / "a.tif"), [[[0, 0, 65535]]], atol=400)


@needs_pillows_avif
@pytest.mark.parametrize("orientation", range(1, 9))
def test_avif_is_turned_once_and_pillow_reads_ours(tmp_path, picture, rewrite, orientation):
    original = Image.fromarray(picture)
    original.getexif()[274] = orientation
    original.save(tmp_path / "a.avif", exif=original.getexif().tobytes(), speed=10)
    with Image.open(rewrite(tmp_path / "a.avif", "b.avif")) as copy:
        assert np.abs(np.asarray(ImageOps.exif_transpose(copy), int) - ImageOps.exif_transpose(original)).mean() < 2


@pytest.mark.parametrize("bits", [10, 12])
@pytest.mark.parametrize("encode", [imagecodecs.avif_encode, imagecodecs.jpegxl_encode])
def test_ten_and_twelve_bits_fill_the_range(tmp_path, encode, bits):
    ramp = np.linspace(0, 1, 16 * 16 * 3).reshape(16, 16, 3)
    (tmp_path / "a").write_bytes(encode(np.uint16(np.rint(ramp * (2**bits - 1))), 100, bitspersample=bits))
    np.testing.assert_allclose(unblur.read(tmp_path / "a") / 65535, ramp, atol=3e-3)


def test_a_jpeg_repacked_as_jpeg_xl(tmp_path, packet, rewrite):
    exif, profile = Image.Exif(), imagecodecs.cms_profile("adobergb")
    exif[274] = 6
    (tmp_path / "a.jxl").write_bytes(imagecodecs.jpegxl_encode_jpeg(jpeg(exif=exif, icc_profile=profile, xmp=packet())))
    with Image.open(rewrite(tmp_path / "a.jxl", "b.png")) as copy:
        assert (copy.size, copy.info["icc_profile"], copy.info["xmp"]) == ((40, 56), profile, packet())


def test_jpeg_xl_with_packed_metadata(tmp_path, packet, rewrite):
    packed = b"brobxml " + imagecodecs.brotli_encode(packet())
    data = imagecodecs.jpegxl_encode(NOISE, usecontainer=True) + (4 + len(packed)).to_bytes(4) + packed
    (tmp_path / "a.jxl").write_bytes(data)
    assert packet() in rewrite(tmp_path / "a.jxl", "b.png").read_bytes()
