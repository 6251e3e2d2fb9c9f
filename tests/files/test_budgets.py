"""Files that ask for more than they hold, or for more than any photo needs."""

import struct
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
import unblur
from PIL import Image

XMP = b"XML:com.adobe.xmp\0\1\0\0\0"


def refused(path, cause):
    with pytest.raises(ValueError, match=rf"{path.name}: .*{cause}"):
        unblur.read(path)


def test_the_budget_is_for_the_whole_file(inserted, rewrite):
    text = b"Key\0\0" + zlib.compress(bytes(2**23), 1)
    assert unblur.read(inserted("a.png", *[(b"zTXt", text)] * 3)).shape == (64, 96, 3)
    refused(inserted("a.png", *[(b"zTXt", text)] * 9), "larger than 64 MB")
    packed = bytes(imagecodecs.brotli_encode(bytes(40 * 2**20), level=1))
    with pytest.warns(UserWarning, match="metadata that is damaged or too large"):
        rewrite(inserted("a.jxl", (b"brob", b"Exif" + packed), (b"brob", b"xml " + packed)), "b.png")


@pytest.mark.parametrize(
    ("name", "part"), [("a.png", (b"abCd", b"")), ("a.jpg", (0xE5, b"")), ("a.jxl", (b"free", b""))]
)
def test_too_many_parts(inserted, name, part):
    refused(inserted(name, *[part] * 250_001), "more than 250,000 parts")


def test_xmp_that_is_nested_too_deep(inserted, packet):
    deep = packet(elements="<dc:a>" * 2000 + "</dc:a>" * 2000)
    refused(inserted("a.png", (b"iTXt", XMP + zlib.compress(deep))), "nested more than 100 deep")


def test_exif_whose_entries_all_claim_the_same_megabyte(inserted):
    entries = b"".join(struct.pack("<HHII", tag, 7, 2**20, 8) for tag in range(1000))
    refused(inserted("a.png", (b"eXIf", b"II*\0\x08\0\0\0\xe8\3" + entries + bytes(2**20))), "larger than 64 MB")


def test_a_jpeg_of_endless_scans(tmp_path, picture):
    Image.fromarray(picture).save(tmp_path / "a.jpg", progressive=True)
    start, first, rest = (tmp_path / "a.jpg").read_bytes().split(b"\xff\xda", 2)
    (tmp_path / "a.jpg").write_bytes(b"\xff\xda".join([start, *[first] * 600, rest]))
    refused(tmp_path / "a.jpg", "more than 500 scans")


@pytest.mark.filterwarnings("error")
def test_megabytes_of_xmp_in_many_properties_pass_through_jpeg(inserted, packet, rewrite):
    long = packet(elements="".join(f"<xmp:P{number}>{number:032}</xmp:P{number}>" for number in range(25_000)))
    source = inserted("a.png", (b"iTXt", XMP + zlib.compress(long)))
    assert rewrite(rewrite(source, "b.jpg"), "c.png").read_bytes().count(b"</xmp:P") == 25_000


def test_a_pgm_of_many_comments(tmp_path):
    (tmp_path / "a.pgm").write_bytes(b"P2 # a\n" + b"# b\n" * 50_000 + b"1 1 255 7 " + b"#" * 10**6)
    np.testing.assert_array_equal(unblur.read(tmp_path / "a.pgm"), [[7]])


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        *((".jpg", options) for options in ({}, {"progressive": True}, {"restart_marker_rows": 1})),
        *((".tif", {"compression": name, "strip_size": 3000}) for name in ("raw", "tiff_lzw", "jpeg")),
        *((".tif", {"compression": name}) for name in ("raw", "tiff_adobe_deflate", "packbits", "jpeg")),
        *((suffix, {}) for suffix in (".png", ".bmp", ".gif", ".ppm")),
    ],
)
@pytest.mark.parametrize("rows", [128, 30_000])
def test_a_header_that_claims_more_rows_than_there_are(tmp_path, picture, suffix, options, rows):
    Image.fromarray(picture).save(path := tmp_path / f"a{suffix}", **options)
    data = bytearray(path.read_bytes())
    if suffix == ".png":
        struct.pack_into(">I", data, 20, rows)
        struct.pack_into(">I", data, 29, zlib.crc32(data[12:29]))
    elif suffix == ".jpg":
        struct.pack_into(">H", data, data.index(b"\0\x40\0\x60"), rows)
    elif suffix == ".bmp":
        struct.pack_into("<I", data, 22, rows)
    elif suffix == ".gif":
        data = data.replace(b"\x60\0\x40\0", struct.pack("<HH", 96, rows))
    path.write_bytes(data.replace(b"96 64", b"96 %d" % rows))
    if suffix == ".tif":
        with tifffile.TiffFile(path, mode="r+") as file:
            for name in ("ImageLength",) if "strip_size" in options else ("ImageLength", "RowsPerStrip"):
                file.pages[0].tags[name].overwrite(rows)
    refused(path, "damaged or truncated")


def test_a_tiff_with_huge_tiles(tmp_path, picture):
    tifffile.imwrite(tmp_path / "a.tif", picture, tile=(128, 128), compression="zlib")
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as file:
        for name in ("TileWidth", "TileLength"):
            file.pages[0].tags[name].overwrite(2**15)
    refused(tmp_path / "a.tif", "tiles are far larger")
