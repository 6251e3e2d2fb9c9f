"""What is not kept is named, and damage to metadata costs no more than that metadata."""

import io
import warnings
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
import unblur
from PIL import Image

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

MANIFEST = b"\0\0\0\x1ejumdc2pa" + bytes(12) + b"\3c2pa\0"
PROFILE = imagecodecs.cms_profile("adobergb")
C2PA_BOX = (b"uuid", bytes.fromhex("d8fec3d61b0e483c92975828877ec481") + MANIFEST)


@pytest.mark.parametrize(
    ("name", "part"),
    [
        ("a.jpg", (0xEB, b"JP\0\1\0\0\0\1\0\0\0\x26jumb" + MANIFEST)),
        ("a.png", (b"caBX", MANIFEST)),
        ("a.webp", (b"C2PA", MANIFEST)),
        ("a.jxl", (b"jumb", MANIFEST)),
        ("a.avif", C2PA_BOX),
        ("a.tif", None),
    ],
)
def test_content_credentials(tmp_path, picture, inserted, rewrite, name, part):
    if part:
        inserted(name, part)
    else:
        tifffile.imwrite(tmp_path / name, picture, extratags=[(52545, 7, len(MANIFEST), MANIFEST, True)])
    with pytest.warns(UserWarning, match="file: the content credentials$"):
        assert b"c2pa" not in rewrite(tmp_path / name, f"b{name}").read_bytes()


@pytest.mark.parametrize(("caption", "differs"), [(b"A lighthouse", False), (b"A windmill", True)])
def test_an_iptc_caption_beside_xmps(inserted, packet, rewrite, recwarn, caption, differs):
    iptc = b"\x1c\2\x78" + len(caption).to_bytes(2) + caption
    xmp = packet(elements="<dc:description><rdf:Alt><rdf:li>A lighthouse at dusk</rdf:li></rdf:Alt></dc:description>")
    resource = b"Photoshop 3.0\08BIM\4\4\0\0" + len(iptc).to_bytes(4) + iptc
    source = inserted("a.jpg", (0xE1, b"http://ns.adobe.com/xap/1.0/\0" + xmp), (0xED, resource))
    assert b"at dusk" in rewrite(source, "b.webp").read_bytes()
    assert ["IPTC field that differs from XMP's dc:description" in str(w.message) for w in recwarn] == [True] * differs


@pytest.mark.parametrize("damage", ["a part is missing", "it is no XML", "all is missing"])
def test_damaged_extended_xmp(tmp_path, inserted, packet, rewrite, damage):
    source = inserted("a.png", (b"iTXt", b"XML:com.adobe.xmp" + bytes(5) + packet(f'xmp:Long="{"a" * 99_000}"')))
    data = rewrite(source, "long.jpg").read_bytes()
    old, new = (b'aaaa"', b'a<<a"') if damage == "it is no XML" else (b"/extension/", b"/something/")
    (tmp_path / "long.jpg").write_bytes(data.replace(old, new, 1 if damage == "a part is missing" else -1))
    with pytest.warns(UserWarning, match="the damaged extended XMP"):
        assert b"lighthouse" in rewrite(tmp_path / "long.jpg", "b.jpg").read_bytes()


@pytest.mark.parametrize("kind", ["exif", "APP1"])
def test_exif_stored_as_a_pngs_text(picture, inserted, rewrite, kind):
    exif = Image.Exif()
    exif.update({271: "Maker", 274: 6})
    text = f"\n{kind}\n{len(exif.tobytes())}\n{exif.tobytes().hex()}\n".encode()
    source = inserted("a.png", (b"zTXt", f"Raw profile type {kind}\0\0".encode() + zlib.compress(text)))
    np.testing.assert_array_equal(unblur.read(source), np.rot90(picture, -1))
    assert Image.open(rewrite(source, "b.jpg")).getexif()[271] == "Maker"


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif", ".webp", ".avif", ".jxl", ".bmp"])
@pytest.mark.parametrize("place", [3, 16, 36, 129, 140, 300])
def test_a_damaged_profile_never_costs_the_photo(tmp_path, picture, rewrite, suffix, place):
    profile = PROFILE[:place] + b"\xff" + PROFILE[place + 1 :]
    Image.fromarray(picture).save(tmp_path / "a.jpg", icc_profile=profile)
    with warnings.catch_warnings(action="ignore"):
        assert unblur.read(rewrite(tmp_path / "a.jpg", f"b{suffix}")).shape == picture.shape


def test_a_profile_that_an_encoder_refuses_is_named_and_the_rest_is_kept(tmp_path, picture, packet, rewrite):
    Image.fromarray(picture).save(tmp_path / "a.jpg", icc_profile=PROFILE[:129] + b"\xff" + PROFILE[130:], xmp=packet())
    with pytest.warns(UserWarning, match="file: the colour profile$"):
        assert b"lighthouse" in rewrite(tmp_path / "a.jpg", "b.jxl").read_bytes()


def test_inks_with_a_damaged_profile(tmp_path, picture, rewrite):
    Image.fromarray(picture).convert("CMYK").save(tmp_path / "a.jpg", icc_profile=bytes(16) + b"CMYK" + bytes(200))
    with pytest.warns(UserWarning, match="the damaged colour profile"):
        assert np.abs(unblur.read(rewrite(tmp_path / "a.jpg", "b.png")) - picture.astype(int)).mean() < 2


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_png_of_narrow_range(inserted, rewrite, dtype):
    step, white = 256 ** (dtype().itemsize - 1), np.iinfo(dtype).max
    image = dtype([[[16 * step] * 3 + [5], [235 * step] * 3 + [white]]])
    source = inserted("a.png", (b"cICP", bytes([1, 13, 0, 0])), image=image)
    for path in (source, rewrite(source, "b.png"), rewrite(source, "b.tif")):
        np.testing.assert_array_equal(unblur.read(path), [[[0, 0, 0, 5], [white] * 4]])


@pytest.mark.parametrize(
    ("mode", "stored", "options", "shown"),
    [("RGBa", [100, 50, 25, 128], {}, [199, 100, 50, 128]), ("L", [235], {"full_range_flag": 0}, [255])],
)
def test_heic_that_is_premultiplied_or_of_narrow_range(tmp_path, mode, stored, options, shown):
    file = pytest.importorskip("pillow_heif").from_bytes(mode, (64, 64), bytes(stored) * 64**2)
    file.save(tmp_path / "a.heic", quality=-1, **options)
    np.testing.assert_allclose(unblur.read(tmp_path / "a.heic")[9, 9], shown, atol=3)


@pytest.mark.parametrize("suffix", [".heic", ".avif"])
def test_colour_codes_do_not_contradict_a_profile(tmp_path, picture, rewrite, suffix):
    Image.fromarray(picture).save(tmp_path / "a.png", icc_profile=PROFILE)
    data = rewrite(tmp_path / "a.png", f"b{suffix}").read_bytes()
    assert PROFILE in data
    assert b"colrnclx\0\2\0\2" in data
    assert np.abs(unblur.read(tmp_path / f"b{suffix}") - picture.astype(int)).mean() < 2


def test_a_gifs_comments(tmp_path, picture, rewrite):
    Image.fromarray(picture).save(stream := io.BytesIO(), "GIF", comment=b"long " * 99)
    (tmp_path / "a.gif").write_bytes(stream.getvalue())
    assert Image.open(rewrite(tmp_path / "a.gif", "b.png")).info["Comment"] == "long " * 99
