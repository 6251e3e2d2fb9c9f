"""Camera RAW, on a DNG made here."""

import re
import sys

import numpy as np
import pytest
import tifffile
import unblur
from PIL import Image
from unblur._cli import main

SRGB_FROM_XYZ = (32406, -15372, -4986, -9689, 18758, 415, 557, -2040, 10570)


def write_dng(path, light, orientation=1, more=()):
    """A grey scene as a Bayer sensor with sRGB's primaries records it."""
    tags = [
        (271, "s", 0, "Testing"),
        (272, "s", 0, "Mosaic"),
        (274, "H", 1, orientation),
        (33421, "H", 2, (2, 2)),  # CFARepeatPatternDim
        (33422, "B", 4, (0, 1, 1, 2)),  # CFAPattern
        (50706, "B", 4, (1, 4, 0, 0)),  # DNGVersion
        (50717, "H", 1, 65535),  # WhiteLevel
        (50721, "2i", 9, [part for value in SRGB_FROM_XYZ for part in (value, 10000)]),  # ColorMatrix1
        (50728, "2I", 3, (1,) * 6),  # AsShotNeutral
    ]
    tifffile.imwrite(path, np.uint16(light * 65535), photometric="cfa", extratags=[*tags, *more], metadata=None)


def test_raw_is_developed_to_upright_srgb(tmp_path):
    pytest.importorskip("rawpy")
    light = np.full((40, 64), 0.05)
    light[:, 32:] = 0.4
    write_dng(tmp_path / "a.tif", light, orientation=6)
    image = unblur.read(tmp_path / "a.tif")
    assert (image.shape, image.dtype) == ((64, 40, 3), np.uint16)
    linear = ((image[[10, 54], 20] / 65535 + 0.055) / 1.055) ** 2.4
    np.testing.assert_allclose(linear, [[0.05] * 3, [0.4] * 3], rtol=0.02)
    unblur.write(tmp_path / "b.jpg", image, like=tmp_path / "a.tif")
    with Image.open(tmp_path / "b.jpg") as written:
        assert [written.getexif().get(tag) for tag in (271, 272, 274)] == ["Testing", "Mosaic", None]


def test_the_command_restores_raw_in_linear_light_and_writes_tiff(tmp_path):
    pytest.importorskip("rawpy")
    write_dng(tmp_path / "a.DNG", np.kron(np.random.default_rng(0).uniform(0.05, 0.8, (6, 6)), np.ones((8, 8))))
    np.save(tmp_path / "k.npy", np.ones((1, 3)))
    assert main([str(tmp_path / "a.DNG"), "--kernel", str(tmp_path / "k.npy")]) == 0
    expected = unblur.deconvolve(unblur.read(tmp_path / "a.DNG"), np.ones((1, 3)), gamma="srgb")
    np.testing.assert_array_equal(unblur.read(tmp_path / "a-unblurred.tif"), expected.image, strict=True)


def test_without_the_extra_the_message_gives_the_install_command(tmp_path, monkeypatch):
    write_dng(tmp_path / "a.dng", np.zeros((32, 32)))
    monkeypatch.setitem(sys.modules, "rawpy", None)
    with pytest.raises(ImportError, match=rf"a\.dng.*{re.escape(sys.executable)}.* rawpy$"):
        unblur.read(tmp_path / "a.dng")


@pytest.mark.parametrize("sidecar", [None, "a.xmp", "a.dng.xmp"])
def test_keywords_and_rating_come_along_but_not_the_developing(tmp_path, packet, sidecar):
    pytest.importorskip("rawpy")
    own = packet('xmp:Rating="2" xmlns:crs="http://ns.adobe.com/camera-raw-settings/1.0/" crs:Exposure2012="+2"')
    write_dng(tmp_path / "a.dng", np.zeros((32, 32)), more=[(700, "B", len(own), own)])
    if sidecar:
        (tmp_path / sidecar).write_bytes(packet('xmp:Rating="5"'))
    unblur.write(tmp_path / "b.jpg", np.zeros((32, 32, 3), np.uint8), like=tmp_path / "a.dng")
    written = (tmp_path / "b.jpg").read_bytes()
    assert re.findall(rb'Rating="(\d)"', written) == [b"5" if sidecar else b"2"]
    assert (written.count(b"lighthouse"), written.count(b"crs")) == (1, 0)
