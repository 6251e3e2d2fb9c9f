"""Captions, keywords, ratings, copyright and the lens's name, mostly as ExifTool reads them."""

import struct

import pytest
import unblur
from PIL import Image, PngImagePlugin
from PIL.ExifTags import IFD, Base

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CLASSIC, MODERN = [".jpg", ".png", ".tif"], [".webp", ".avif", ".heic", ".jxl"]
IPTC = {
    "IPTC:Keywords": ["pier", "été"],
    "IPTC:Caption-Abstract": "A pier & a <boat>",
    "IPTC:CopyrightNotice": "© Agency",
}
OTHERS = {"XMP:Rating": 4, "XMP:Title": "Dusk", "EXIF:LensModel": "50mm f/1.8", "EXIF:Copyright": "Agency"}


def tagged(exiftool, path, picture, fields):
    Image.fromarray(picture).save(path)
    values = [(name, one) for name, value in fields.items() for one in (value if isinstance(value, list) else [value])]
    exiftool("-IPTC:CodedCharacterSet=UTF8", *(f"-{name}={value}" for name, value in values), path)
    assert fields.items() <= exiftool.read(path).items()
    return path


@pytest.mark.parametrize("first", CLASSIC)
@pytest.mark.parametrize("second", CLASSIC)
def test_the_same_fields_are_read_from_the_copy(tmp_path, exiftool, picture, rewrite, first, second):
    source = tagged(exiftool, tmp_path / f"a{first}", picture, IPTC | OTHERS)
    assert (IPTC | OTHERS).items() <= exiftool.read(rewrite(source, f"b{second}")).items()


@pytest.mark.parametrize("suffix", MODERN)
def test_iptc_and_comments_move_into_xmp_and_come_back_from_there(tmp_path, exiftool, picture, rewrite, suffix):
    source = tagged(exiftool, tmp_path / "a.jpg", picture, IPTC | OTHERS | {"File:Comment": "From the ferry"})
    moved = dict(zip(("XMP:Subject", "XMP:Description", "XMP:Rights"), IPTC.values(), strict=True))
    copy = rewrite(source, f"b{suffix}")
    for path in (copy, rewrite(copy, "c.jpg")):
        assert (moved | OTHERS | {"XMP:UserComment": "From the ferry"}).items() <= exiftool.read(path).items()


def test_png_keeps_every_text_and_others_name_what_they_cannot(tmp_path, picture, rewrite):
    texts, chunks = {"Title": "Île", "Comment": "港", "parameters": "seed 4"}, PngImagePlugin.PngInfo()
    for index, (keyword, text) in enumerate(texts.items()):
        chunks.add_text(keyword, text, zip=index != 2)
    Image.fromarray(picture).save(tmp_path / "a.png", pnginfo=chunks)
    with Image.open(rewrite(tmp_path / "a.png", "b.png")) as copy:
        assert copy.text == texts
    with pytest.warns(UserWarning, match=r'b\.jpg: not kept in the JPEG file: the text "parameters"$'):
        rewrite(tmp_path / "a.png", "b.jpg")
    with Image.open(tmp_path / "b.jpg") as copy:
        assert copy.info["comment"].decode() == "港"
        assert "Île" in copy.info["xmp"].decode()


def test_a_format_without_metadata_says_so_once(tmp_path, picture, packet, rewrite):
    exif = Image.Exif()
    exif[Base.Model] = "Box"
    Image.fromarray(picture).save(tmp_path / "a.jpg", xmp=packet(), exif=exif, comment="Hello")
    with pytest.warns(UserWarning, match="the captions, XMP, EXIF") as caught:
        rewrite(tmp_path / "a.jpg", "b.bmp")
    assert len(caught) == 1


def test_xmp_too_long_for_one_segment(tmp_path, exiftool, picture, packet, rewrite):
    long = "tide " * 30_000 + "out"
    Image.fromarray(picture).save(tmp_path / "a.webp", xmp=packet(elements=f"<xmp:Label>{long}</xmp:Label>"))
    copy = rewrite(tmp_path / "a.webp", "b.jpg")
    with Image.open(copy) as opened:
        assert b"lighthouse" in opened.info["xmp"]  # for programs that know no extension
    for path in (copy, rewrite(copy, "c.jpg"), rewrite(copy, "c.png")):
        assert {"XMP:Label": long, "XMP:Subject": "lighthouse"}.items() <= exiftool.read(path).items()


@pytest.mark.parametrize("suffix", CLASSIC + MODERN)
@pytest.mark.parametrize("order", "<>")
def test_a_lens_named_only_in_the_maker_note(tmp_path, exiftool, picture, rewrite, suffix, order):
    """Canon's note points at the name with an offset from the start of the EXIF."""

    def block(offset):
        exif = Image.Exif()
        exif.endian = order
        exif.update({Base.Make: "Canon", Base.Orientation: 6})
        note = struct.pack(order + "HHHIII", 1, 0x95, 2, 16, offset + 18, 0) + b"EF50mm f/1.8 II\0"
        exif[IFD.Exif] = {Base.MakerNote: note, Base.ExposureTime: 0.25, Base.ExifImageWidth: 96}
        return exif.tobytes()

    Image.fromarray(picture).save(tmp_path / "a.jpg", exif=block(block(0).index(b"EF50") - 18 - 6))
    copy = rewrite(tmp_path / "a.jpg", f"b{suffix}")
    for path in (tmp_path / "a.jpg", copy, rewrite(copy, "c.jpg")):
        fields = exiftool.read(path)
        assert (fields["MakerNotes:LensModel"], fields["EXIF:ExposureTime"]) == ("EF50mm f/1.8 II", "1/4")
        assert "maker" not in fields.get("ExifTool:Warning", "").lower()
        assert unblur.read(path).shape == (96, 64, 3)
    assert (fields["EXIF:ExifImageWidth"], fields["EXIF:ExifImageHeight"]) == (64, 96)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_captions_in_either_usual_encoding(inserted, rewrite, encoding):
    text = "“Été”\r© Zoë".encode(encoding)
    iptc = b"\x1c\2\x78" + len(text).to_bytes(2) + text
    source = inserted("a.jpg", (0xED, b"Photoshop 3.0\08BIM\4\4\0\0" + len(iptc).to_bytes(4) + iptc), (0xFE, text))
    assert rewrite(source, "b.webp").read_bytes().count("“Été”\r© Zoë".encode()) == 2
