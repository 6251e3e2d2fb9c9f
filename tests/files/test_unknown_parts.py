"""Whatever a file holds and its result does not is named, also if we have never heard of it."""

import io
import re
import struct

import numpy as np
import pytest
import tifffile
import unblur
from PIL import Image
from unblur._files.budget import Budget
from unblur._files.codecs import heif

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SUFFIXES = [".jpg", ".png", ".tif", ".webp", ".avif", ".heic", ".jxl", ".bmp", ".ppm"]


def naming(names):
    return pytest.warns(UserWarning, match=f"file: {re.escape(names)}$")


@pytest.mark.parametrize(
    ("name", "part", "said"),
    [
        ("a.jpg", (0xE1, b"FLIR\0\1\0\0FFF\0"), 'the APP1 segment "FLIR"'),
        ("a.jpg", (0xE3, b"\x50\x46\x91\x46"), "an unnamed APP3 segment"),
        ("a.jpg", (0xE0, b"AVI1\0"), 'the APP0 segment "AVI1"'),
        ("a.jpg", (0xEB, b"JP\0\2\0\0\0\1jumb360"), "an unnamed APP11 segment"),
        ("a.jpg", (0xEF, b"Tool\x1b[2J"), 'the APP15 segment "Tool"'),
        ("a.jpg", (0xED, b"Photoshop 3.0\08BIM\x0f\xa0\0\0\0\0\0\2ab"), "Photoshop's resource 4000"),
        ("a.png", (b"sCAL", b"\x011\x001"), 'the chunk "sCAL"'),
        ("a.png", (b"teMp", b"21.5"), 'the chunk "teMp"'),
        ("a.webp", (b"TEMP", b"21.5"), 'the chunk "TEMP"'),
        ("a.jxl", (b"temp", b"21.5"), 'the box "temp"'),
        ("a.jxl", (b"brob", b"temp...."), 'the box "temp"'),
        ("a.avif", (b"sefd", b"21.5"), 'the box "sefd"'),
        ("a.avif", (b"uuid", bytes(range(20))), 'the box "uuid"'),
    ],
)
def test_a_segment_a_chunk_or_a_box(inserted, rewrite, name, part, said):
    with naming(said):
        rewrite(inserted(name, part, part), f"b{name}")


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".webp", ".bmp", ".ppm", ".gif"])
def test_data_after_the_picture_but_not_padding(tmp_path, picture, rewrite, suffix):
    Image.fromarray(picture).save(path := tmp_path / f"a{suffix}")
    path.write_bytes(path.read_bytes() + bytes(30))
    rewrite(path, "b.png")
    path.write_bytes(path.read_bytes() + b"SEFH temperatures")
    with naming("the data after the picture"):
        rewrite(path, "c.png")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_plain_file_has_nothing_to_name(tmp_path, picture, rewrite, suffix):
    Image.fromarray(picture).save(tmp_path / "a.png")
    assert unblur.read(rewrite(rewrite(tmp_path / "a.png", f"b{suffix}"), "c.png")).shape == picture.shape


def test_room_that_was_left_empty_is_no_loss(inserted, rewrite):
    for source in (inserted("a.jpg", (0xE4, bytes(900))), inserted("a.avif", (b"free", b"old"))):
        assert rewrite(source, f"b{source.name}").exists()


def test_a_thousand_kinds_make_a_short_warning(inserted, rewrite):
    with pytest.warns(UserWarning, match='"n029" and 970 more$'):
        rewrite(inserted("a.jpg", *((0xE5, b"n%03d" % number) for number in range(1000))), "b.jpg")


@pytest.mark.parametrize("options", [{}, {"bigtiff": True, "byteorder": ">"}])
def test_tags_of_tiff(tmp_path, picture, rewrite, options):
    tags = [(65001, "f", 2, (21.5, 22), True), (65002, "s", 0, "stage 4", True)]
    tifffile.imwrite(tmp_path / "a.tif", picture, extratags=tags, metadata={"exposure": 3}, **options)
    with naming("the tag 65001, the tag 65002, the description"):
        rewrite(tmp_path / "a.tif", "b.tif")


def test_a_picture_within_a_tiffs_directory(tmp_path, picture, rewrite):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(picture, subifds=2, metadata=None)
        file.write(picture[::2, ::2], subfiletype=1, metadata=None)
        file.write(np.zeros((8, 8), np.uint16), metadata=None)
    with naming("the other pictures"):
        rewrite(tmp_path / "a.tif", "b.tif")


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".webp"])
def test_tags_of_exif(tmp_path, picture, rewrite, suffix):
    exif = Image.Exif()
    exif.update({271: "Maker", 531: 1, 0xC4A5: b"PrintIM\0", 0x8769: {0xABCD: 7}})
    Image.fromarray(picture).save(tmp_path / f"a{suffix}", exif=exif)
    with naming("the tag PrintImageMatching"), Image.open(rewrite(tmp_path / f"a{suffix}", "b.jpg")) as copy:
        assert copy.getexif().get_ifd(0x8769)[0xABCD] == 7


def test_items_and_properties_of_heif(inserted, rewrite):
    path = inserted("a.avif")
    file = heif.parsed(path.read_bytes(), Budget())
    file.add(heif.Item(b"mime", b"21.5", b"text/csv\0", references={b"cdsc": [file.primary]}))
    file.items[file.primary].properties += [(b"udes", bytes(4) + b"en\0a\0\0\0", False), (b"clli", b"\1\1\1\1", False)]
    path.write_bytes(file.serialised())
    with naming('the item "text/csv", the property "udes", the HDR brightness levels'):
        rewrite(path, "b.png")


def test_a_gifs_extension_and_a_bmps_profile(tmp_path, picture, rewrite):
    Image.fromarray(picture).save(stream := io.BytesIO(), "GIF", loop=0)
    (tmp_path / "a.gif").write_bytes(stream.getvalue()[:-1] + b"!\xff\x0bICCRGBG1012\3abc\0;")
    with naming('the extension "ICCRGBG1012"'):
        rewrite(tmp_path / "a.gif", "b.png")
    header = struct.pack("<IiiHH", 124, 1, 1, 1, 24).ljust(56, b"\0") + b"DEBM"
    (tmp_path / "a.bmp").write_bytes(b"BM" + struct.pack("<I4xI", 146, 138) + header.ljust(124, b"\0") + b"rgb\0icc.")
    with naming("the colour profile"):
        rewrite(tmp_path / "a.bmp", "c.png")
