"""Pixels survive reading and writing, in every format and layout."""

import io
import subprocess
import sys

import imagecodecs
import numpy as np
import pytest
import tifffile
import unblur
from PIL import Image


def noise(channels, dtype=np.uint8):
    values = np.random.default_rng(0).random((9, 13, channels) if channels > 1 else (9, 13))
    return (values * (1.3 if np.dtype(dtype).kind == "f" else np.iinfo(dtype).max)).astype(dtype)


def gradient():
    rows, columns = np.mgrid[:48, :64]
    return np.dstack([rows * 4, columns * 3, 255 - rows * 2]).astype(np.uint8)


def difference(first, second):
    assert first.shape == second.shape
    return np.abs(first.astype(float) - second).max()


LOSSLESS = [
    *((".tif", dtype, n) for dtype in ("uint8", "uint16", "float32", "float64") for n in (1, 2, 3, 4)),
    *((".png", dtype, n) for dtype in ("uint8", "uint16") for n in (1, 2, 3, 4)),
    *((".webp", "uint8", n) for n in (3, 4)),
    *((".jxl", dtype, n) for dtype in ("uint8", "uint16", "float32") for n in (1, 2, 3, 4)),
    *((suffix, dtype, n) for suffix, n in ((".pgm", 1), (".ppm", 3)) for dtype in ("uint8", "uint16")),
    *((".bmp", "uint8", n) for n in (1, 3, 4)),
]


@pytest.mark.parametrize(("suffix", "dtype", "channels"), LOSSLESS)
def test_round_trip_is_exact_whatever_the_file_is_then_called(tmp_path, suffix, dtype, channels):
    image = noise(channels, dtype)[::-1]
    path = tmp_path / f"a{suffix.upper()}"
    unblur.write(path, image)
    back = unblur.read(path.rename(tmp_path / "été à Nîmes.jpg"))
    np.testing.assert_array_equal(back, image, strict=True)
    assert back.flags.writeable


@pytest.mark.parametrize("encode", [imagecodecs.png_encode, imagecodecs.tiff_encode])
def test_sixteen_bit_colour_from_another_writer(tmp_path, encode):
    image = np.arange(1000, 1192, dtype=np.uint16).reshape(8, 8, 3)
    (tmp_path / "deep").write_bytes(encode(image))
    np.testing.assert_array_equal(unblur.read(tmp_path / "deep"), image, strict=True)


@pytest.mark.parametrize(
    "options", [{"byteorder": ">"}, {"bigtiff": True}, {"tile": (16, 16)}, {"compression": "lzw"}, {"planarconfig": 2}]
)
def test_tiff_layouts(tmp_path, options):
    image = noise(3, np.uint16)
    stored = np.moveaxis(image, 2, 0) if "planarconfig" in options else image
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="rgb", **options)
    np.testing.assert_array_equal(unblur.read(tmp_path / "a.tif"), image, strict=True)


@pytest.mark.parametrize(
    ("stored", "options", "expected"),
    [
        (np.uint8([[0, 55]]), {"photometric": "miniswhite"}, np.uint8([[255, 200]])),
        (np.int16([[-5, 300]]), {}, np.float32([[-5, 300]])),
        (np.float16([[0.5, 2]]), {}, np.float32([[0.5, 2]])),
        (np.uint8([[[51, 0, 20, 51]]]), {"photometric": "rgb", "extrasamples": [1]}, np.uint8([[[255, 0, 100, 51]]])),
        (np.uint16([[[65535, 0, 1, 0]]]), {"photometric": "separated"}, np.uint16([[[0, 65535, 65534]]])),
    ],
)
def test_unusual_tiff_samples(tmp_path, stored, options, expected):
    tifffile.imwrite(tmp_path / "a.tif", stored, **options)
    np.testing.assert_array_equal(unblur.read(tmp_path / "a.tif"), expected, strict=True)


def test_twelve_bit_tiff_fills_the_range(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.uint8([[0x00, 0x0F, 0xFF]]), metadata=None)  # 0 and 4095, packed
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as file:
        file.pages[0].tags["BitsPerSample"].overwrite(12)
        file.pages[0].tags["ImageWidth"].overwrite(2)
    assert unblur.read(tmp_path / "a.tif").tolist() == [[0, 65535]]


@pytest.mark.parametrize("suffix", [".png", ".tif", ".bmp"])
@pytest.mark.parametrize(("mode", "shown"), [("P", "RGB"), ("1", "L")])
def test_palette_and_bilevel(tmp_path, suffix, mode, shown):
    picture = Image.fromarray(gradient()).convert(mode)
    picture.save(tmp_path / f"a{suffix}")
    np.testing.assert_array_equal(unblur.read(tmp_path / f"a{suffix}"), np.asarray(picture.convert(shown)), strict=True)


def test_a_transparent_palette_entry_becomes_alpha(tmp_path):
    picture = Image.fromarray(gradient()).quantize(8)
    picture.save(tmp_path / "a.png", transparency=2)
    np.testing.assert_array_equal(unblur.read(tmp_path / "a.png")[..., 3] == 0, np.asarray(picture) == 2)


@pytest.mark.parametrize(
    ("mode", "options"),
    [
        ("RGB", {"format": "JPEG", "progressive": True}),
        ("CMYK", {"format": "JPEG"}),
        ("CMYK", {"format": "TIFF", "quality": None}),
        ("YCbCr", {"format": "TIFF", "compression": "jpeg"}),
        ("RGB", {"format": "MPO", "save_all": True, "append_images": [Image.new("L", (8, 8))]}),
    ],
)
def test_kinds_of_jpeg_and_cmyk(tmp_path, mode, options):
    options = {name: value for name, value in {"quality": 98, **options}.items() if value}
    Image.fromarray(gradient()).convert(mode).save(tmp_path / "a", **options)
    assert difference(unblur.read(tmp_path / "a"), gradient()) < 8


def test_jpeg_keeps_colour_at_full_resolution(tmp_path):
    stripes = np.zeros((16, 16, 3), np.uint8)
    stripes[:, ::2, 0] = stripes[:, 1::2, 2] = 200
    unblur.write(tmp_path / "a.jpg", stripes)
    assert difference(unblur.read(tmp_path / "a.jpg"), stripes) < 12


def test_depth_is_lowered_by_scaling_and_clipping(tmp_path):
    unblur.write(tmp_path / "a.png", np.float32([[-0.1, 0.25, 1.2]]))
    unblur.write(tmp_path / "a.bmp", np.uint16([[0, 257 * 100, 65535]]))
    assert unblur.read(tmp_path / "a.png").tolist() == [[0, 16384, 65535]]
    assert unblur.read(tmp_path / "a.bmp").tolist() == [[0, 100, 255]]


def test_a_tiff_thumbnail_is_not_a_page(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(gradient()[::4, ::4], subfiletype=1)
        file.write(gradient())
    np.testing.assert_array_equal(unblur.read(tmp_path / "a.tif"), gradient())


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_heic(tmp_path, dtype):
    pytest.importorskip("pillow_heif")
    scale = np.iinfo(dtype).max // 255
    unblur.write(tmp_path / "a.heic", gradient().astype(dtype) * scale)
    back = unblur.read(tmp_path / "a.heic")
    assert back.dtype == dtype
    assert difference(back / scale, gradient()) < 8


def test_no_file_library_is_imported_until_a_file_needs_it():
    code = "import sys, unblur; unblur.read; print({'PIL', 'tifffile', 'imagecodecs', 'tqdm'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif", ".webp", ".jxl", ".ppm"])
def test_a_file_object_is_read_from_where_it_stands(tmp_path, picture, suffix):
    unblur.write(path := tmp_path / f"a{suffix}", picture)
    stream = io.BytesIO(b"skip" + path.read_bytes())
    stream.read(4)
    np.testing.assert_array_equal(unblur.read(stream), unblur.read(path), strict=True)
    with pytest.raises(ValueError, match="the file object: the file is empty"):
        unblur.read(stream)
    with path.open(encoding="utf-8") as text, pytest.raises(TypeError, match="'rb'"):
        unblur.read(text)
