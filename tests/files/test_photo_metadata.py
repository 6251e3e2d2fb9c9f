"""Orientation, colour profile, resolution and EXIF."""

import numpy as np
import pytest
import tifffile
import unblur
from PIL import Image, ImageCms, ImageOps, PngImagePlugin
from PIL.ExifTags import GPS, IFD, Base

FORMATS = [".jpg", ".png", ".tif", ".webp"]
PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
BLOCKS = np.kron(np.uint8([[0, 50, 100], [150, 200, 250]]), np.ones((16, 16), np.uint8))[..., None].repeat(3, axis=2)


def camera_exif(orientation=1):
    exif = Image.Exif()
    exif.update({Base.Orientation: orientation, Base.Make: "Maker", Base.Model: "Box 1", Base.Artist: "©".encode()})
    exif.update({Base.XResolution: 300, Base.YResolution: 150, Base.ResolutionUnit: 2, Base.Software: "Firmware 2"})
    exif[IFD.Exif] = {Base.DateTimeOriginal: "2020:02:03 04:05:06", Base.ExposureTime: 0.25}
    exif[IFD.GPSInfo] = {GPS.GPSLatitudeRef: "N", GPS.GPSLatitude: (1.0, 2.0, 3.5)}
    return exif.tobytes()


def shown(path):
    with Image.open(path) as picture:
        return np.asarray(ImageOps.exif_transpose(picture).convert("RGB"))


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_photo_is_turned_exactly_once(tmp_path, suffix, orientation):
    source, target = tmp_path / f"a{suffix}", tmp_path / f"b{suffix}"
    Image.fromarray(BLOCKS).save(source, exif=camera_exif(orientation))
    reference = Image.fromarray(BLOCKS)
    reference.getexif()[Base.Orientation] = orientation
    expected = np.asarray(ImageOps.exif_transpose(reference))
    unblur.write(target, unblur.read(source), like=source)
    for image in (unblur.read(source), unblur.read(target), shown(target)):
        np.testing.assert_allclose(image, expected, atol=12)


@pytest.mark.parametrize("first", FORMATS)
@pytest.mark.parametrize("second", FORMATS)
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_metadata_crosses_between_formats(tmp_path, first, second, dtype):
    source, target = tmp_path / f"a{first}", tmp_path / f"b{second}"
    Image.fromarray(BLOCKS).save(source, exif=camera_exif(6), icc_profile=PROFILE)
    unblur.write(target, unblur.read(source).astype(dtype), like=source)
    with Image.open(target) as written:
        exif = written.getexif()
        assert written.info["icc_profile"] == PROFILE
        assert (exif[Base.Make], exif[Base.Model], exif[Base.Software]) == ("Maker", "Box 1", "Firmware 2")
        assert exif.get_ifd(IFD.Exif) == {Base.DateTimeOriginal: "2020:02:03 04:05:06", Base.ExposureTime: 0.25}
        assert exif.get_ifd(IFD.GPSInfo)[GPS.GPSLatitude] == (1, 2, 3.5)
        dpi = written.info.get("dpi") or (exif[Base.XResolution], exif[Base.YResolution])
        assert [round(float(value)) for value in dpi] == [150, 300]  # turned with the picture
    if first != ".tif":  # there Pillow has already turned it into ?? when writing the source
        assert "©".encode() + b"\0" in target.read_bytes()


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize("bigtiff", [False, True])
def test_every_kind_of_tiff_is_turned(tmp_path, byteorder, bigtiff):
    tifffile.imwrite(tmp_path / "a.tif", BLOCKS, byteorder=byteorder, bigtiff=bigtiff, extratags=[(274, "H", 1, 6)])
    np.testing.assert_array_equal(unblur.read(tmp_path / "a.tif"), np.rot90(BLOCKS, -1))


def test_heic_is_turned_once_and_keeps_its_metadata(tmp_path):
    pillow_heif = pytest.importorskip("pillow_heif")
    source, target = tmp_path / "a.heic", tmp_path / "b.heic"
    pillow_heif.from_bytes("RGB", (48, 32), BLOCKS.tobytes()).save(source, exif=camera_exif(6), icc_profile=PROFILE)
    unblur.write(target, unblur.read(source), like=source)
    np.testing.assert_allclose(unblur.read(target), np.rot90(BLOCKS, -1), atol=20)
    info = pillow_heif.open_heif(target).info
    assert info["icc_profile"] == PROFILE
    assert b"2020:02:03 04:05:06" in info["exif"]


@pytest.mark.parametrize("suffix", FORMATS)
def test_xmp_is_kept_but_does_not_turn_the_photo_again(tmp_path, suffix):
    Image.fromarray(BLOCKS).save(tmp_path / "a.jpg", xmp=b'<x tiff:Orientation="6" xmp:Rating="5"/>')
    unblur.write(tmp_path / f"b{suffix}", unblur.read(tmp_path / "a.jpg"), like=tmp_path / "a.jpg")
    assert shown(tmp_path / f"b{suffix}").shape == (48, 32, 3)
    assert b'xmp:Rating="5"' in (tmp_path / f"b{suffix}").read_bytes()


def test_png_keeps_its_gamma_and_resolution(tmp_path):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(b"gAMA", (100_000).to_bytes(4, "big"))
    Image.fromarray(BLOCKS).save(tmp_path / "a.png", pnginfo=chunks, dpi=(254, 254))
    unblur.write(tmp_path / "b.png", BLOCKS, like=tmp_path / "a.png")
    with Image.open(tmp_path / "b.png") as written:
        assert written.info == {"gamma": 1.0, "dpi": (254, 254)}


def test_a_colour_profile_is_not_put_on_a_grey_image(tmp_path):
    Image.fromarray(BLOCKS).save(tmp_path / "a.png", icc_profile=PROFILE)
    unblur.write(tmp_path / "b.png", BLOCKS[..., 0], like=tmp_path / "a.png")
    with Image.open(tmp_path / "b.png") as written:
        assert "icc_profile" not in written.info


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("exif", [b"Exif\0\0nonsense", camera_exif()[:60], camera_exif(77)])
def test_damaged_exif_does_not_cost_the_photo(tmp_path, exif):
    Image.fromarray(BLOCKS).save(tmp_path / "a.jpg", exif=exif)
    unblur.write(tmp_path / "b.tif", unblur.read(tmp_path / "a.jpg"), like=tmp_path / "a.jpg")
    np.testing.assert_allclose(shown(tmp_path / "b.tif"), BLOCKS, atol=12)
