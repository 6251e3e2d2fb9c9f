"""Bad files are named with their cause, and a failed write costs nothing."""

import errno
import os
import re
import struct
import sys
import zlib

import numpy as np
import pytest
import tifffile
import unblur
from PIL import Image

IMAGE = np.random.default_rng(0).integers(0, 256, (40, 50, 3), np.uint8)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"BMW and other cars\n" * 9, "not an image"),
        (b"8BPS....", "Photoshop"),
        (b"\x89PNG", "damaged"),
    ],
)
def test_files_that_are_no_photo(tmp_path, content, cause):
    (tmp_path / "bad.jpg").write_bytes(content)
    with pytest.raises(ValueError, match=rf"bad\.jpg: .*{cause}"):
        unblur.read(tmp_path / "bad.jpg")


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif", ".webp", ".bmp", ".avif", ".jxl", ".ppm"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("share", [0.02, 0.5, 0.95])
def test_truncated_files(tmp_path, suffix, dtype, share):
    path = tmp_path / f"cut{suffix}"
    unblur.write(path, IMAGE.astype(dtype) * (np.iinfo(dtype).max // 255))
    os.truncate(path, max(int(path.stat().st_size * share), 20))
    with pytest.raises(ValueError, match=rf"cut\{suffix}: .*truncated"):
        unblur.read(path)


@pytest.mark.parametrize("suffix", [".png", ".webp", ".gif"])
def test_several_frames_are_refused(tmp_path, suffix):
    Image.fromarray(IMAGE).save(tmp_path / f"a{suffix}", save_all=True, append_images=[Image.fromarray(~IMAGE)])
    with pytest.raises(ValueError, match=rf"a\{suffix}: it holds 2 "):
        unblur.read(tmp_path / f"a{suffix}")


def claim_size(path, side):
    """Make a file's header claim more pixels than it has."""
    data = bytearray(path.read_bytes())
    if path.suffix == ".tif":
        with tifffile.TiffFile(path, mode="r+") as file:
            for name in ("ImageWidth", "ImageLength"):
                file.pages[0].tags[name].overwrite(side)
        return
    if path.suffix == ".png":
        struct.pack_into(">II", data, 16, side, side)
        struct.pack_into(">I", data, 29, zlib.crc32(data[12:29]))
    elif path.suffix == ".jpg":
        struct.pack_into(">HH", data, data.index(b"\xff\xc0") + 5, side, side)
    else:
        struct.pack_into("<II", data, 18, side, side)
    path.write_bytes(data)


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif", ".bmp"])
def test_the_limit_is_applied_from_the_header(tmp_path, suffix):
    unblur.write(tmp_path / f"a{suffix}", IMAGE)
    claim_size(tmp_path / f"a{suffix}", 60_000)
    with pytest.raises(ValueError, match="3600 megapixels; the limit is 250"):
        unblur.read(tmp_path / f"a{suffix}")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif", ".bmp"])
def test_pillows_lower_limit_does_not_apply(tmp_path, monkeypatch, suffix):
    unblur.write(tmp_path / f"a{suffix}", IMAGE)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    assert unblur.read(tmp_path / f"a{suffix}").shape == IMAGE.shape


def test_heic_without_the_extra(tmp_path, monkeypatch):
    (tmp_path / "a.heic").write_bytes(b"\0\0\0\x18ftypheic\0\0\0\0mif1heic")
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    monkeypatch.delitem(sys.modules, "unblur._files.codecs.heic", raising=False)
    with pytest.raises(ImportError, match=rf"a\.heic.*{re.escape(sys.executable)}.* pillow-heif$"):
        unblur.read(tmp_path / "a.heic")


@pytest.mark.parametrize(
    ("name", "image", "error", "cause"),
    [
        ("a.gif", IMAGE, ValueError, "must end in"),
        ("a.pgm", IMAGE, ValueError, "colours"),
        ("a.jpg", np.zeros((4, 4, 4), np.uint8), ValueError, "transparency"),
        ("a.png", IMAGE.astype(float), ValueError, "white at 1"),
        ("a.png", np.full((4, 4), np.nan), ValueError, "NaN"),
        ("a.webp", np.zeros((1, 17_000), np.uint8), ValueError, "16383"),
        ("a.png", IMAGE.transpose(2, 0, 1), ValueError, "shape"),
        ("a.png", IMAGE[:0], ValueError, "shape"),
        ("a.png", IMAGE.astype(int), TypeError, "int64"),
        ("missing/a.png", IMAGE, FileNotFoundError, r"a\.png"),
    ],
)
def test_what_cannot_be_written(tmp_path, name, image, error, cause):
    with pytest.raises(error, match=cause):
        unblur.write(tmp_path / name, image)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("shape", "cause"), [((16, 4300, 3), "cannot take this image of 4300×16"), ((64, 66_000), "at most")]
)
def test_sizes_that_the_heic_encoder_cannot_take(tmp_path, shape, cause):
    pytest.importorskip("pillow_heif")
    with pytest.raises(ValueError, match=rf"a\.heic: .*{cause}.*write a \.tif"):
        unblur.write(tmp_path / "a.heic", np.zeros(shape, np.uint8))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("lossy", [False, True])
def test_any_failure_of_an_encoder_names_the_file(tmp_path, monkeypatch, lossy):
    unblur.write(tmp_path / "a.jpg", IMAGE)
    monkeypatch.setattr("imagecodecs.avif_encode", lambda *_, **__: 1 / 0)
    with pytest.raises(ValueError, match=r"b\.avif: the AVIF encoder cannot take this image"):
        unblur.write(tmp_path / "b.avif", IMAGE, like=tmp_path / "a.jpg" if lossy else None)


@pytest.mark.parametrize("links", [True, False])
def test_replacing_needs_overwrite(tmp_path, monkeypatch, links):
    def no_links(*_):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    if not links:
        monkeypatch.setattr(os, "link", no_links)
    path = tmp_path / "a.png"
    unblur.write(path, IMAGE)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        unblur.write(path, ~IMAGE)
    np.testing.assert_array_equal(unblur.read(path), IMAGE)
    unblur.write(path, ~IMAGE, like=path, overwrite=True)
    np.testing.assert_array_equal(unblur.read(path), ~IMAGE)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, failure):
    def fail(_):
        raise failure

    (tmp_path / "a.png").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        unblur.write(tmp_path / "a.png", IMAGE, overwrite=True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such permissions")
def test_a_replaced_file_keeps_its_permissions_and_gets_the_photos_date(tmp_path):
    for name in ("a.png", "b.png"):
        unblur.write(tmp_path / name, IMAGE)
    os.utime(tmp_path / "a.png", (1e9, 1.5e9))
    (tmp_path / "b.png").chmod(0o600)
    unblur.write(tmp_path / "b.png", ~IMAGE, like=tmp_path / "a.png", overwrite=True)
    status = (tmp_path / "b.png").stat()
    assert (status.st_mode & 0o777, status.st_mtime) == (0o600, 1.5e9)
