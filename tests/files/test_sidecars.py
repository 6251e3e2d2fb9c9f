"""The files beside a photo."""

import sys

import pytest
import unblur
from PIL import Image
from unblur._cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif", ".avif"])
@pytest.mark.parametrize(("name", "encoding"), [("a.xmp", "utf-8"), ("a{}.xmp", "utf-8-sig"), ("a.XMP", "utf-16")])
def test_xmp_comes_into_the_result(tmp_path, inserted, packet, rewrite, suffix, name, encoding):
    text = '<?xml version="1.0"?>\n' + packet('xmp:Label="Été"').decode()
    (tmp_path / name.format(suffix)).write_text(text, encoding)
    data = rewrite(inserted(f"a{suffix}"), "b.jpg").read_bytes()
    assert all(word.encode() in data for word in ("lighthouse", "Été"))


def test_it_goes_before_the_photos_own_and_names_what_it_displaces(tmp_path, picture, packet, rewrite):
    Image.fromarray(picture).save(tmp_path / "a.jpg", xmp=packet('xmp:Rating="0" xmp:Label="Red" xmp:Nickname="Pier"'))
    (tmp_path / "a.xmp").write_bytes(
        packet('xmp:Rating="5" xmp:Label="Blue" xmlns:d="http://darktable.sf.net/" d:a="1"')
    )
    with pytest.warns(
        UserWarning, match="file: the settings for developing, XMP's Label that differs from the sidecar's$"
    ):
        data = rewrite(tmp_path / "a.jpg", "b.jpg").read_bytes()
    assert [word in data for word in (b'Rating="5"', b"Blue", b"Pier", b"Red", b"darktable")] == [True] * 3 + [
        False
    ] * 2


def test_its_regions_are_turned_and_it_turns_nothing(tmp_path, picture, packet, rewrite):
    exif = Image.Exif()
    exif[274] = 3
    Image.fromarray(picture).save(tmp_path / "a.jpg", exif=exif)
    regions = (
        '<m:RegionInfo xmlns:m="http://ns.microsoft.com/photo/1.2/" rdf:parseType="Resource" '
        'xmlns:i="http://ns.microsoft.com/photo/1.2/t/RegionInfo#" xmlns:r="http://ns.microsoft.com/photo/1.2/t/Region#">'
        '<i:Regions><rdf:Bag><rdf:li r:Rectangle="0.1, 0.2, 0.2, 0.2"/></rdf:Bag></i:Regions></m:RegionInfo>'
    )
    (tmp_path / "a.xmp").write_bytes(packet('xmlns:tiff="http://ns.adobe.com/tiff/1.0/" tiff:Orientation="6"', regions))
    copy = rewrite(tmp_path / "a.jpg", "b.jpg")
    assert unblur.read(copy).shape == picture.shape
    assert b'Rectangle="0.7, 0.6, 0.2, 0.2"' in copy.read_bytes()


@pytest.mark.parametrize("name", ["a.xmp", "a.AAE", "a.jpg.pp3", "a.jgw"])
def test_what_is_no_xmp_is_named(tmp_path, inserted, rewrite, name):
    (tmp_path / name).write_text("<not xmp")
    with pytest.warns(UserWarning, match=f"(?i)file: the sidecar {name}$"):
        rewrite(inserted("a.jpg"), "b.jpg")


def test_a_photo_that_is_copied_names_its_sidecar(tmp_path, inserted, packet, capsys):
    (tmp_path / "a.xmp").write_bytes(packet())
    assert main([str(source := inserted("a.jpg")), "--quality", "fast"]) == 0
    assert (tmp_path / "a-unblurred.jpg").read_bytes() == source.read_bytes()
    assert "not kept in the JPEG file: the sidecar a.xmp" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such permissions")
def test_a_private_sidecar_makes_a_private_result(tmp_path, inserted, packet, rewrite):
    (tmp_path / "a.xmp").write_bytes(packet())
    (tmp_path / "a.xmp").chmod(0o600)
    assert not rewrite(inserted("a.jpg"), "b.jpg").stat().st_mode & 0o077
